"""A path in the joints, with the speed at which the arm can follow it."""

import math

import numpy as np

from tt_robot import JointLimits
from tt_robot.kernels.geometry import Floats
from ttmpc_controller.kernels.guide import Guide

_SPACING_RAD = 0.02
_BEND_STEPS = 3  # curvature is measured across this many, since waypoints are corners
# Shares of the limits. The rest is left for dodging and for braking.
_CRUISE_VELOCITY, _CRUISE_ACCELERATION = 0.8, 0.4


def route_guide(waypoints: Floats, limits: JointLimits, bounds: Floats) -> Guide:
    """Along a polyline to rest at its end. A single waypoint is approached in a straight line."""
    cruise = np.array(
        [_CRUISE_VELOCITY * limits.velocity, _CRUISE_ACCELERATION * limits.acceleration]
    )
    bounds = np.vstack([bounds, limits.velocity])
    arc = np.append(0.0, np.linalg.norm(np.diff(waypoints, axis=0), axis=1).cumsum())
    if arc[-1] < _SPACING_RAD:
        return Guide(waypoints[[-1, -1]], np.zeros(2), 0.0, 1 / cruise, bounds)
    places, spacing = np.linspace(0, arc[-1], math.ceil(arc[-1] / _SPACING_RAD) + 1, retstep=True)
    points = np.column_stack([np.interp(places, arc, joint) for joint in waypoints.T])
    speeds = _speeds(points, float(spacing), cruise, limits)
    return Guide(points, speeds, float(spacing), 1 / cruise, bounds)


def _speeds(points: Floats, spacing: float, cruise: Floats, limits: JointLimits) -> Floats:
    tangents = np.gradient(points, spacing, axis=0)
    padded = np.pad(tangents, ((_BEND_STEPS, _BEND_STEPS), (0, 0)), "edge")
    bends = (padded[2 * _BEND_STEPS :] - padded[: -2 * _BEND_STEPS]) / (2 * _BEND_STEPS * spacing)
    capped = _CRUISE_VELOCITY * np.maximum(limits.braking_speed(points, tangents), 0.01)
    along = np.abs(tangents) + 1e-9
    squared = np.minimum(
        np.square(np.minimum(cruise[0], capped) / along), cruise[1] / (np.abs(bends) + 1e-9)
    ).min(1)
    squared[-1] = 0.0
    # The square of the speed may change by this much in all, from the start to each point.
    change = (2 * spacing * (cruise[1] / np.maximum(along, 0.01)).min(1)).cumsum()
    squared = np.minimum.accumulate((squared + change)[::-1])[::-1] - change
    return np.sqrt(np.maximum(np.minimum.accumulate(squared - change) + change, 0))
