"""Compiling the kernels of a first query on all cores. Only a program's entry point may do so.

Numba compiles on one core, and only once it sees a call. So the calls that most queries make are
listed here with arguments of the right types, and worker processes put them into the cache.
"""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tt_core import open_executor, run_jobs
from tt_core.jobs.executors import core_count
from tt_core.support.cache import is_cache_writable
from tt_core.support.jit import compile_for, is_compiled_for
from tt_core.train.kernels.sampling import PackedTrain, draw, fold
from tt_robot import Robot
from tt_robot.collision.kernels import queries
from tt_robot.collision.kernels.capsules import NO_CAPSULES, capsule_gaps
from tt_robot.collision.kernels.model import BODY, PAIR, CollisionModel
from tt_robot.geometry.kernels.linear import in_box
from tt_robot.geometry.kernels.shapes import NO_SURFACES, SHAPE, fill_shapes
from tt_robot.ik.kernels.seed_lanes import are_exact
from tt_robot.ik.kernels.solutions import follow_self_motion, solve_seeds
from tt_robot.model.kernels.kinematics import FRAME
from tt_robot.motion.kernels import dynamics, sweep
from tt_robot.motion.kernels.limits import first_broken_limit
from tt_robot.motion.kernels.smoothing import fastest_motion
from tt_robot.problem.kernels.constraints import CONSTRAINT
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.search.kernels.path_cost import blocked_shares
from ttgo_planner.search.kernels.refine import refine_path
from ttgo_planner.search.kernels.signatures import farthest_point, trace_path
from ttgo_planner.search.kernels.via_cross import ViaFamily, via_controls, via_cross

_LEAST_SHARED_CALLS = 3  # fewer are not worth the start of a process


def kernel_calls(*, solves_ik: bool, plans_motion: bool) -> list[tuple[Any, ...]]:
    """Return each kernel that such a query calls, and its arguments. The slowest come first."""
    vector, matrix, stack = (np.empty((0,) * rank) for rank in (1, 2, 3))
    lanes, flags = np.empty((0, 0, 0), np.float32), np.empty(0, np.bool_)
    frames, constraints, shapes = (np.empty(0, dtype) for dtype in (FRAME, CONSTRAINT, SHAPE))
    bodies, pairs = np.empty(0, BODY), np.empty(0, PAIR)
    robot_parts = frames, bodies, lanes, lanes, pairs, lanes, matrix.astype(np.float32)
    model = CollisionModel(*robot_parts, shapes, NO_SURFACES, lanes, matrix, NO_CAPSULES)
    times = np.empty(0)
    times.flags.writeable = False  # as in a `Trajectory`, which makes it another type
    masses = dynamics.DynamicsModel(frames, matrix.astype(np.float32), vector, matrix, matrix)
    train = PackedTrain(np.empty((0,) * 4), stack, matrix, matrix.astype(np.int64), flags)
    goal, spans = (model, constraints, matrix, flags), matrix.astype(np.float32)
    family = ViaFamily(stack, matrix, vector, matrix, frames, constraints)
    numbers = np.frombuffer(b"")
    needs = [
        (
            plans_motion,
            (refine_path, model, constraints, matrix, stack, constraints, 0.0, 0.0, False, matrix),
        ),
        (solves_ik, (solve_seeds, *goal, matrix, vector, 0.0, matrix, 0)),
        (plans_motion, (fastest_motion, matrix, matrix, matrix, masses, 0)),
        (plans_motion, (via_cross, model, family, 0.0, matrix, matrix, train)),
        (True, (queries.least_clearance, model, matrix, 0.0)),
        (plans_motion, (blocked_shares, model, stack, 0)),
        (plans_motion or not solves_ik, (queries.in_collision, model, matrix)),
        (solves_ik, (follow_self_motion, *goal, matrix, 0.0, matrix, 0)),
        (plans_motion, (sweep.find_collision, model, stack)),
        (True, (queries.exempt_fixed_bodies, *robot_parts[:4], shapes, *NO_SURFACES, lanes)),
        (True, (capsule_gaps, frames, NO_CAPSULES, matrix, 0.0)),
        (True, (draw, train, matrix, matrix, matrix, 0.0)),
        (plans_motion, (fold, train, matrix, 0)),
        (plans_motion, (via_controls, family, matrix)),
        (plans_motion, (trace_path, frames, 0, vector, matrix, True)),
        (plans_motion, (farthest_point, spans, spans)),
        (plans_motion, (first_broken_limit, stack, times, *[matrix] * 5)),
        (solves_ik, (in_box, matrix, matrix)),
        (solves_ik, (are_exact, constraints)),
        (True, (fill_shapes, shapes, numbers)),
    ]
    return [call for is_needed, call in needs if is_needed]


def precompile(robot: Robot, *, solves_ik: bool, plans_motion: bool) -> None:
    """Fill the cache with what such a query lacks, with a progress bar."""
    need = {"solves_ik": solves_ik, "plans_motion": plans_motion}
    jobs: list[Callable[[], object]] = [
        partial(_compile_call, number, **need)
        for number, call in enumerate(kernel_calls(**need))
        if not is_compiled_for(*call)
    ]
    if len(jobs) < _LEAST_SHARED_CALLS or not is_cache_writable():
        return
    if solves_ik:
        jobs.insert(2, partial(IkModel(robot).load, shows_progress=False))
    with open_executor(min(core_count(), len(jobs))) as executor:
        for _ in run_jobs(_run, jobs, executor=executor, title="Compiling, once"):
            pass


def _compile_call(number: int, **need: bool) -> None:
    compile_for(*kernel_calls(**need)[number])


def _run(job: Callable[[], object]) -> None:
    gc.disable()  # the compiler keeps most of what it allocates, and the process ends soon
    job()
