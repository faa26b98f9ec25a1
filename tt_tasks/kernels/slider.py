"""Quasi-static pushing of a flat object by a disc, with an ellipsoidal limit surface.

Plane vectors are complex numbers. The object is a polygon in its own frame, and `reach` is how far
from that polygon the pusher's centre is when the two touch.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from tt_core.support.jit import inline, kernel
from tt_robot.geometry.arrays import Floats

Polygon = NDArray[np.complex128]


@inline
def _nearest_point(polygon: Polygon, point: complex) -> complex:
    nearest, least = 0j, math.inf
    for k in range(len(polygon)):
        edge, offset = polygon[k] - polygon[k - 1], point - polygon[k - 1]
        along = (offset * edge.conjugate()).real / (edge.real**2 + edge.imag**2 + 1e-18)
        away = offset - edge * min(max(along, 0.0), 1.0)
        squared = away.real**2 + away.imag**2
        if squared < least:
            nearest, least = point - away, squared
    return nearest


@inline
def _force(lever: complex, depth: float, slip: float, friction: float) -> complex:
    """The force that moves the contact `depth` along its normal, the real axis, and `slip` across.

    Where that lies outside the friction cone, the pusher slides and the force is on its edge.
    """
    a, b, d = 1 + lever.imag**2, -lever.real * lever.imag, 1 + lever.real**2
    normal, across = d * depth - b * slip, a * slip - b * depth
    if abs(across) <= friction * normal:
        return complex(normal, across) / (a * d - b * b)
    edge = math.copysign(friction, across)
    return complex(1.0, edge) * (depth / (a + b * edge))


@kernel
def gaps(polygon: Polygon, reach: float, states: Floats) -> Floats:
    """The gap between pusher and object, for rows of pusher x, y and object x, y, yaw."""
    result = np.empty(len(states))
    for i, (x, y, object_x, object_y, yaw) in enumerate(states):
        local = complex(x - object_x, y - object_y) * cmath.rect(1.0, -yaw)
        result[i] = abs(local - _nearest_point(polygon, local)) - reach
    return result


@kernel
def push(
    polygon: Polygon, reach: float, gyration: float, friction: float, states: Floats, moves: Floats
) -> Floats:
    """The states after each pusher has moved along a straight line."""
    result, longest = np.empty(states.shape), min(reach / 2, 0.01)
    for i, (x, y, object_x, object_y, yaw) in enumerate(states):
        pusher, centre = complex(x, y), complex(object_x, object_y)
        move, heading = complex(moves[i, 0], moves[i, 1]), cmath.rect(1.0, yaw)
        left, gap = abs(move), 0.0
        direction = move / max(left, 1e-18)
        while left > 0:
            step = min(left, max(gap, longest))
            pusher, left = pusher + direction * step, left - step
            local = (pusher - centre) * heading.conjugate()
            inward = _nearest_point(polygon, local) - local
            distance = math.sqrt(inward.real**2 + inward.imag**2)
            gap = distance - reach
            if gap < 0 < distance:
                normal = inward / distance
                lever = local * normal.conjugate() / gyration
                slip = (direction * step * (heading * normal).conjugate()).imag
                force = _force(lever, -gap, slip, friction)
                centre += force * normal * heading
                yaw += (lever.conjugate() * force).imag / gyration
                heading = cmath.rect(1.0, yaw)
        result[i, 0], result[i, 1] = pusher.real, pusher.imag
        result[i, 2], result[i, 3], result[i, 4] = centre.real, centre.imag, yaw
    return result
