"""The TT-SDF paper's memory of motion: flights predicted from a scene's descriptor."""

from tt_tasks import FLIGHT_DATASETS, improve, warm_start
from ttgo_planner import MotionMemory

dataset = FLIGHT_DATASETS["iii"]  # a point mass, and one sphere
database, flights = dataset.build_database(150)
memory, unseen = MotionMemory.train(database[:120]), flights[120:]

guesses = {
    "straight lines": dataset.cold_start(unseen),
    "memory": warm_start(memory, unseen, database[120:].descriptors)[0],
}
for name, guess in guesses.items():
    before, after = improve(unseen, guess, iterations=1)[1].mean(0)
    free = unseen.are_free(guess.states).mean()
    print(f"{name}: {free:.0%} free; cost {before:.2f}, and {after:.2f} after one iteration")
