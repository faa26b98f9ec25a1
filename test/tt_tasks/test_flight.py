import numpy as np
import pytest

from benchmarks.papers import sdf
from tt_tasks import FLIGHT_DATASETS, improve
from tt_tasks.flight.flights import GOAL_WEIGHT, UNUSED
from tt_tasks.flight.ilqr import hover, track
from tt_tasks.flight.systems import STEP_S, STEPS, PointMass, Quadcopter
from ttsdf_perception import Workspace
from ttsdf_perception.field.sdf import sdf_of_shapes

pytestmark = pytest.mark.slow


def test_distances_are_those_of_the_shapes_and_their_ways_are_gradients():
    flights = FLIGHT_DATASETS["viii"].flights(range(6))
    box = Workspace((-1, -1, -1), (1, 1, 1), 0.25)
    nodes = np.tile(-1 + 0.25 * np.indices((9, 9, 9)).reshape(3, -1).T, (6, 1, 1))
    distances, ways = flights.distances(nodes)
    for k, least in enumerate(distances.min(2)):
        expected = sdf_of_shapes(flights.shapes(k), box, 4.0).ravel()
        assert least.clip(0) == pytest.approx(expected.clip(0), abs=1e-5)
    step = 1e-7 * np.array([1, 2, -1])
    assert flights.distances(nodes + step)[0] - distances == pytest.approx(ways @ step, abs=1e-10)


def test_without_obstacles_one_iteration_gives_the_least_squares_flight():
    flights = FLIGHT_DATASETS["iii"].flights(range(2))
    flights.obstacles[:] = UNUSED
    effects = np.array([STEP_S**2 * np.arange(STEPS, 0, -1), np.full(STEPS, STEP_S)])
    gram = GOAL_WEIGHT * effects.T @ effects + PointMass.effort_weight * np.eye(STEPS)
    per_metre = np.linalg.solve(gram, GOAL_WEIGHT * effects[0])
    expected = per_metre[:, None] * (flights.goals - flights.starts)[:, None]
    assert improve(flights, hover(flights), 1)[0].controls == pytest.approx(expected, abs=2e-3)


def test_the_quadcopter_hovers_and_flies_where_it_leans():
    states = np.zeros((3, 12))
    states[1, 7] = states[2, 6] = 0.1
    still, pitched, rolled = Quadcopter().step(states, np.zeros((3, 4)))[:, 3:6] / STEP_S
    assert still == pytest.approx(0)
    assert pitched == pytest.approx(9.81 * np.array([np.sin(0.1), 0, np.cos(0.1) - 1]))
    assert rolled == pytest.approx(9.81 * np.array([0, -np.sin(0.1), np.cos(0.1) - 1]))


@pytest.mark.parametrize("name", ["vi", "viii"])
def test_ilqr_descends_to_free_flights_and_tracking_pins_their_ends(name):
    dataset = FLIGHT_DATASETS[name]
    flights = dataset.flights(range(8))
    flown, costs = improve(flights, dataset.cold_start(flights), 30)
    assert (np.diff(costs) <= 0).all()
    assert flights.are_free(flown.states).mean() > 0.8
    tracked = track(flights, flown.states[..., :3] + 0.05)
    for states, controls in flown, tracked:
        assert states[:, 1:] == pytest.approx(dataset.system.step(states[:, :-1], controls))
        assert states[:, 0] == pytest.approx(dataset.system.at_rest(flights.starts))
        assert states[:, -1, :3] == pytest.approx(flights.goals, abs=0.02)
    assert np.abs(tracked.states - flown.states)[..., :3].max() < 0.15


def test_the_mixture_predicts_free_flights_and_warm_starts_ilqr():
    dataset = FLIGHT_DATASETS["vi"]
    database, flights = dataset.build_database(150)
    (mixture, warm), (nearest, _) = (sdf.predict(k, database, flights) for k in ("mdn", "knn"))
    assert mixture["free"] > nearest["free"] + 10
    unseen = flights[-len(warm.states) :]
    warm_cost, cold_cost = (
        improve(unseen, g, 1)[1].mean() for g in (warm, dataset.cold_start(unseen))
    )
    assert warm_cost < cold_cost / 2
