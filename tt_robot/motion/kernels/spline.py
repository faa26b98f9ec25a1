"""Paths as uniform cubic B-splines over a phase from 0 to 1.

A path starts and ends at its outer control points and stays inside the hull of them all, so
control points within the joint limits keep it there. Two control points make a straight line.
"""

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH, below, load, select, store

Weights = tuple[float, float, float, float]


@inline
def spline_weights(count: int, phase: float, derivative: int) -> tuple[int, Weights]:
    """The first of four control points and their weights; one past either end has none."""
    span = min(int(phase * (count - 1)), count - 2)
    u = phase * (count - 1) - span
    v = 1 - u
    if derivative == 0:
        a, b, c, d = v**3 / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u**3 / 6
    elif derivative == 1:
        a, b, c, d = -v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2
    else:
        a, b, c, d = v, 3 * u - 2, 3 * v - 2, u
    # A point past an end is its neighbour's mirror image in the end point.
    if span == 0:
        a, b, c = 0.0, b + 2 * a, c - a
    if span == count - 2:
        b, c, d = b - d, c + 2 * d, 0.0
    rate = (1.0, count - 1.0, (count - 1.0) ** 2)[derivative]
    return span - 1, (a * rate, b * rate, c * rate, d * rate)


@leaf
def spline_point(controls: Floats, phase: float, derivative: int, out: Floats) -> None:
    """The path's position, or its first or second derivative by phase."""
    first, (a, b, c, d) = spline_weights(len(controls), phase, derivative)
    before, after = max(first, 0), min(first + 3, len(controls) - 1)
    for j in range(len(out)):
        inner = b * controls[first + 1, j] + c * controls[first + 2, j]
        out[j] = a * controls[before, j] + inner + d * controls[after, j]


@leaf
def spline_in_lanes(controls: Floats, phases: Floats, first: int, states: LaneArray) -> None:
    """`spline_point` at sixteen phases from `first` on, in float32. The last phase fills up lanes.

    `states` takes the positions and, if it has three blocks, the two derivatives.
    """
    spans, dof, has_rates = len(controls) - 1, controls.shape[1], len(states) == 3
    low, high = spans, 0
    for lane in range(WIDTH):
        place = spans * phases[min(first + lane, len(phases) - 1)]
        states[0, 0, lane] = place
        low, high = min(low, int(place)), max(high, int(place))
    places = load(states, 0, 0)
    for j in range(dof):
        store(states, 0, j, controls[low, j])
        for order in range(1, 3 * has_rates):
            store(states, order, j, 0.0)
    for a in range(low - 1, min(high + 3, spans + 2)):
        far, near = max(2 - abs(places - a), 0), max(1 - abs(places - a), 0)
        weight = (far * far * far - 4 * near * near * near) * (1 / 6)
        slope = (far * far - 4 * near * near) * select(below(places, a), spans / 2, -spans / 2)
        curvature, end = (far - 4 * near) * spans**2, min(max(a, 0), spans)
        for j in range(dof):
            # Offsets keep a short move precise. Past an end, a point mirrors its neighbour.
            offset = 2 * controls[end, j] - controls[2 * end - a, j] - controls[low, j]
            store(states, 0, j, load(states, 0, j) + weight * offset)
            if has_rates:
                store(states, 1, j, load(states, 1, j) + slope * offset)
                store(states, 2, j, load(states, 2, j) + curvature * offset)


@kernel
def spline_points(controls: Floats, count: int) -> Floats:
    """The path at evenly spaced phases, both ends included."""
    points = np.empty((count, controls.shape[1]))
    for i in range(count):
        spline_point(controls, i / (count - 1), 0, points[i])
    return points


@subroutine
def spline_bezier(controls: Floats) -> Floats:
    """The path as cubic Bézier segments, one per pair of neighbouring control points."""
    spans = len(controls) - 1
    bezier = np.empty((spans, 4, controls.shape[1]))
    for s in range(spans):
        spline_point(controls, s / spans, 0, bezier[s, 0])
        spline_point(controls, (s + 1) / spans, 0, bezier[s, 3])
        for j in range(controls.shape[1]):
            third = (controls[s + 1, j] - controls[s, j]) / 3
            bezier[s, 1, j], bezier[s, 2, j] = controls[s, j] + third, controls[s + 1, j] - third
    return bezier
