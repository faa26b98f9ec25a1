"""Inverse kinematics about a start: the nearest solutions, and those within a step limit."""

from collections.abc import Sequence

import numpy as np

from tt_robot.geometry.arrays import Floats
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.query.query import Query
from ttgo_planner.query.results import Status, UnsolvedError

_CANDIDATES = 8
_SMALL_STEP_RAD = 0.05  # no nearer solution is sought than one within this
_SHRINK, _SEEDS_PER_BOX = 0.5, 24


def solve_from_start(
    query: Query, models: Sequence[SeedModel], count: int, nearest: bool, max_step_rad: float
) -> Floats:
    """Configurations with no joint farther than `max_step_rad` from the start; raises if none."""
    start = query.stated_start()
    search = GoalSearch(query, models, start, max_step_rad)
    try:
        return _nearest(query, search, start, count) if nearest else search.find(count)
    except UnsolvedError as failure:
        if max_step_rad == np.inf:
            raise
        limited = failure.retold(f"within the step limit of {max_step_rad:g} rad, ")
    raise _cause(query, models, start, max_step_rad, limited).retold()


def _nearest(query: Query, search: GoalSearch, start: Floats, count: int) -> Floats:
    """The first that is found need not be the nearest, so more are sought than are wanted."""
    best = search.find(count + _CANDIDATES, near_home=True, patient=False)[0]
    # Near a singularity, a joint limit or an obstacle, a solver that may go anywhere leaves the
    # start's branch. One that is held in a box about the start cannot.
    step_rad = np.abs(best - start).max()
    while step_rad > _SMALL_STEP_RAD and not query.out_of_time:
        try:
            inside = GoalSearch(query, (), start, _SHRINK * step_rad).find(
                1, near_home=True, max_seeds=_SEEDS_PER_BOX, explain=False
            )[0]
        except UnsolvedError:
            break
        step_rad = np.abs(inside - start).max()
        best = min(best, inside, key=lambda q: float(np.square(q - start).sum()))
    search.prefer(best)
    return search.find(count, near_home=True)


def _cause(
    query: Query,
    models: Sequence[SeedModel],
    start: Floats,
    max_step_rad: float,
    limited: UnsolvedError,
) -> UnsolvedError:
    """The step limit if the goal has a solution without it, and else the goal's own failure."""
    if query.out_of_time:
        return limited
    try:
        steps = np.abs(_nearest(query, GoalSearch(query, models, start), start, 1)[0] - start)
    except UnsolvedError as failure:
        return limited if failure.status is Status.TIMED_OUT else failure.retold()
    message = (
        f"no solution was found within the step limit of {max_step_rad:g} rad: the nearest "
        f"without it moves {query.robot.joint_names[steps.argmax()]} by {steps.max():.3g}"
    )
    if limited.status is Status.GOAL_IN_COLLISION:
        return UnsolvedError(limited.status, f"{message}; {limited}")
    return UnsolvedError(Status.UNREACHABLE, message)
