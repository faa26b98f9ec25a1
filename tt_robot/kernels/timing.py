"""The fastest way along a spline path within velocity and acceleration limits.

This is reachability analysis (TOPP-RA, Pham and Pham 2018) in x = (dφ/dt)² and u = d²φ/dt². A
joint's acceleration limit bounds u to ±slack − bend·x, so each stage has a closed form.
"""

import math

import numpy as np

from tt_core.jit import kernel, leaf
from tt_robot.kernels.geometry import Floats
from tt_robot.kernels.limits import braking_speed
from tt_robot.kernels.spline import spline_point

_STAGES_PER_SPAN, _MIN_STAGES = 24, 200
_MAX_STEPS = 2000


@kernel
def fastest_samples(
    controls: Floats, limits: Floats, braking: Floats, step_s: float
) -> tuple[Floats, float]:
    """Positions at equal time steps of about `step_s`, from rest to rest, and the actual step."""
    stages, dof = max(_MIN_STAGES, _STAGES_PER_SPAN * (len(controls) - 1)), controls.shape[1]
    slack, bend = np.empty((stages, dof)), np.empty((stages, dof))
    q, tangent, curvature = np.empty(dof), np.empty(dof), np.empty(dof)
    x, rate = np.zeros(stages + 1), stages / 2  # x grows by u / rate in one stage
    for i in range(stages - 1, -1, -1):
        spline_point(controls, i / stages, 0, q)
        spline_point(controls, i / stages, 1, tangent)
        spline_point(controls, i / stages, 2, curvature)
        x[i] = 1e12
        for j in range(dof):
            steep = max(abs(tangent[j]), 1e-7)
            slack[i, j], bend[i, j] = (
                limits[1, j] / steep,
                curvature[j] / math.copysign(steep, tangent[j]),
            )
            cap = max(braking_speed(braking[j], q[j], tangent[j], 3 * step_s), 1e-3)
            x[i] = min(x[i], (min(limits[0, j], cap) / steep) ** 2)
        x[i] = min(x[i], _controllable(slack[i], bend[i], x[i + 1], rate))

    x[0], arrival = 0.0, np.zeros(stages + 1)
    for i in range(stages):
        for j in range(dof):
            x[i + 1] = min(x[i + 1], max(x[i] + (slack[i, j] - bend[i, j] * x[i]) / rate, 1e-12))
        arrival[i + 1] = arrival[i] + 1 / (rate * (math.sqrt(x[i]) + math.sqrt(x[i + 1])))

    steps = min(max(math.ceil(arrival[-1] / step_s), 4), _MAX_STEPS)
    samples, i = np.empty((steps + 1, dof)), 0
    for k in range(steps + 1):
        t = arrival[-1] * k / steps
        while i < stages - 1 and arrival[i + 1] < t:
            i += 1
        t -= arrival[i]
        phase = i / stages + math.sqrt(x[i]) * t + (x[i + 1] - x[i]) * rate * t * t / 2
        spline_point(controls, min(max(phase, 0.0), 1.0), 0, samples[k])
    return samples, arrival[-1] / steps


@leaf
def _controllable(slack: Floats, bend: Floats, next_x: float, rate: float) -> float:
    """The largest x from which some allowed u leads to between 0 and `next_x`."""
    most = np.inf
    for j in range(len(slack)):
        if bend[j] < rate:
            most = min(most, (next_x * rate + slack[j]) / (rate - bend[j]))
        elif bend[j] > rate:
            most = min(most, slack[j] / (bend[j] - rate))
        for k in range(len(slack)):
            if bend[k] > bend[j]:
                most = min(most, (slack[j] + slack[k]) / (bend[k] - bend[j]))
    return most
