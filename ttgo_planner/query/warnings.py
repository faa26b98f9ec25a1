"""What a user should know about solutions that are valid, but may still trouble a real arm."""

from collections.abc import Sequence

import numpy as np

from tt_robot import Robot
from tt_robot.collision.capsule_guard import capsule_warning
from ttgo_planner.query.results import Configuration, Motion


def warnings_about(robot: Robot, solutions: Sequence[Motion | Configuration]) -> tuple[str, ...]:
    """Warn of a start outside the joint ranges, and of ends inside the self-collision capsules."""
    if not isinstance(solutions[0], Motion):
        ends = [s.positions for s in solutions if isinstance(s, Configuration) and not s.is_guarded]
        return (warning,) if (warning := capsule_warning(robot, ends, "the goal")) else ()
    motions = [one for one in solutions if isinstance(one, Motion)]
    start = motions[0].trajectory.positions[0]
    if motions[0].stop_times_s:  # an approach or a retreat can end deeper than its stop
        rests = [m.trajectory.positions[1:][~m.trajectory.velocities[1:].any(1)] for m in motions]
        ends, where = list(np.vstack(rests)), "a stop"
    else:
        ends, where = [one.trajectory.positions[-1] for one in motions], "the goal"
    found = [capsule_warning(robot, [start], "the start"), capsule_warning(robot, ends, where)]
    if not robot.limits.contain(start):
        found += [
            f"{name} starts at {q:.5g}, outside its range {low:.5g} to {high:.5g}, and is led back"
            for name, q, low, high in zip(
                robot.joint_names, start, *robot.limits.ranges, strict=True
            )
            if not low <= q <= high
        ]
    return *filter(None, found), *motions[0].warnings
