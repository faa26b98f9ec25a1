"""Trajectories as `trajectory_msgs/JointTrajectory`, and back."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from tt_core import InputError
from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats

_HAS_FIELD_CHECKS = "_check_fields" in Duration.__slots__


def trajectory_message(trajectory: Trajectory) -> JointTrajectory:
    """A `trajectory_msgs/JointTrajectory` with a zero stamp, which a controller reads as "now"."""
    points, dof = [], len(trajectory.joint_names)
    q, v, a = (
        array("d", one.tobytes())
        for one in (trajectory.positions, trajectory.velocities, trajectory.accelerations)
    )
    for k, time_ns in enumerate((trajectory.time * 1e9).round().astype(np.int64).tolist()):
        point, duration = _unfilled(JointTrajectoryPoint), _unfilled(Duration)
        duration._sec, duration._nanosec = divmod(time_ns, 10**9)
        row = slice(k * dof, (k + 1) * dof)
        point._positions, point._velocities, point._accelerations = q[row], v[row], a[row]
        point._effort, point._time_from_start = q[:0], duration
        points.append(point)
    return JointTrajectory(joint_names=list(trajectory.joint_names), points=points)


def _unfilled(kind: Any) -> Any:
    """A message whose slots are yet to be set. Constructors would take as long as the planning."""
    message = object.__new__(kind)
    if _HAS_FIELD_CHECKS:
        message._check_fields = False
    return message


def read_trajectory(message: JointTrajectory) -> Trajectory:
    """The reverse of `trajectory_message`."""
    times, states = waypoint_states(message, message.joint_names)
    if states.shape[1] < 3:
        raise InputError("a trajectory needs positions, velocities and accelerations")
    return Trajectory(tuple(message.joint_names), times, *states.swapaxes(0, 1))


def waypoint_states(message: JointTrajectory, joint_names: Sequence[str]) -> tuple[Floats, Floats]:
    """The times, and points × orders × joints, for as many orders as every point has."""
    if missing := [name for name in joint_names if name not in message.joint_names]:
        raise InputError(f"the trajectory lacks {missing[0]}")
    points, size, orders = message.points, len(message.joint_names), []
    for name in "positions", "velocities", "accelerations":
        if not points or any(len(getattr(point, name)) != size for point in points):
            break
        orders.append([getattr(point, name) for point in points])
    if not orders:
        raise InputError(f"the trajectory needs points, each with {size} positions")
    times = [point.time_from_start.sec + 1e-9 * point.time_from_start.nanosec for point in points]
    columns = [message.joint_names.index(name) for name in joint_names]
    return np.array(times), np.array(orders).swapaxes(0, 1)[:, :, columns]
