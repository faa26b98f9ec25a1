"""The search for the shortest chain of stop candidates whose transit motions can be planned."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from tt_core.support.loading_time import work_time_s
from tt_robot import Scene, Trajectory
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Status, StopLegs, UnsolvedError
from ttgo_planner.search.motion_search import STAGES
from ttgo_planner.sequence.stop_candidates import StopCandidate, StopCandidateFinder

_MAX_SCENES = 4  # per stop; a loose goal leaves a different scene from each configuration
_TRANSIT_TIME_SHARE = 0.3  # of what remains, so that one hopeless transit leaves time for others

Transits = dict[tuple[StopCandidate, StopCandidate], Motion | None]
"""The transit motions tried so far; None where no motion was found."""


def plan_through_stops(
    finder: StopCandidateFinder,
    scene: Scene,
    wanted: int,
    search: Callable[[MotionQuery, int], Sequence[Motion]],
) -> list[Motion]:
    """Return motions that differ in their configuration at some stop, shortest first.

    Chains are ranked by joint-space distance, and transits are planned only for the best one. When
    a transit fails, it is excluded and the ranking repeated.
    """
    layers = [[finder.start_candidate(scene)]]
    for number in range(len(finder.request.stops)):
        layers.append(_next_layer(finder, number, layers))
    # So far each stop looked only backward. Add candidates that lie between its best neighbours.
    draft = _best_new_chain(layers, {}, [])
    for k in range(1, len(draft) - 1):
        between = (draft[k - 1].exit + draft[k + 1].entry) / 2
        with contextlib.suppress(UnsolvedError):
            layers[k] += finder.candidates(k - 1, draft[k].before, between, near_only=True)

    transits: Transits = {}
    used: list[list[StopCandidate]] = []
    failure = UnsolvedError(Status.TIMED_OUT, "out of time")
    while len(used) < wanted and (chain := _best_new_chain(layers, transits, used)):
        for number, pair in enumerate(itertools.pairwise(chain)):
            if pair not in transits:
                now = work_time_s()
                deadline = now + _TRANSIT_TIME_SHARE * (finder.deadline - now)
                try:
                    transits[pair] = search(finder.transit_query(number, *pair, deadline), 1)[0]
                except UnsolvedError as error:
                    transits[pair] = None
                    failure = error.without_traceback(f"on the way to stop {number + 1}: ")
                    break
        else:
            used.append(chain)
        if work_time_s() >= finder.deadline:
            break
    if not used:
        raise failure.without_traceback()
    return sorted((_joined(c, transits) for c in used), key=lambda m: m.trajectory.length_rad)


def _next_layer(
    finder: StopCandidateFinder, number: int, layers: list[list[StopCandidate]]
) -> list[StopCandidate]:
    costs = _cheapest(layers, {})[-1]
    nearest_in: dict[Scene, StopCandidate] = {}
    for candidate in sorted(costs, key=lambda one: costs[one][0]):
        nearest_in.setdefault(candidate.after, candidate)
    layer: list[StopCandidate] = []
    failures = []
    for tried, (scene, candidate) in enumerate(nearest_in.items()):
        if layer and tried >= _MAX_SCENES:
            break
        try:
            layer += finder.candidates(number, scene, candidate.exit)
        except UnsolvedError as failure:
            failures.append(failure.without_traceback())
    if not layer:
        raise failures[0].without_traceback(f"stop {number + 1}: ")
    return layer


def _cheapest(
    layers: list[list[StopCandidate]], transits: Transits
) -> list[dict[StopCandidate, tuple[float, list[StopCandidate]]]]:
    """Return, per layer, the cheapest chain to each reachable candidate, with its cost."""
    reached = [{candidate: (0.0, [candidate]) for candidate in layers[0]}]
    for layer in layers[1:]:
        best: dict[StopCandidate, tuple[float, list[StopCandidate]]] = {}
        for target, (source, (cost, chain)) in itertools.product(layer, reached[-1].items()):
            if source.after is target.before and transits.get((source, target), True):
                total = cost + float(np.linalg.norm(target.entry - source.exit))
                if total < best.get(target, (math.inf,))[0]:
                    best[target] = total, [*chain, target]
        reached.append(best)
    return reached


def _best_new_chain(
    layers: list[list[StopCandidate]], transits: Transits, used: list[list[StopCandidate]]
) -> list[StopCandidate]:
    """Return the cheapest chain that differs at some stop from all used ones, or an empty one."""
    options: list[tuple[float, list[StopCandidate]]] = []
    for k in range(1, len(layers)):
        unused = [
            candidate
            for candidate in layers[k]
            if all(np.abs(candidate.positions - c[k].positions).max() >= DISTINCT_RAD for c in used)
        ]
        options += _cheapest([*layers[:k], unused, *layers[k + 1 :]], transits)[-1].values()
        if not used:
            break
    return min(options, key=lambda option: option[0], default=(0.0, []))[1]


def _joined(chain: list[StopCandidate], transits: Transits) -> Motion:
    """Join a chain into one motion, whose source is the latest stage that any transit needed."""
    parts: list[Trajectory] = []
    stop_times, sources, legs = [], [], []
    for source, target in itertools.pairwise(chain):
        transit = transits[source, target]
        assert transit is not None
        sources.append(transit.source)
        parts += filter(None, (transit.trajectory, target.approach))
        stop_times.append(sum(part.duration_s for part in parts))
        parts += filter(None, (target.retreat,))
        legs.append(StopLegs(transit.trajectory, target.approach, target.retreat))
    stage = max(sources, key=STAGES.index)
    return Motion(Trajectory.concatenate(parts), stage, tuple(stop_times), tuple(legs))
