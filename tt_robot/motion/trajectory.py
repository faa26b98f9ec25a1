"""A timed motion, read the way a trajectory controller reads it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot.geometry.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Waypoints joined by quintic splines, as in ros2_control. Arrays are waypoints × joints."""

    joint_names: tuple[str, ...]
    time: Floats
    """The time of each waypoint, in seconds from the start."""
    positions: Floats
    velocities: Floats
    accelerations: Floats

    def __post_init__(self) -> None:
        size = (np.size(self.time), len(self.joint_names))
        for name in "time", "positions", "velocities", "accelerations":
            values, shape = (
                np.array(getattr(self, name), np.float64),
                size[: 1 if name == "time" else 2],
            )
            values.setflags(write=False)  # so that what was checked stays as it was
            object.__setattr__(self, name, values)
            if values.shape != shape or np.count_nonzero(np.isfinite(values)) < values.size:
                raise InputError(f"a trajectory's {name} must be finite and of shape {shape}")
        if len(self.time) < 2 or not (self.time[1:] > self.time[:-1]).all():
            raise InputError("a trajectory needs at least two waypoints, at increasing times")

    @classmethod
    def concatenate(cls, parts: Sequence[Trajectory]) -> Trajectory:
        """Join trajectories in order. Each must begin in the state in which the last one ends."""
        times, states = [parts[0].time], [parts[0].states]
        for part in parts[1:]:
            if np.abs((own := part.states)[:, 0] - states[-1][:, -1]).max() > 1e-9:
                raise InputError("a trajectory must begin in the state in which the last one ends")
            times.append(part.time[1:] - part.time[0] + times[-1][-1])
            states.append(own[:, 1:])
        return cls(parts[0].joint_names, np.concatenate(times), *np.concatenate(states, axis=1))

    @property
    def duration_s(self) -> float:
        """The time from the first waypoint to the last."""
        return float(self.time[-1] - self.time[0])

    @cached_property
    def length_rad(self) -> float:
        """The Euclidean length in joint space, over the waypoints."""
        return float(np.sqrt(np.square(self.positions[1:] - self.positions[:-1]).sum(1)).sum())

    @cached_property
    def bezier(self) -> Floats:
        """Segments × 6 × joints control points. Each segment lies within the hull of its own."""
        q, v, a = self.positions, self.velocities / 5, self.accelerations / 20
        h = (self.time[1:] - self.time[:-1])[:, None]
        leaving, arriving = v[:-1] * h, v[1:] * h
        points = np.empty((len(h), 6, q.shape[1]))
        points[:, 0], points[:, 5] = q[:-1], q[1:]
        points[:, 1], points[:, 4] = q[:-1] + leaving, q[1:] - arriving
        points[:, 2] = points[:, 1] + leaving + a[:-1] * h * h
        points[:, 3] = points[:, 4] - arriving + a[1:] * h * h
        return points

    def sample(self, times: ArrayLike, derivative: int = 0) -> Floats:
        """Positions, or their derivative of that order, at times clamped to the trajectory's."""
        segment, h, u = self._located(times)
        points = np.diff(self.bezier[segment], derivative, axis=-2)
        while points.shape[-2] > 1:
            points = points[..., :-1, :] + u * np.diff(points, axis=-2)
        return (points * math.perm(5, derivative) / h**derivative)[..., 0, :]

    def states_at(self, times: Floats) -> Floats:
        """`sample` of the orders 0, 1 and 2, in about the time of one."""
        segment, h, u = self._located(times)
        points, powers = self.bezier[segment], np.arange(4)
        weights = (1, 3, 3, 1) * u**powers * (1 - u) ** (3 - powers)
        a, b, c = ((weights @ points[:, k : k + 4])[:, 0] for k in range(3))
        h, u, bend = h[:, 0], u[:, 0], a - 2 * b + c
        slope = b - a + u * bend
        return np.array([a + u * (b - a + slope), 5 * slope / h, 20 * bend / h**2])

    def subdivided(self, pieces: int) -> Trajectory:
        """The same curve, with each segment cut into that many."""
        time = np.linspace(self.time[:-1], self.time[1:], pieces, endpoint=False).T.ravel()
        time = np.append(time, self.time[-1])
        return Trajectory(self.joint_names, time, *self.states_at(time))

    @property
    def states(self) -> Floats:
        """A new array of the positions, velocities and accelerations."""
        return np.stack([self.positions, self.velocities, self.accelerations])

    def _located(self, times: ArrayLike) -> tuple[np.ndarray, Floats, Floats]:
        """Each time's segment, the duration of that, and the fraction of it."""
        at = np.clip(np.asarray(times, np.float64), self.time[0], self.time[-1])
        segment = np.searchsorted(self.time[1:-1], at, side="right")
        h = (self.time[segment + 1] - self.time[segment])[..., None, None]
        return segment, h, (at - self.time[segment])[..., None, None] / h


def adopted_trajectory(
    joint_names: tuple[str, ...], time: Floats, states: Floats, bezier: Floats, length_rad: float
) -> Trajectory:
    """A trajectory that takes over the arrays of the timing kernel, without copying them."""
    if not math.isfinite(length_rad + time[-1]):
        raise InputError("a trajectory's times and positions must be finite")
    time.setflags(write=False)
    states.setflags(write=False)
    trajectory = object.__new__(Trajectory)
    vars(trajectory).update(
        joint_names=joint_names,
        time=time,
        positions=states[0],
        velocities=states[1],
        accelerations=states[2],
        bezier=bezier,
        length_rad=length_rad,
    )
    return trajectory
