"""Time-optimal timing of a spline path within limits on velocity, acceleration and torque.

This is reachability analysis (TOPP-RA, Pham and Pham 2018) in x = (dφ/dt)² and u = d²φ/dt². Each
limit on acceleration or torque bounds u + slope·x from both sides, so a stage has a closed form.
"""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.kernels.limits import braking_speed
from tt_robot.motion.kernels.spline import spline_point

_STAGES_PER_SPAN, _MIN_STAGES = 24, 256
_MAX_STEPS = 2000
_ABOVE, _BELOW, _SLOPE = range(3)  # a bound is −below ≤ u + slope·x ≤ above


@kernel
def path_stages(controls: Floats) -> tuple[Floats, Floats]:
    """The phases between the stages, and the path's position and two derivatives at each."""
    stages, dof = max(_MIN_STAGES, _STAGES_PER_SPAN * (len(controls) - 1)), controls.shape[1]
    phases, path = np.empty(stages + 1), np.empty((stages + 1, 3, dof))
    for i in range(stages + 1):
        # Stages crowd toward the ends, where the speed changes fastest with the phase.
        phases[i] = (1 - math.cos(i * math.pi / stages)) / 2
        for derivative in range(3):
            spline_point(controls, phases[i], derivative, path[i, derivative])
    return phases, path


@kernel
def fastest_samples(
    controls: Floats,
    phases: Floats,
    path: Floats,
    limits: Floats,
    braking: Floats,
    top_speeds: Floats,
    torques: Floats,
    step_s: float,
) -> tuple[Floats, float]:
    """Positions at equal time steps of about `step_s`, from rest to rest, and the actual step.

    `top_speeds` caps dφ/dt at each phase. `torques` is phases × 4 × joints, for any number of
    joints: the torque per unit of u and of x, and how much torque is free upward and downward.
    """
    stages, dof = len(phases) - 1, controls.shape[1]
    x, rates = np.zeros(stages + 1), np.empty(stages)  # a stage adds u / rate to x
    bounds = np.empty((stages, 3, 2 * (dof + torques.shape[2])))
    for i in range(stages - 1, -1, -1):
        rates[i], x[i] = 0.5 / (phases[i + 1] - phases[i]), min(top_speeds[i] ** 2, 1e12)
        for j in range(dof):
            cap = max(braking_speed(braking[j], path[i, 0, j], path[i, 1, j], 3 * step_s), 1e-3)
            x[i] = min(x[i], (min(limits[0, j], cap) / max(abs(path[i, 1, j]), 1e-7)) ** 2)
        for end in range(2):  # the limits hold at both ends of the stage
            here, x_per_u = i + end, end / rates[i]
            for j in range(dof):
                terms = path[here, 1, j], path[here, 2, j], limits[1, j], limits[1, j]
                _set_bound(bounds[i], 2 * j + end, x_per_u, terms)
            for j in range(torques.shape[2]):
                t = torques[here, :, j]
                _set_bound(bounds[i], 2 * (dof + j) + end, x_per_u, (t[0], t[1], t[2], t[3]))
        x[i] = _controllable(bounds[i], x[i], x[i + 1], rates[i])

    x[0], arrival = 0.0, np.zeros(stages + 1)
    for i in range(stages):
        for row in range(bounds.shape[2]):
            fastest = x[i] + (bounds[i, _ABOVE, row] - bounds[i, _SLOPE, row] * x[i]) / rates[i]
            x[i + 1] = min(x[i + 1], max(fastest, 1e-12))
        arrival[i + 1] = arrival[i] + 1 / (rates[i] * (math.sqrt(x[i]) + math.sqrt(x[i + 1])))

    steps = min(max(math.ceil(arrival[-1] / step_s), 4), _MAX_STEPS)
    samples, i = np.empty((steps + 1, dof)), 0
    for k in range(steps + 1):
        t = arrival[-1] * k / steps
        while i < stages - 1 and arrival[i + 1] < t:
            i += 1
        t -= arrival[i]
        phase = phases[i] + math.sqrt(x[i]) * t + (x[i + 1] - x[i]) * rates[i] * t * t / 2
        spline_point(controls, min(max(phase, 0.0), 1.0), 0, samples[k])
    return samples, arrival[-1] / steps


@inline
def _set_bound(
    bounds: Floats, row: int, x_per_u: float, terms: tuple[float, float, float, float]
) -> None:
    """Divide −down ≤ per_u·u + per_x·(x + x_per_u·u) ≤ up by the factor of u."""
    per_u, per_x, up, down = terms
    per_u += per_x * x_per_u
    size = max(abs(per_u), 1e-7)
    bounds[_ABOVE, row] = (up if per_u >= 0 else down) / size
    bounds[_BELOW, row] = (down if per_u >= 0 else up) / size
    bounds[_SLOPE, row] = per_x / (size if per_u >= 0 else -size)


@leaf
def _controllable(bounds: Floats, most: float, next_x: float, rate: float) -> float:
    """The largest x, up to `most`, from which some allowed u leads to between 0 and `next_x`."""
    above, below, slope = bounds[_ABOVE], bounds[_BELOW], bounds[_SLOPE]
    for j in range(len(slope)):
        if slope[j] < rate:
            most = min(most, (next_x * rate + below[j]) / (rate - slope[j]))
        elif slope[j] > rate:
            most = min(most, above[j] / (slope[j] - rate))
        for k in range(j):
            apart = slope[k] - slope[j]
            slack = above[k] + below[j] if apart > 0 else above[j] + below[k]
            if most * abs(apart) > slack:
                most = slack / abs(apart)
    return most
