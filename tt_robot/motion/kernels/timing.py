"""Time-optimal timing of a spline path within limits on velocity, acceleration and torque.

This is reachability analysis (TOPP-RA, Pham and Pham 2018) in x = (dφ/dt)² and u = d²φ/dt². Each
limit on acceleration or torque bounds u + slope·x from both sides, so a stage has a closed form.
Sixteen stages are set up at a time. The result is a proposal, so float32 is precise enough.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Floats32
from tt_robot.geometry.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    load,
    load_span,
    select,
    spread,
    store,
    store_span,
)
from tt_robot.motion.kernels.dynamics import DynamicsModel, DynamicsWorkspace, evaluate_dynamics
from tt_robot.motion.kernels.limits import braking_speed
from tt_robot.motion.kernels.spline import spline_in_lanes, spline_point

AIM = 0.99
"""The share of the usable torque and link speed that is used, as smoothing shifts them a little."""
_STAGES_PER_SPAN, _MIN_STAGES = 24, 256
_MAX_STEPS = 2000
_PER_U, _PER_X, _UP, _DOWN = range(4)  # a term keeps −down ≤ per_u·u + per_x·x ≤ up
_GROWTH, _RISE, _FALL, _GAIN = range(4)  # a stage adds growth·x to x, and −fall to rise


class Stages(NamedTuple):
    """A path at the phases between its stages, which are the last axis of each array."""

    phases: Floats
    positions: Floats32
    terms: Floats32
    """Those of each joint's acceleration, and then of each joint's torque."""
    top_x: Floats32
    """The cap from the links' speed limits."""


@subroutine
def path_stages(controls: Floats, model: DynamicsModel, work: DynamicsWorkspace) -> Stages:
    """Cut a path into stages. The torque terms lack gravity until `limit_torques` is called."""
    blocks = (max(_MIN_STAGES, _STAGES_PER_SPAN * (len(controls) - 1)) + WIDTH - 1) // WIDTH
    count, padded, dof = blocks * WIDTH, (blocks + 1) * WIDTH, controls.shape[1]
    stages = Stages(
        np.empty(count + 1),
        np.empty((dof, padded), np.float32),
        np.empty((2 * dof, 4, padded), np.float32),
        np.empty(padded, np.float32),
    )
    # Stages crowd toward the ends, where the speed changes fastest with the phase.
    turn, place = complex(math.cos(math.pi / count), math.sin(math.pi / count)), complex(1.0)
    for i in range(count):
        stages.phases[i], place = (1 - place.real) / 2, place * turn
    stages.phases[count] = 1.0
    _fill_stages(stages, controls, model, work)
    return stages


@leaf
def _fill_stages(
    s: Stages, controls: Floats, model: DynamicsModel, work: DynamicsWorkspace
) -> None:
    dof = controls.shape[1]
    for first in range(0, len(s.top_x), WIDTH):
        spline_in_lanes(controls, s.phases, first, work.states)
        evaluate_dynamics(model, work)
        for j in range(dof):
            store_span(s.positions[j], first, load(work.states, 0, j))
            store_span(s.terms[j, _PER_U], first, load(work.states, 1, j))
            store_span(s.terms[j, _PER_X], first, load(work.states, 2, j))
            store_span(s.terms[dof + j, _PER_X], first, load(work.results, 0, j))
        share = spread(1e-6)
        for point in range(dof, work.results.shape[1]):
            share = max(share, load(work.results, 0, point))
        store_span(s.top_x, first, AIM**2 / (share * share))


@leaf
def limit_torques(s: Stages, model: DynamicsModel, work: DynamicsWorkspace) -> bool:
    """Complete the torque terms, once. False if the arm cannot rest all along the path."""
    dof, overloaded = len(s.positions), 0
    for first in range(0, len(s.top_x), WIDTH):
        for is_pushed in range(2):
            for j in range(dof):
                store(work.states, 0, j, load_span(s.positions[j], first))
                store(work.states, 1, j, 0.0)
                store(work.states, 2, j, is_pushed * load_span(s.terms[j, _PER_U], first))
            evaluate_dynamics(model, work)
            for j in range(dof):
                term, torque = s.terms[dof + j], load(work.results, 0, j)
                if is_pushed:
                    store_span(term[_PER_U], first, torque - load_span(term[_PER_U], first))
                    continue
                usable = model.limits[0, j]
                overloaded |= below(usable, abs(torque))
                store_span(term[_PER_U], first, torque)
                store_span(term[_PER_X], first, load_span(term[_PER_X], first) - torque)
                store_span(term[_UP], first, max(AIM * usable - torque, (usable - torque) * 0.5))
                store_span(term[_DOWN], first, max(AIM * usable + torque, (usable + torque) * 0.5))
    return not overloaded


@subroutine
def fastest_samples(
    controls: Floats, s: Stages, limits: Floats, braking: Floats, torques: bool, step_s: float
) -> tuple[Floats, float]:
    """Positions at equal time steps of about `step_s`, from rest to rest, and the actual step."""
    stages, dof = len(s.phases) - 1, controls.shape[1]
    bounds = np.empty((4 * dof if torques else 2 * dof, 4, stages), np.float32)
    x, widths = np.zeros(stages + 1, np.float32), np.empty(stages, np.float32)
    arrival = np.zeros(stages + 1)
    for i in range(stages):
        widths[i] = 2 * (s.phases[i + 1] - s.phases[i])  # a stage adds u · width to x
    _bound_stages(s, limits, braking, 3 * step_s, widths, bounds, x)
    _reach_stages(bounds, widths, x, arrival)

    steps = min(max(math.ceil(arrival[-1] / step_s), 4), max(_MAX_STEPS, 2 * len(controls)))
    samples, i = np.empty((steps + 1, dof)), 0
    for k in range(steps + 1):
        t = arrival[-1] * k / steps
        while i < stages - 1 and arrival[i + 1] < t:
            i += 1
        t -= arrival[i]
        phase = s.phases[i] + math.sqrt(x[i]) * t + (x[i + 1] - x[i]) / widths[i] * t * t / 2
        spline_point(controls, min(max(phase, 0.0), 1.0), 0, samples[k])
    for j in range(dof):
        samples[0, j], samples[-1, j] = controls[0, j], controls[-1, j]
    return samples, arrival[-1] / steps


@leaf
def _bound_stages(
    s: Stages,
    limits: Floats,
    braking: Floats,
    lookahead_s: float,
    widths: Floats32,
    bounds: Floats32,
    x: Floats32,
) -> None:
    """Write each stage's bounds, and the largest x at which it keeps them all."""
    dof = len(s.positions)
    for j in range(dof):
        for first in range(0, len(s.top_x), WIDTH):
            store_span(s.terms[j, _UP], first, limits[1, j])
            store_span(s.terms[j, _DOWN], first, limits[1, j])
    for first in range(0, len(widths), WIDTH):
        most, width = load_span(s.top_x, first), load_span(widths, first)
        for j in range(dof):
            q, tangent = load_span(s.positions[j], first), load_span(s.terms[j, _PER_U], first)
            gap = select(below(0, tangent), braking[j, 1] - q, q - braking[j, 0])
            cap = min(max(braking_speed(braking[j], gap, lookahead_s), 1e-3), limits[0, j])
            speed = cap / max(abs(tangent), 1e-7)
            most = min(most, speed * speed)
        for row in range(len(bounds)):  # each term holds at both ends of the stage
            _set_bound(s.terms[row // 2], first, row % 2, width, bounds[row])
            most = _largest_x(bounds, row, first, most)
        store_span(x, first, most)


@inline
def _set_bound(term: Floats32, first: int, end: int, width: Lanes, bound: Floats32) -> None:
    """Divide a term by its factor of u, to bound what the stage adds to x."""
    per_x = load_span(term[_PER_X], first + end)
    per_u = load_span(term[_PER_U], first + end) + per_x * width * end
    up, down = load_span(term[_UP], first + end), load_span(term[_DOWN], first + end)
    is_reversed, scale = below(per_u, 0), width / max(abs(per_u), 1e-7)
    growth = per_x * select(is_reversed, scale, -scale)
    store_span(bound[_GROWTH], first, growth)
    store_span(bound[_RISE], first, select(is_reversed, down, up) * scale)
    store_span(bound[_FALL], first, select(is_reversed, up, down) * scale)
    store_span(bound[_GAIN], first, 1 / max(1 + growth, 1e-20))


@inline
def _largest_x(bounds: Floats32, row: int, first: int, most: Lanes) -> Lanes:
    """Lower `most` until one bound keeps x positive, and agrees with each bound before it."""
    own = bounds[row]
    growth = load_span(own[_GROWTH], first)
    rise, fall = load_span(own[_RISE], first), load_span(own[_FALL], first)
    most = min(rise / max(-1 - growth, 1e-20), most)
    for k in range(row):
        apart = growth - load_span(bounds[k, _GROWTH], first)
        over = load_span(bounds[k, _RISE], first) + fall
        under = load_span(bounds[k, _FALL], first) + rise
        most = min(select(below(0, apart), over, under) / max(abs(apart), 1e-20), most)
    return most


@leaf
def _reach_stages(bounds: Floats32, widths: Floats32, x: Floats32, arrival: Floats) -> None:
    """Lower x to where the arm can still stop, then to what it reaches, and sum the times."""
    for i in range(len(widths) - 1, -1, -1):
        most = x[i]
        for row in range(len(bounds)):
            most = min(most, (x[i + 1] + bounds[row, _FALL, i]) * bounds[row, _GAIN, i])
        x[i] = most
    x[0] = 0.0
    for i in range(len(widths)):
        added = bounds[0, _GROWTH, i] * x[i] + bounds[0, _RISE, i]
        for row in range(1, len(bounds)):
            added = min(added, bounds[row, _GROWTH, i] * x[i] + bounds[row, _RISE, i])
        x[i + 1] = min(x[i + 1], max(x[i] + added, np.float32(1e-12)))
        arrival[i + 1] = arrival[i] + widths[i] / (math.sqrt(x[i]) + math.sqrt(x[i + 1]))
