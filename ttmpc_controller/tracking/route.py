"""A path in the joints, with the speed at which the arm can follow it."""

import math

import numpy as np

from tt_robot import JointLimits
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import Dynamics
from ttmpc_controller.safety.torque_budget import acceleration_share
from ttmpc_controller.tracking.kernels.guide import Guide

_SPACING_RAD = 0.02
_CURVATURE_STEPS = 3  # curvature is measured across this many, since waypoints are corners
# Shares of the limits. The rest is left for dodging and for braking.
_CRUISE_VELOCITY, _CRUISE_ACCELERATION = 0.8, 0.4
_CRUISE_LINK_SPEED, _CRUISE_TORQUE = 0.9, 0.7
_PROBES = 16


def route_guide(waypoints: Floats, q: Floats, limits: JointLimits, dynamics: Dynamics) -> Guide:
    """Return the guide along a polyline, which ends at rest.

    A single waypoint is approached from `q` in a straight line.
    """
    bounds = np.array([limits.lower, limits.upper])
    waypoints = waypoints.clip(*bounds)
    cruise = _cruise(np.vstack([q, waypoints]), limits, dynamics)
    bounds = np.vstack([bounds, limits.velocity])
    arc = np.append(0.0, np.linalg.norm(np.diff(waypoints, axis=0), axis=1).cumsum())
    if arc[-1] < _SPACING_RAD:
        return Guide(waypoints[[-1, -1]], np.zeros(2), 0.0, 1 / cruise, bounds)
    arc_samples, spacing = np.linspace(
        0, arc[-1], math.ceil(arc[-1] / _SPACING_RAD) + 1, retstep=True
    )
    points = np.column_stack([np.interp(arc_samples, arc, joint) for joint in waypoints.T])
    speeds = _speeds(points, float(spacing), cruise, limits, dynamics)
    return Guide(points, speeds, float(spacing), 1 / cruise, bounds)


def _cruise(waypoints: Floats, limits: JointLimits, dynamics: Dynamics) -> Floats:
    """Return joint velocities and accelerations that suit a route's torques and link speeds."""
    cruise = np.array(
        [_CRUISE_VELOCITY * limits.velocity, _CRUISE_ACCELERATION * limits.acceleration]
    )
    indices = np.linspace(0, len(waypoints) - 1, _PROBES, endpoint=False)
    segments = np.diff(waypoints, axis=0)[indices.astype(int)]
    q = waypoints[indices.astype(int)] + indices[:, None] % 1 * segments
    v, a = (
        segments / np.maximum((np.abs(segments) / row).max(1, keepdims=True), 1e-12)
        for row in cruise
    )
    both_directions = np.vstack([q, q]), 0.0, np.vstack([a, -a]) / _CRUISE_TORQUE
    cruise[1] *= acceleration_share(dynamics, *both_directions)
    if len(waypoints) == 2:  # a longer route has a speed of its own at each point
        cruise[0] /= max(dynamics.speed_shares(q, v).mean() / _CRUISE_LINK_SPEED, 1.0)
    return cruise


def _speeds(
    points: Floats, spacing: float, cruise: Floats, limits: JointLimits, dynamics: Dynamics
) -> Floats:
    tangents = np.gradient(points, spacing, axis=0)
    padded = np.pad(tangents, ((_CURVATURE_STEPS, _CURVATURE_STEPS), (0, 0)), "edge")
    curvatures = (padded[2 * _CURVATURE_STEPS :] - padded[: -2 * _CURVATURE_STEPS]) / (
        2 * _CURVATURE_STEPS * spacing
    )
    capped = _CRUISE_VELOCITY * np.maximum(limits.braking_speed(points, tangents), 0.01)
    along = np.abs(tangents) + 1e-9
    squared = np.minimum(
        np.square(np.minimum(cruise[0], capped) / along), cruise[1] / (np.abs(curvatures) + 1e-9)
    ).min(1)
    link_speeds = _CRUISE_LINK_SPEED / (dynamics.speed_shares(points, tangents) + 1e-9)
    squared = np.minimum(squared, np.square(link_speeds))
    squared[-1] = 0.0
    # The square of the speed may change by this much in all, from the start to each point.
    change = (2 * spacing * (cruise[1] / np.maximum(along, 0.01)).min(1)).cumsum()
    squared = np.minimum.accumulate((squared + change)[::-1])[::-1] - change
    return np.sqrt(np.maximum(np.minimum.accumulate(squared - change) + change, 0))
