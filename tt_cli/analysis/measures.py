"""Clearance and torque, sampled along a motion."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tt_cli.analysis.phases import Phase
from tt_robot import CollisionChecker, Robot, Scene, Trajectory
from tt_robot.collision.pair_tables import only_pairs
from tt_robot.collision.resting import resting_at, starting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import dynamics_of

FARTHEST_M = 0.3
"""A greater clearance reads as this."""
_STEP_RAD, _LEAST_SAMPLES, _MOST_SAMPLES = 0.005, 200, 20_000


def sample_times(trajectory: Trajectory) -> Floats:
    """Return the waypoints' times, and between them one for about every 0.005 rad."""
    count = np.clip(trajectory.length_rad / _STEP_RAD, _LEAST_SAMPLES, _MOST_SAMPLES)
    return np.union1d(trajectory.time, np.linspace(0.0, trajectory.time[-1], int(count)))


def clearances(robot: Robot, phases: Sequence[Phase], times: Floats, q: Floats) -> Floats:
    """Return two rows of distances less padding: from obstacles, and of the robot from itself."""
    found = np.empty((2, len(times)))
    for scene, rows in _split(phases, times):
        whole, alone = (
            _between_ends(CollisionChecker(robot, one), q[rows])
            for one in (scene, replace(scene, objects={}))
        )
        checkers = whole.with_model(only_pairs(whole.model, [])), alone
        found[:, rows] = [checker.clearance(q[rows], FARTHEST_M)[0] for checker in checkers]
    return found


def torques(robot: Robot, phases: Sequence[Phase], trajectory: Trajectory, times: Floats) -> Floats:
    """Return the joint torques at each time, with whatever is held then."""
    states = np.array([trajectory.sample(times, order) for order in range(3)])
    return np.concatenate(
        [
            dynamics_of(CollisionChecker(robot, scene)).torques(*states[:, rows])
            for scene, rows in _split(phases, times)
        ]
    )


def _between_ends(checker: CollisionChecker, q: Floats) -> CollisionChecker:
    """As in planning, the arm may leave its padding, and an object its support."""
    return resting_at(starting_at(checker, q[0]), q[-1])


def _split(phases: Sequence[Phase], times: Floats) -> Iterator[tuple[Scene, NDArray[np.bool_]]]:
    """Each scene, and which of the times lie in its phase."""
    numbers = np.searchsorted([phase.end_s for phase in phases[:-1]], times)
    for k, phase in enumerate(phases):
        if (rows := numbers == k).any():
            yield phase.scene, rows
