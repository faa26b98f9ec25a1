"""Two motions made one: the second begins while the first still slows down, and they add up."""

import itertools

import numpy as np

from tt_robot import Trajectory
from ttgo_planner.query.query import MotionQuery

_OVERLAPS = 1.0, 0.8, 0.6, 0.4, 0.2  # as shares of the most that is allowed
_SLOWINGS = 1.0, 1.1, 1.25, 1.5
_LEAST_STEP_S = 0.004


def overlapped(
    query: MotionQuery, first: Trajectory, second: Trajectory, most_s: float
) -> Trajectory:
    """Return the quickest sum that passes the check, or else one motion after the other.

    Both are checked already, and `second` begins where `first` comes to rest.
    """
    checker, most_s = query.checker_to(second.positions[-1]), min(most_s, first.duration_s)
    options = [
        ((slowing - 1) * second.duration_s - share * most_s, share * most_s, slowing)
        for share, slowing in itertools.product(_OVERLAPS, _SLOWINGS)
    ]
    for added_s, overlap_s, slowing in sorted(options):
        if added_s < 0:
            trajectory = _sum(first, second, first.duration_s - overlap_s, slowing)
            if not query.check(trajectory, checker):
                return trajectory
    return Trajectory.concatenate([first, second])


def _sum(first: Trajectory, second: Trajectory, delay_s: float, slowing: float) -> Trajectory:
    own = delay_s + slowing * second.time
    is_apart = np.abs(first.time[:, None] - own).min(1) > _LEAST_STEP_S
    is_apart[[0, -1]] = delay_s > 0, is_apart[-1] or first.time[-1] > own[-1]
    times = np.sort(np.concatenate([first.time[is_apart], own]))
    scales = slowing ** np.arange(3.0)[:, None, None]
    states = first.states_at(times) + second.states_at((times - delay_s) / slowing) / scales
    states[0] -= first.positions[-1]
    states[:, 0], states[:, -1] = first.states[:, 0], second.states[:, -1]  # without rounding
    return Trajectory(first.joint_names, times, *states)
