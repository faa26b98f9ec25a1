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

_STAGES_PER_SPAN, _MIN_STAGES = 24, 256
_MAX_STEPS = 2000


@kernel
def fastest_samples(
    controls: Floats, limits: Floats, braking: Floats, step_s: float
) -> tuple[Floats, float]:
    """Positions at equal time steps of about `step_s`, from rest to rest, and the actual step."""
    stages, dof = max(_MIN_STAGES, _STAGES_PER_SPAN * (len(controls) - 1)), controls.shape[1]
    # Stages crowd toward the ends, where the speed changes fastest with the phase.
    phases = (1 - np.cos(np.arange(stages + 1) * (np.pi / stages))) / 2
    x, rates = np.zeros(stages + 1), 0.5 / (phases[1:] - phases[:-1])  # a stage adds u / rate to x
    path = np.empty((stages + 1, 3, dof))
    for i in range(stages + 1):
        for derivative in range(3):
            spline_point(controls, phases[i], derivative, path[i, derivative])

    slack, bend = np.empty((stages, 2 * dof)), np.empty((stages, 2 * dof))
    for i in range(stages - 1, -1, -1):
        x[i] = 1e12
        for j in range(dof):
            cap = max(braking_speed(braking[j], path[i, 0, j], path[i, 1, j], 3 * step_s), 1e-3)
            x[i] = min(x[i], (min(limits[0, j], cap) / max(abs(path[i, 1, j]), 1e-7)) ** 2)
            for end in range(2):  # the acceleration limit holds at both ends of the stage
                curvature = path[i + end, 2, j]
                tangent = path[i + end, 1, j] + end * curvature / rates[i]
                steep = max(abs(tangent), 1e-7)
                slack[i, 2 * j + end] = limits[1, j] / steep
                bend[i, 2 * j + end] = curvature / math.copysign(steep, tangent)
        x[i] = _controllable(slack[i], bend[i], x[i], x[i + 1], rates[i])

    x[0], arrival = 0.0, np.zeros(stages + 1)
    for i in range(stages):
        for row in range(2 * dof):
            fastest = x[i] + (slack[i, row] - bend[i, row] * x[i]) / rates[i]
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


@leaf
def _controllable(slack: Floats, bend: Floats, most: float, next_x: float, rate: float) -> float:
    """The largest x, up to `most`, from which some allowed u leads to between 0 and `next_x`."""
    for j in range(len(slack)):
        if bend[j] < rate:
            most = min(most, (next_x * rate + slack[j]) / (rate - bend[j]))
        elif bend[j] > rate:
            most = min(most, slack[j] / (bend[j] - rate))
        for k in range(j):
            if most * abs(bend[k] - bend[j]) > slack[j] + slack[k]:
                most = (slack[j] + slack[k]) / abs(bend[k] - bend[j])
    return most
