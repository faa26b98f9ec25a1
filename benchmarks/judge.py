"""The verdict on a planned trajectory, from SciPy's splines and Pinocchio's meshes."""

import numpy as np
from scipy.interpolate import BPoly

from benchmarks.oracle import MeshOracle
from tt_robot import Trajectory
from tt_robot.geometry.arrays import Floats

_STEP_RAD = 0.005  # the most that a joint moves between two checks of the meshes


def faults(oracle: MeshOracle, trajectory: Trajectory) -> list[str]:
    """Which of `contact`, `limits` and `dynamics` a controller that follows at 1 kHz would meet."""
    robot = oracle.robot
    states = np.stack([trajectory.positions, trajectory.velocities, trajectory.accelerations], 1)
    spline = BPoly.from_derivatives(trajectory.time, states)
    times = np.append(np.arange(0, trajectory.time[-1], 1e-3), trajectory.time[-1])
    q, v, a, jerk = (spline(times, order) for order in range(4))
    limits = robot.limits
    is_within = (np.abs(q - q.clip(limits.lower, limits.upper)) < 1e-9).all() and (
        np.abs([v, a, jerk]).max(1) <= limits.rates
    ).all()
    travel = np.abs(np.diff(q, axis=0, prepend=q[:1])).max(1).cumsum()
    checked = np.append(np.unique(travel // _STEP_RAD, return_index=True)[1], -1)
    found = {
        "contact": any(map(oracle.collides, q[checked])),
        "limits": not is_within,
        "dynamics": not _keeps_dynamic_limits(oracle, times, q, v, a),
    }
    return [name for name, is_found in found.items() if is_found]


def _keeps_dynamic_limits(
    oracle: MeshOracle, times: Floats, q: Floats, v: Floats, a: Floats
) -> bool:
    limits = oracle.robot.dynamic_limits
    for link, speed in limits.link_speeds_m_s.items():
        if any(
            oracle.speed_m_s(*state, link) > speed for state in zip(q[::4], v[::4], strict=True)
        ):
            return False
    if not oracle.robot.has_inertias or np.isinf([limits.torque, limits.torque_rate]).all():
        return True
    torques = np.array(list(map(oracle.torques, q, v, a)))
    rates = np.diff(torques, axis=0) / np.maximum(np.diff(times), 1e-3)[:, None]
    return bool(
        (np.abs(torques) <= limits.torque).all() and (np.abs(rates) <= limits.torque_rate).all()
    )
