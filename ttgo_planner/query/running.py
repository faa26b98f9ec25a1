"""A search under its request's time limit, and the result that it ends in."""

from collections.abc import Callable, Sequence

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import SOLUTIONS
from tt_core.support.loading_time import work_time_s
from tt_robot import Robot, Scene
from ttgo_planner.query.close_fit import R, with_close_fit
from ttgo_planner.query.results import Result, S, Status, UnsolvedError
from ttgo_planner.query.warnings import warnings_about

_QUICK_FIT_TIME_SHARE = 0.3
_MAY_BE_TIGHT = (
    Status.START_IN_COLLISION,
    Status.GOAL_IN_COLLISION,
    Status.NO_PATH,
    Status.TIMED_OUT,
)
_CLOSE_FIT = (
    "a held mesh needed its close fit; set `close_fit` on it to check or control this motion"
)


def run_search(
    robot: Robot,
    search: Callable[[R, Scene, np.random.Generator, float], Sequence[S]],
    request: R,
    scene: Scene | None,
    solutions: int,
    seed: int,
) -> Result[S]:
    """Run a search until its deadline. If a held mesh does not fit, run it with closer spheres."""
    if not 1 <= solutions <= SOLUTIONS.most:
        raise InputError(f"solutions must be 1 to {SOLUTIONS.most}, not {solutions}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}")
    rng = np.random.default_rng(seed)  # its first use imports a module, so it is not timed
    began, limit_s, scene = work_time_s(), request.time_limit_s, scene or Scene()
    closer = with_close_fit(request, scene)
    found: tuple[S, ...]
    warnings: tuple[str, ...] = ()
    try:
        try:
            share = _QUICK_FIT_TIME_SHARE if closer else 1.0
            found = tuple(search(request, scene, rng, began + share * limit_s))
        except UnsolvedError as failure:
            if not closer or failure.status not in _MAY_BE_TIGHT:
                raise
            found, warnings = tuple(search(*closer, rng, began + limit_s)), (_CLOSE_FIT,)
    except UnsolvedError as failure:
        return Result(failure.status, str(failure), (), work_time_s() - began)
    notes = list(warnings := (*warnings_about(robot, found), *warnings))
    if len(found) < solutions:
        notes.insert(0, f"found {len(found)} distinct of the {solutions} asked for")
    return Result(Status.SOLVED, "; ".join(notes), found, work_time_s() - began, warnings)
