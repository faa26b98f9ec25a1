"""Inverse kinematics about a start: the nearest solutions, and those within a step limit."""

import contextlib
from collections.abc import Sequence

import numpy as np

from tt_robot.geometry.arrays import Floats
from ttgo_planner.ik.goal_search import DISTINCT_RAD, GoalSearch, SeedModel
from ttgo_planner.query.query import Query
from ttgo_planner.query.results import Status, UnsolvedError

_CANDIDATES = 8
_SMALL_STEP_RAD = 0.05  # no nearer solution is sought than one within this
_SHRINK, _SEEDS_PER_BOX = 0.5, 24


def solve_from_start(
    query: Query, models: Sequence[SeedModel], count: int, nearest: bool, max_step_rad: float
) -> Floats:
    """Return solutions with every joint within `max_step_rad` of the start, or raise."""
    start = query.stated_start()
    search = GoalSearch(query, models, start, max_step_rad)
    try:
        return _nearest(query, search, start, count) if nearest else search.find(count)
    except UnsolvedError as failure:
        if max_step_rad == np.inf:
            raise
        limited = failure.without_traceback(f"within the step limit of {max_step_rad:g} rad, ")
    raise _diagnose_failure(query, models, start, max_step_rad, limited).without_traceback()


def _nearest(query: Query, search: GoalSearch, start: Floats, count: int) -> Floats:
    """Return the nearest solutions. Extra ones are sought, as the first need not be nearest."""
    best = search.find(count + _CANDIDATES, near_reference=True, persist=False)[0]
    # Near a singularity, a joint limit or an obstacle, a solver that may go anywhere leaves the
    # start's branch. One that is held in a box about the start cannot.
    step_rad = np.abs(best - start).max()
    while step_rad > _SMALL_STEP_RAD and not query.out_of_time:
        try:
            inside = GoalSearch(query, (), start, _SHRINK * step_rad).find(
                1, near_reference=True, max_seeds=_SEEDS_PER_BOX, explain=False
            )[0]
        except UnsolvedError:
            break
        step_rad = np.abs(inside - start).max()
        best = min(best, inside, key=lambda q: float(np.square(q - start).sum()))
    if query.robot.capsules and np.abs(best - start).max() > DISTINCT_RAD:
        # Avoiding the capsules is not worth a jump to another branch. The result warns of them.
        with contextlib.suppress(UnsolvedError):
            best = GoalSearch(query, (), start, DISTINCT_RAD).find(
                1, near_reference=True, max_seeds=_SEEDS_PER_BOX, explain=False, outside_seeds=8
            )[0]
    search.prefer(best)
    return search.find(count, near_reference=True)


def _diagnose_failure(
    query: Query,
    models: Sequence[SeedModel],
    start: Floats,
    max_step_rad: float,
    limited: UnsolvedError,
) -> UnsolvedError:
    """Blame the step limit if the goal has a solution without it, and else the goal itself."""
    if query.out_of_time:
        return limited
    try:
        steps = np.abs(_nearest(query, GoalSearch(query, models, start), start, 1)[0] - start)
    except UnsolvedError as failure:
        return limited if failure.status is Status.TIMED_OUT else failure.without_traceback()
    message = (
        f"no solution was found within the step limit of {max_step_rad:g} rad: the nearest "
        f"without it moves {query.robot.joint_names[steps.argmax()]} by {steps.max():.3g}"
    )
    if limited.status is Status.GOAL_IN_COLLISION:
        return UnsolvedError(limited.status, f"{message}; {limited}")
    return UnsolvedError(Status.UNREACHABLE, message)
