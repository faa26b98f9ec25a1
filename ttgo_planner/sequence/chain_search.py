"""A sequence planned as a whole: the shortest chain of stations whose travels can be planned."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from tt_robot import Scene, Trajectory
from ttgo_planner.ik.goal_search import DISTINCT_RAD
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Status, UnsolvedError
from ttgo_planner.search.stages import STAGES
from ttgo_planner.sequence.stop_candidates import Station, StationFinder

_MAX_SCENES = 4  # per stop; a loose goal leaves a different scene from each configuration
_TRAVEL_TIME_SHARE = 0.3  # of what remains, so that one hopeless travel leaves time for others

Travels = dict[tuple[Station, Station], Motion | None]
"""Those tried so far; None where no motion was found."""


def plan_through(
    finder: StationFinder,
    scene: Scene,
    wanted: int,
    search: Callable[[MotionQuery, int], Sequence[Motion]],
) -> list[Motion]:
    """Motions that differ in their configuration at some stop, shortest first.

    Chains are ranked by joint-space distance, and travels are planned only for the best one. When
    one fails, it is struck out and the ranking repeated.
    """
    layers = [[finder.origin(scene)]]
    for number in range(len(finder.request.stops)):
        layers.append(_next_layer(finder, number, layers))
    # So far each stop looked only backward. Add stations that lie between its best neighbours.
    draft = _best_new_chain(layers, {}, [])
    for k in range(1, len(draft) - 1):
        between = (draft[k - 1].exit + draft[k + 1].entry) / 2
        with contextlib.suppress(UnsolvedError):
            layers[k] += finder.stations(k - 1, draft[k].before, between, near_only=True)

    travels: Travels = {}
    used: list[list[Station]] = []
    failure = UnsolvedError(Status.TIMED_OUT, "out of time")
    while len(used) < wanted and (chain := _best_new_chain(layers, travels, used)):
        for number, pair in enumerate(itertools.pairwise(chain)):
            if pair not in travels:
                now = time.perf_counter()
                deadline = now + _TRAVEL_TIME_SHARE * (finder.deadline - now)
                try:
                    travels[pair] = search(finder.travel(number, *pair, deadline), 1)[0]
                except UnsolvedError as error:
                    travels[pair] = None
                    failure = error.retold(f"on the way to stop {number + 1}: ")
                    break
        else:
            used.append(chain)
        if time.perf_counter() >= finder.deadline:
            break
    if not used:
        raise failure.retold()
    return sorted((_joined(c, travels) for c in used), key=lambda m: m.trajectory.length_rad)


def _next_layer(finder: StationFinder, number: int, layers: list[list[Station]]) -> list[Station]:
    costs = _cheapest(layers, {})[-1]
    nearest_in: dict[Scene, Station] = {}
    for station in sorted(costs, key=lambda one: costs[one][0]):
        nearest_in.setdefault(station.after, station)
    layer: list[Station] = []
    failures = []
    for tried, (scene, station) in enumerate(nearest_in.items()):
        if layer and tried >= _MAX_SCENES:
            break
        try:
            layer += finder.stations(number, scene, station.exit)
        except UnsolvedError as failure:
            failures.append(failure.retold())
    if not layer:
        raise failures[0].retold(f"stop {number + 1}: ")
    return layer


def _cheapest(
    layers: list[list[Station]], travels: Travels
) -> list[dict[Station, tuple[float, list[Station]]]]:
    """Per layer, the cost and the stations of the cheapest chain to each station that has one."""
    reached = [{station: (0.0, [station]) for station in layers[0]}]
    for layer in layers[1:]:
        best: dict[Station, tuple[float, list[Station]]] = {}
        for target, (source, (cost, chain)) in itertools.product(layer, reached[-1].items()):
            if source.after is target.before and travels.get((source, target), True):
                total = cost + float(np.linalg.norm(target.entry - source.exit))
                if total < best.get(target, (math.inf,))[0]:
                    best[target] = total, [*chain, target]
        reached.append(best)
    return reached


def _best_new_chain(
    layers: list[list[Station]], travels: Travels, used: list[list[Station]]
) -> list[Station]:
    """The cheapest chain that differs at some stop from all used ones; empty if there is none."""
    options: list[tuple[float, list[Station]]] = []
    for k in range(1, len(layers)):
        unused = [
            station
            for station in layers[k]
            if all(np.abs(station.positions - c[k].positions).max() >= DISTINCT_RAD for c in used)
        ]
        options += _cheapest([*layers[:k], unused, *layers[k + 1 :]], travels)[-1].values()
        if not used:
            break
    return min(options, key=lambda option: option[0], default=(0.0, []))[1]


def _joined(chain: list[Station], travels: Travels) -> Motion:
    """Its source is the last stage that any travel needed."""
    parts: list[Trajectory] = []
    stop_times, sources = [], []
    for source, target in itertools.pairwise(chain):
        travel = travels[source, target]
        assert travel is not None
        sources.append(travel.source)
        parts += filter(None, (travel.trajectory, target.approach))
        stop_times.append(sum(part.duration_s for part in parts))
        parts += filter(None, (target.retreat,))
    return Motion(Trajectory.concatenate(parts), max(sources, key=STAGES.index), tuple(stop_times))
