"""Assertions on whole trajectories, with no code of the planner or its checker."""

import itertools

import coal
import numpy as np
import pinocchio as pin
from scipy.interpolate import BPoly

from benchmarks.oracle import MeshOracle
from tt_robot import Scene

from support.paths import URDFS


class Oracle(MeshOracle):
    def __init__(self, robot, scene=None):
        super().__init__(robot, scene or Scene(), URDFS[robot.name])

    def assert_safe(self, trajectory, limits=None, starts_at_rest=True):
        """Follow it at 1 kHz as a controller would. Returns those positions."""
        q = assert_within_limits(trajectory, limits or self.robot.limits, starts_at_rest)
        assert not any(map(self.collides, q[::2]))
        if self.robot.name in ("panda", "fr3"):
            assert max(self.franka_shares(trajectory)) <= 1
        return q

    def franka_shares(self, trajectory):
        """The largest shares of a Franka's torque, torque rate and tool speed, at 1 kHz."""
        spline, times = _spline(trajectory), np.arange(0, trajectory.time[-1], 1e-3)
        q, v, a = (spline(times, order) for order in range(3))
        torques = np.array(list(map(self.torques, q, v, a)))
        tool = f"{self.robot.name}_hand_tcp"
        return (
            np.abs(torques / [87, 87, 87, 87, 12, 12, 12]).max(),
            np.abs(np.diff(torques, axis=0)).max(initial=0),  # 1 Nm per millisecond is the limit
            max(self.speed_m_s(*state, tool) for state in zip(q[::4], v[::4], strict=True)) / 2,
        )

    def capsule_gap_m(self, q):
        """The least distance between the Franka's self-collision capsules, by coal."""
        placed = []
        for capsule in (*self.robot.capsules.proximal, *self.robot.capsules.distal):
            turn = pin.Quaternion.FromTwoVectors(np.eye(3)[2], np.array(capsule.axis, float))
            local = pin.SE3(turn.matrix(), np.array(capsule.centre_m, float))
            pose = pin.SE3(self.pose(q, capsule.link)) * local
            solid = coal.Capsule(capsule.radius_m, capsule.length_m)
            placed.append((solid, coal.Transform3s(pose.rotation, pose.translation)))
        return min(
            coal.distance(*a, *b, coal.DistanceRequest(), coal.DistanceResult())
            for a, b in itertools.product(placed[:3], placed[3:])
        )


def _spline(trajectory):
    states = np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)
    return BPoly.from_derivatives(trajectory.time, states)


def assert_within_limits(trajectory, limits, starts_at_rest=True):
    assert not trajectory.states[1:, [0, -1] if starts_at_rest else -1].any()
    spline = _spline(trajectory)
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
