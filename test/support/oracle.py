"""Assertions on whole trajectories, with no code of the planner or its checker."""

import numpy as np
from scipy.interpolate import BPoly

from benchmarks.oracle import MeshOracle
from tt_robot import Scene

from support.paths import URDFS


class Oracle(MeshOracle):
    def __init__(self, robot, scene=None):
        super().__init__(robot, scene or Scene(), URDFS[robot.name])

    def assert_safe(self, trajectory, limits=None):
        """Follow it at 1 kHz as a controller would. Returns those positions."""
        q = assert_within_limits(trajectory, limits or self.robot.limits)
        assert not any(map(self.collides, q[::2]))
        return q


def assert_within_limits(trajectory, limits):
    states = np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)
    assert not states[[0, -1], 1:].any()
    spline = BPoly.from_derivatives(trajectory.time, states)
    times = np.append(np.arange(0, trajectory.time[-1], 1e-3), trajectory.time[-1])
    q, v = spline(times), spline(times, 1)
    assert (limits.lower - 1e-9 <= q).all()
    assert (q <= limits.upper + 1e-9).all()
    for order, limit in enumerate((limits.velocity, limits.acceleration, limits.jerk), 1):
        assert (np.abs(spline(times, order)) <= limit).all()
    low, high, deceleration, offset = limits.braking.T
    gap = np.maximum(np.where(v > 0, high - q, q - low), 0)
    assert (np.abs(v) <= np.maximum(np.sqrt(2 * deceleration * gap) - offset, 1e-8)).all()
    return q
