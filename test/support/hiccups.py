"""Random goals, during which something stops for 20 to 500 ms at random moments."""

import contextlib
import signal
import time

import numpy as np

from tt_robot import CollisionChecker

from support.dds import until


def random_goals(robot, scene, seed):
    """Free configurations from all over the joints' ranges, without end."""
    rng, checker = np.random.default_rng(seed), CollisionChecker(robot, scene).guarded()
    while True:
        if not checker.in_collision(q := rng.uniform(*robot.limits.reachable)):
            yield q


def stopping(process):
    """A way to stop a whole process."""

    @contextlib.contextmanager
    def stopped():
        process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            process.send_signal(signal.SIGCONT)

    return stopped


def reach_through_hiccups(cell, goals, stops, count, tolerance_rad):
    """Asserts that every goal is reached. Returns their number, and the speed at each stop."""
    rng, speeds, reached = np.random.default_rng(0), [], 0
    while len(speeds) < count:
        goal = next(goals)
        result = cell.send(goal).get_result_async()
        while len(speeds) < count:
            moment = time.monotonic() + rng.uniform(0.05, 1.0)
            until(cell.node, lambda r=result, m=moment: r.done() or time.monotonic() > m)
            if result.done():
                break
            speeds.append(cell.speed)
            with stops[rng.integers(len(stops))]():
                cell.wait(rng.uniform(0.02, 0.5))
        until(cell.node, result.done)
        assert result.result().result.ok, result.result().result
        cell.wait_until_at(goal, tolerance_rad)
        reached += 1
    return reached, np.array(speeds)
