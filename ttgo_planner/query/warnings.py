"""What a user should know about solutions that are valid, but may still trouble a real arm."""

from collections.abc import Sequence

import numpy as np

from tt_robot import Robot
from tt_robot.collision.capsule_guard import capsule_warning
from ttgo_planner.query.results import Configuration, Motion


def warnings_about(robot: Robot, solutions: Sequence[Motion | Configuration]) -> tuple[str, ...]:
    """Warn of a start outside the joint ranges, and of ends inside the self-collision capsules."""
    motions = [one for one in solutions if isinstance(one, Motion)]
    if not motions:
        ends = np.array([one.positions for one in solutions if isinstance(one, Configuration)])
        return tuple(filter(None, [capsule_warning(robot, ends, "the goal")]))
    start = motions[0].trajectory.positions[0]
    if motions[0].stop_times_s:  # an approach or a retreat can end deeper than its stop
        rests = [m.trajectory.positions[~m.trajectory.velocities.any(1)][1:] for m in motions]
        ends, where = np.vstack(rests), "a stop"
    else:
        ends, where = np.array([one.trajectory.positions[-1] for one in motions]), "the goal"
    found = [capsule_warning(robot, start, "the start"), capsule_warning(robot, ends, where)]
    lower, upper = robot.limits.lower, robot.limits.upper
    found += [
        f"{robot.joint_names[j]} starts at {start[j]:.5g}, outside its range {lower[j]:.5g} to"
        f" {upper[j]:.5g}, and is led back"
        for j in np.flatnonzero((start < lower) | (start > upper))
    ]
    return tuple(filter(None, found))
