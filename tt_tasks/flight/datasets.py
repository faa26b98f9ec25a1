"""The paper's eight kinds of random flight, their databases, and warm starts from a memory."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import safetensors.numpy
from numpy.typing import ArrayLike

from tt_core import Checkpoint, run_jobs
from tt_robot import DescriptorGrid
from tt_robot.geometry.arrays import Floats
from tt_tasks.flight.flights import MARGIN_M, UNUSED, Flights
from tt_tasks.flight.ilqr import Flown, hover, improve, track
from tt_tasks.flight.systems import STEPS, PointMass, Quadcopter, System
from ttgo_planner import MotionDatabase, MotionMemory, Origin
from ttsdf_perception import describe_shapes

GRID = DescriptorGrid(
    lower=(-1, -1, -1), shape=(40, 40, 40), voxel_m=0.05, max_distance_m=4, rank=3
)
_BATCH, _ITERATIONS = 50, 50


@dataclass(frozen=True)
class FlightDataset:
    """Random flights across the cube from −1 to 1 m. Each depends only on its number."""

    system: System
    obstacle_counts: tuple[int, ...]
    has_varied_ends: bool = True
    has_waypoint: bool = False
    """Whether the first guess passes under the obstacles, which makes solutions more alike."""
    has_varied_shapes: bool = False

    def flights(self, numbers: range | list[int]) -> Flights:
        """The flights with these numbers. Both ends of each keep the obstacles' margin."""
        rows = zip(*map(self._draw, numbers), strict=True)
        return Flights(self.system, *map(np.array, rows))

    def cold_start(self, flights: Flights) -> Flown:
        """The first guess: straight lines for the point mass, and hovering for the quadcopter."""
        if isinstance(self.system, Quadcopter):
            return hover(flights)
        middle = (flights.starts + flights.goals) / 2
        via = np.broadcast_to((0, 0, -1.0), middle.shape) if self.has_waypoint else middle
        first, second = (
            np.linspace(begin, end, STEPS // 2 + 1, axis=1)
            for begin, end in ((flights.starts, via), (via, flights.goals))
        )
        return track(flights, np.hstack([first, second[:, 1:]]))

    def build_database(
        self, count: int, executor: Executor | None = None, checkpoint: Checkpoint | None = None
    ) -> tuple[MotionDatabase, Flights]:
        """The database and the flights that iLQR solves from cold, among the first `count`."""
        batches = [range(count)[k : k + _BATCH] for k in range(0, count, _BATCH)]
        records = run_jobs(self._record, batches, executor=executor, checkpoint=checkpoint)
        parts = list(map(safetensors.numpy.load, records))
        numbers, descriptors, paths = (
            np.concatenate([part[name] for part in parts])
            for name in ("numbers", "descriptors", "paths")
        )
        flights, origin = (
            self.flights(numbers.tolist()),
            Origin(type(self.system).__name__, "", GRID),
        )
        return MotionDatabase(
            origin, np.hstack([flights.starts, flights.goals]), descriptors, paths
        ), flights

    def _record(self, numbers: range) -> bytes:
        flights = self.flights(numbers)
        states = improve(flights, self.cold_start(flights), _ITERATIONS)[0].states
        arrived = np.linalg.norm(states[:, -1, :3] - flights.goals, axis=1) < 0.02
        solved = np.flatnonzero(arrived & flights.are_free(states))
        descriptors = np.array(
            [describe_shapes(flights.shapes(k), GRID) for k in solved.tolist()], np.float32
        )
        return safetensors.numpy.save(
            {
                "numbers": np.array(numbers)[solved],
                "descriptors": descriptors.reshape(len(solved), GRID.length),
                "paths": np.ascontiguousarray(states[solved, :, :3], np.float32),
            }
        )

    def _draw(self, number: int) -> tuple[Floats, Floats, Floats]:
        rng = np.random.default_rng(number)
        while True:
            start, goal = (1 - rng.uniform(0, 0.5 * self.has_varied_ends, (2, 3))) * [[-1], [1]]
            obstacles = np.tile(UNUSED, (max(self.obstacle_counts), 1))
            for row in obstacles[: rng.choice(self.obstacle_counts)]:
                row[:] = self._obstacle(rng)
            flight = Flights(self.system, start[None], goal[None], obstacles[None])
            if flight.distances(np.array([[start, goal]]))[0].min() > MARGIN_M:
                return start, goal, obstacles

    def _obstacle(self, rng: np.random.Generator) -> Floats:
        centre, size_m = rng.uniform(-0.5, 0.5, 3), rng.uniform(0.25, 0.55)
        sphere, box = (0, 0, 0, size_m), (*rng.uniform(0.6, 1, 3) * size_m, 0)
        capsule = *np.eye(3)[rng.integers(3)] * 0.7 * size_m, 0.7 * size_m
        return np.r_[centre, (sphere, box, capsule)[rng.integers(3) * self.has_varied_shapes]]


FLIGHT_DATASETS = {
    "i": FlightDataset(PointMass(), (1,), has_varied_ends=False, has_waypoint=True),
    "ii": FlightDataset(PointMass(), (1,), has_waypoint=True),
    "iii": FlightDataset(PointMass(), (1,)),
    "iv": FlightDataset(PointMass(), (3, 4, 5), has_varied_ends=False),
    "v": FlightDataset(PointMass(), (3, 4, 5), has_waypoint=True),
    "vi": FlightDataset(PointMass(), (3, 4, 5)),
    "vii": FlightDataset(Quadcopter(), (1,), has_varied_shapes=True),
    "viii": FlightDataset(Quadcopter(), (3,), has_varied_shapes=True),
}


def warm_start(
    memory: MotionMemory, flights: Flights, descriptors: ArrayLike, samples: int = 10
) -> tuple[Flown, Floats]:
    """The cheapest of the predictions once they are tracked, and that prediction itself."""
    paths = memory.predict(np.hstack([flights.starts, flights.goals]), descriptors, samples)
    count, each = paths.shape[:2]
    flown = track(flights[np.arange(count).repeat(each)], paths.reshape(count * each, -1, 3))
    states, controls = (part.reshape(count, each, *part.shape[1:]) for part in flown)
    best = np.arange(count), flights.costs(states, controls).argmin(1)
    return Flown(states[best], controls[best]), paths[best]
