"""Torques and link speeds of a robot with its load, against their limits."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError
from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.inertia import Inertia
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.robot import Robot
from tt_robot.motion.kernels.dynamic_usage import dynamic_usage
from tt_robot.motion.kernels.dynamics import DynamicsModel, holding_shares, inverse_dynamics
from tt_robot.motion.trajectory import Trajectory
from tt_robot.problem.request import Request
from tt_robot.problem.scene import Attachment

TORQUE_SHARE, SPEED_SHARE = 0.95, 0.99
"""The usable fractions of the limits. The rest is a margin for sampling and model error."""
_GRAVITY_M_S2 = 9.81
_KINDS = "torque", "torque rate", "speed"
_ONE_ROW = np.empty((1, 1))


class Dynamics:
    """A robot's rigid-body dynamics with its load, without friction. `dynamics_of` makes it.

    A share is a fraction of a usable limit, so a motion is allowed up to a share of 1.
    """

    def __init__(
        self,
        robot: Robot,
        kinematics: Kinematics,
        loads: tuple[Attachment, ...],
        up: tuple[float, ...],
        link_speeds_m_s: tuple[tuple[str, float], ...],
    ) -> None:
        self._robot, self._link_speeds_m_s = robot, link_speeds_m_s
        self._carried_kg = np.zeros(len(robot.joint_names))
        for load in loads:
            self._carried_kg += load.mass_kg * kinematics.moved_by(load.link)
        held = [(load.link, Inertia.of_shapes(load.shapes, load.mass_kg)) for load in loads]
        inertias = np.zeros((len(kinematics.frames), 13))
        for link, inertia in [*robot.inertias.items(), *held]:
            frame, T_frame_link = kinematics.mount(link)
            inertias[frame] += inertia.moved(T_frame_link).parameters
        limits = np.array([robot.dynamic_limits.torque, robot.dynamic_limits.torque_rate])
        limits *= TORQUE_SHARE if robot.has_inertias else np.inf
        points = np.empty((len(link_speeds_m_s), 5))
        for point, (link, speed) in zip(points, link_speeds_m_s, strict=True):
            frame, T_frame_link = kinematics.mount(link)
            point[:] = frame, *T_frame_link[:3, 3], SPEED_SHARE * speed
        gravity = -_GRAVITY_M_S2 * np.array(up)
        self.model = DynamicsModel(
            kinematics.frames, inertias.astype(np.float32), gravity, limits, points
        )
        self.usable_torque, self.usable_torque_rate = limits
        self.is_limited = bool(len(points) or np.isfinite(limits).any())
        self.holds_anywhere = bool(
            (_most_holding_torques(kinematics, self.model) < limits[0]).all()
        )
        """Whether the arm is sure to be able to rest in every configuration."""
        self._last: tuple[Trajectory | None, Floats] = None, np.empty(0)

    def torques(self, q: ArrayLike, v: ArrayLike = 0.0, a: ArrayLike = 0.0) -> Floats:
        """The N×dof joint torques of N states. Without `v` and `a`, they hold the arm at rest."""
        return inverse_dynamics(self.model, packed_states(q, v, a))[0]

    def speed_shares(self, q: ArrayLike, v: ArrayLike) -> Floats:
        """For N states, the largest share of a link's speed limit."""
        return inverse_dynamics(self.model, packed_states(q, v, 0.0))[1]

    def can_hold(self, q: ArrayLike) -> NDArray[np.bool_]:
        """For N configurations, whether the arm can rest there."""
        return holding_shares(self.model, np.array(q, np.float64, order="C", ndmin=2)) < 1

    def overload(self, q: Floats) -> str | None:
        """Why the arm cannot rest at one configuration, or None if it can."""
        if self.holds_anywhere or self.can_hold(q)[0]:
            return None
        torques = np.abs(self.torques(q)[0])
        j = int((torques / self.usable_torque).argmax())
        name, limit = self._robot.joint_names[j], self._robot.dynamic_limits.torque[j]
        unit = "N" if self._robot.joints[name].kind == "prismatic" else "Nm"
        held = f"the arm and {self._carried_kg[j]:g} kg" if self._carried_kg[j] else "the arm"
        return (
            f"{name} needs {torques[j]:.3g} {unit} to hold {held} at rest, and may use"
            f" {TORQUE_SHARE:.0%} of its torque limit of {limit:g} {unit}"
        )

    def usage(self, trajectory: Trajectory) -> Floats:
        """The largest shares of torque, torque rate and link speed along a trajectory."""
        return self._sampled(trajectory)[:, 0]

    def remember_usage(self, trajectory: Trajectory, usage: Floats) -> None:
        """Keep the `dynamic_usage` that the timing has found, since the check asks for it next."""
        self._last = trajectory, usage

    def broken_limit(self, trajectory: Trajectory) -> tuple[str, float] | None:
        """Which limit a trajectory breaks and at about what time, or None if it keeps them all."""
        usage = self._sampled(trajectory).tolist()
        for kind, (share, index, time_s) in zip(_KINDS, usage, strict=True):
            if share > 1 and kind == "speed":
                link, speed = self._link_speeds_m_s[int(index)]
                return f"{link} breaks its speed limit of {speed:g} m/s", time_s
            if share > 1:
                return f"{self._robot.joint_names[int(index)]} breaks its {kind} limit", time_s
        return None

    def _sampled(self, trajectory: Trajectory) -> Floats:
        if not self.is_limited:
            return np.zeros((3, 3))
        known, usage = self._last
        if known is trajectory:
            return usage
        return dynamic_usage(self.model, trajectory.bezier, trajectory.time)


def _most_holding_torques(kinematics: Kinematics, model: DynamicsModel) -> Floats:
    """A bound on each joint's torque at rest: that with every lever beyond it level and in line."""
    masses_kg, moments_kg_m = model.inertias[:, 0].copy(), np.zeros(len(model.frames))
    most = np.zeros(len(kinematics.joint_names))
    for k, frame in reversed(list(enumerate(model.frames))[1:]):
        moments_kg_m[k] += np.linalg.norm(model.inertias[k, 1:4])
        load = masses_kg[k] if frame["prismatic"] else moments_kg_m[k]
        most[frame["variable"]] += abs(frame["multiplier"]) * load
        lever_m = np.linalg.norm(frame["origin"][9:]) + kinematics.travel[k]
        moments_kg_m[frame["parent"]] += moments_kg_m[k] + masses_kg[k] * lever_m
        masses_kg[frame["parent"]] += masses_kg[k]
    return most * np.linalg.norm(model.gravity)


def dynamics_of(
    checker: CollisionChecker, link_speeds_m_s: Mapping[str, float] | None = None
) -> Dynamics:
    """The dynamics of a checker's robot and of what it holds, with any further speed limits.

    Gravity pulls down the world frame's z axis.
    """
    robot, scene = checker.robot, checker.scene
    speeds = {**robot.dynamic_limits.link_speeds_m_s}
    for link, speed in link_speeds_m_s.items() if link_speeds_m_s else ():
        if not speed > 0:  # it would replace the robot's own limit, and never be exceeded
            raise InputError(f"the speed limit of {link} must be positive, not {speed}")
        speeds[link] = min(speed, speeds.get(link, math.inf))
    loads = tuple([one for one in scene.attachments.values() if one.mass_kg])
    return _cached_dynamics(robot, checker.kinematics, loads, checker.up, tuple(speeds.items()))


def feed_forward_torques(checker: CollisionChecker, trajectory: Trajectory) -> Floats:
    """The torques at the waypoints, for a robot that holds its own weight but not its load's."""
    q, v, a = trajectory.positions, trajectory.velocities, trajectory.accelerations
    unloaded = _cached_dynamics(checker.robot, checker.kinematics, (), checker.up, ())
    return dynamics_of(checker).torques(q, v, a) - unloaded.torques(q)


def requested_link_speeds(request: Request, robot: Robot) -> dict[str, float]:
    """The speed limits that a request sets, by link."""
    if math.isinf(request.max_cartesian_speed_m_s):
        return {}
    named = request.cartesian_speed_link
    links = [named] if named else [*robot.tip_links, *robot.tool_links]
    return dict.fromkeys(links, request.max_cartesian_speed_m_s)


_cached_dynamics = functools.lru_cache(maxsize=32)(Dynamics)


def packed_states(q: ArrayLike, v: ArrayLike, a: ArrayLike) -> Floats:
    """Positions, velocities and accelerations as the N×3×dof array that kernels take."""
    count, dof = np.broadcast(q, v, a, _ONE_ROW).shape
    states = np.empty((count, 3, dof))
    states[:, 0], states[:, 1], states[:, 2] = q, v, a
    return states
