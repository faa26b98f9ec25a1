"""One motion from the ways to all stops, with their approaches, blends and retreats."""

from collections.abc import Mapping, Sequence

import numpy as np

from tt_robot import Stop, Trajectory
from ttgo_planner.query.results import Motion, StopLegs
from ttgo_planner.search.motion_search import STAGES
from ttgo_planner.sequence.arrival import Arrival
from ttgo_planner.sequence.blended_run import Run, timed_run
from ttgo_planner.sequence.stop_candidates import StopCandidate


def joined(
    arrivals: Sequence[Arrival], ends: Mapping[int, StopCandidate], stops: Sequence[Stop]
) -> Motion:
    """Join the arrivals, or raise `RunError`. `ends` has candidates by the index of their stop.

    The motion's source is the latest stage that any transit needed.
    """
    parts: list[Trajectory] = []
    stop_times_s: list[float] = []
    legs: list[StopLegs] = []
    warnings, elapsed_s = [], 0.0
    rests = [k for k, stop in enumerate(stops[:-1], 1) if not stop.blend_radius_m]
    for first, after in zip([0, *rests], [*rests, len(stops)], strict=True):
        run, end = _run(arrivals[first:after], stops), ends.get(after - 1)
        approach, retreat = (end.approach, end.retreat) if end else (None, None)
        legs += [StopLegs(None, None, None)] * (after - first - 1)
        legs.append(StopLegs(run.trajectory, approach, retreat))
        stop_times_s += (elapsed_s + run.stop_times_s).tolist()
        stop_times_s[-1] += approach.duration_s if approach else 0.0
        elapsed_s = stop_times_s[-1] + (retreat.duration_s if retreat else 0.0)
        parts += filter(None, (run.trajectory, approach, retreat))
        warnings.append(run.warning)
    free = [one.way for one in arrivals if isinstance(one.way, Motion)]
    warnings += [warning for motion in free for warning in motion.warnings]
    return Motion(
        Trajectory.concatenate(parts),
        max((motion.source for motion in free), key=STAGES.index, default=STAGES[0]),
        tuple(stop_times_s),
        tuple(legs),
        warnings=tuple(filter(None, warnings)),
    )


def _run(arrivals: Sequence[Arrival], stops: Sequence[Stop]) -> Run:
    if len(arrivals) == 1 and isinstance(motion := arrivals[0].way, Motion):
        return Run(motion.trajectory, np.array([motion.trajectory.duration_s]))
    return timed_run(arrivals, stops)
