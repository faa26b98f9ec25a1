"""The search for the shortest chain of stop candidates whose motions can be planned."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from tt_core.support.loading_time import work_time_s
from tt_robot import Scene
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, UnsolvedError
from ttgo_planner.sequence.arrival import Arrival
from ttgo_planner.sequence.blended_run import RunError
from ttgo_planner.sequence.cartesian_candidates import CartesianStretch
from ttgo_planner.sequence.joining import joined
from ttgo_planner.sequence.stop_candidates import StopCandidate, StopCandidateFinder

_MAX_SCENES = 4  # per stop; a loose goal leaves a different scene from each configuration
_TRANSIT_TIME_SHARE = 0.3  # of what remains, so that one hopeless transit leaves time for others

Search = Callable[[MotionQuery, int], Sequence[Motion]]
Chain = tuple[StopCandidate, ...]
Reached = dict[StopCandidate, tuple[float, Chain]]
"""The cheapest chain to each candidate of a layer that has one, with its cost."""


def plan_through_stops(
    finder: StopCandidateFinder, scene: Scene, wanted: int, search: Search
) -> list[Motion]:
    """Return motions that differ in their configuration at some stop, shortest first.

    Cartesian paths are first followed with the least joint motion. Only if that fails is the
    arm's self-motion searched.
    """
    try:
        return _ChainSearch(finder, scene, wanted, swivels=False).motions(search)
    except UnsolvedError:
        if finder.out_of_time or all(stop.motion == "free" for stop in finder.request.stops):
            raise
    return _ChainSearch(finder, scene, wanted, swivels=True).motions(search)


class _ChainSearch:
    """Layers of candidates: one for the start, for each free stop, and for each Cartesian stretch.

    Chains are ranked by joint-space distance, and motions are planned only for the best one. When
    a motion fails, it is excluded and the ranking repeated.
    """

    def __init__(
        self, finder: StopCandidateFinder, scene: Scene, wanted: int, *, swivels: bool
    ) -> None:
        self._finder, self._wanted, stops = finder, wanted, finder.request.stops
        start = finder.start_candidate(scene)
        self._layers, self._last_stops = [[start]], [-1]
        self._stretches: dict[int, CartesianStretch] = {}
        self._transits: dict[tuple[StopCandidate, StopCandidate], list[Arrival] | None] = {}
        reached: Reached = {start: (0.0, (start,))}
        while (number := self._last_stops[-1] + 1) < len(stops):
            costs = {candidate: cost for candidate, (cost, _) in reached.items()}
            if stops[number].motion == "free":
                layer = self._free_layer(number, costs)
            else:
                stretch = CartesianStretch(finder, number, next(iter(costs)).after)
                layer, number = stretch.candidates(costs, wanted, swivels=swivels), stretch.last
                self._stretches[len(self._layers)] = stretch
            self._layers.append(layer)
            self._last_stops.append(number)
            reached = self._advanced(reached, layer)
        self._add_candidates_between(min(reached.values(), key=lambda one: one[0])[1])

    def motions(self, search: Search) -> list[Motion]:
        """Return the motions of the cheapest chains that pass, shortest first."""
        used: dict[Chain, Motion] = {}
        failures = []
        while len(used) < self._wanted and (chain := self._best_new_chain(list(used))):
            try:
                used[chain] = self._motion(chain, search)
            except UnsolvedError as error:
                failures.append(error.without_traceback())
            if self._finder.out_of_time:
                break
        if not used:
            raise failures[-1].without_traceback()
        return sorted(used.values(), key=lambda motion: motion.trajectory.length_rad)

    def _free_layer(self, number: int, costs: dict[StopCandidate, float]) -> list[StopCandidate]:
        nearest_in: dict[Scene, StopCandidate] = {}
        for candidate in sorted(costs, key=costs.__getitem__):
            nearest_in.setdefault(candidate.after, candidate)
        layer: list[StopCandidate] = []
        failures = []
        for tried, (scene, candidate) in enumerate(nearest_in.items()):
            if layer and tried >= _MAX_SCENES:
                break
            try:
                layer += self._finder.candidates(number, scene, candidate.exit)
            except UnsolvedError as failure:
                failures.append(failure.without_traceback())
        if not layer:
            raise failures[0].without_traceback(f"stop {number + 1}: ")
        return layer

    def _add_candidates_between(self, draft: Chain) -> None:
        """So far each stop looked only backward. Add candidates between its best neighbours."""
        for k in range(1, len(draft) - 1):
            if k not in self._stretches and k + 1 not in self._stretches:
                between = (draft[k - 1].exit + draft[k + 1].entry) / 2
                with contextlib.suppress(UnsolvedError):
                    self._layers[k] += self._finder.candidates(
                        self._last_stops[k], draft[k].before, between, near_only=True
                    )

    def _advanced(self, reached: Reached, layer: list[StopCandidate]) -> Reached:
        best: Reached = {}
        for target, (source, (cost, chain)) in itertools.product(layer, reached.items()):
            if self._transits.get((source, target), True):
                total = cost + target.distance_from(source)
                if total < best.get(target, (math.inf,))[0]:
                    best[target] = total, (*chain, target)
        return best

    def _best_new_chain(self, used: list[Chain]) -> Chain:
        """Return the cheapest chain that differs at some stop from all used ones, if any."""
        start = self._layers[0][0]
        reached: Reached = {start: (0.0, (start,))}
        differing: Reached = {}
        for k, layer in enumerate(self._layers[1:], 1):
            reached, differing = self._advanced(reached, layer), self._advanced(differing, layer)
            for one in reached:
                if all(np.abs(one.positions - c[k].positions).max() >= DISTINCT_RAD for c in used):
                    differing[one] = reached[one]
        return min(differing.values(), key=lambda option: option[0], default=(0.0, ()))[1]

    def _motion(self, chain: Chain, search: Search) -> Motion:
        """Plan a chain's motion, or exclude the step of it that fails and raise why."""
        pairs, arrivals = list(itertools.pairwise(chain)), []
        for k, pair in enumerate(pairs, 1):
            if pair not in self._transits:
                self._transits[pair] = None
                self._transits[pair] = self._arrivals(k, *pair, search)
            arrivals += self._transits[pair] or []
        ends = dict(zip(self._last_stops, chain, strict=True))
        try:
            return joined(arrivals, ends, self._finder.request.stops)
        except RunError as error:
            self._transits[pairs[np.searchsorted(self._last_stops, error.number) - 1]] = None
            raise

    def _arrivals(
        self, k: int, source: StopCandidate, target: StopCandidate, search: Search
    ) -> list[Arrival]:
        if k in self._stretches:
            return self._stretches[k].arrivals(target)
        now, number = work_time_s(), self._last_stops[k]
        deadline = now + _TRANSIT_TIME_SHARE * (self._finder.deadline - now)
        try:
            query = self._finder.transit_query(number, source, target, deadline)
            motion = search(query, 1)[0]
        except UnsolvedError as error:
            raise error.without_traceback(f"on the way to stop {number + 1}: ") from None
        query.deadline = self._finder.deadline
        return [Arrival(number, motion, query, query.checker_to(target.entry))]
