"""The curves of `--plot`, against Pinocchio."""

from dataclasses import replace

import numpy as np

from tt_cli.output.plot import draw_motion
from tt_robot import Attachment
from tt_robot.geometry.transforms import inverse

from support.arms import TCP
from support.oracle import Oracle
from support.problems import pick_and_place, solver_of


def test_the_curves_follow_the_load_and_the_scaled_limits(planner, panda, cell, oracle):
    problem = pick_and_place(panda, cell)
    pick, *others = problem.request.stops
    stops = [replace(pick, attach=replace(pick.attach, mass_kg=1.0)), *others]
    problem = replace(problem, request=replace(problem.request, stops=stops, velocity_scale=0.5))
    (motion,) = solver_of(planner)(problem).solutions
    axes = {one.get_ylabel(): one for one in draw_motion(problem, motion).axes}
    times = axes["Torque (Nm)"].lines[0].get_xdata()
    q, v, a = (motion.trajectory.sample(times, order) for order in range(3))

    def curves(label, count=7):
        return np.array([line.get_ydata() for line in axes[label].lines[:count]]).T

    assert np.allclose(curves("Position (rad)"), q)
    assert np.allclose(curves("Velocity (% of limit)"), 200 * v / panda.limits.velocity)
    assert np.allclose(curves("Acceleration (% of limit)"), 100 * a / panda.limits.acceleration)

    picked_s, placed_s, _ = motion.stop_times_s
    T_hand_base = inverse(oracle.pose(motion.trajectory.sample(picked_s), "panda_hand"))
    can = Attachment("panda_hand", [cell.objects["can"][0].moved(T_hand_base)], mass_kg=1.0)
    loaded = Oracle(panda, replace(cell, attachments={"can": can}))
    torques, speeds = curves("Torque (Nm)"), curves("Tool speed (m/s)", 1)[:, 0]
    from_obstacles_mm, from_itself_mm = curves("Clearance (mm)", 2).T
    for k in range(0, len(times), 40):
        judge = loaded if picked_s < times[k] <= placed_s else oracle
        assert np.allclose(torques[k], judge.torques(q[k], v[k], a[k]), atol=0.02)
        assert np.isclose(speeds[k], oracle.speed_m_s(q[k], v[k], TCP), atol=1e-4)
    # The grasped can touches the fingers and its support, which is no collision.
    assert min(from_obstacles_mm.min(), from_itself_mm.min()) >= 0
    true_mm = 1e3 * min(oracle.distance(q[0], name) for name in cell.objects if name != "table")
    assert 0 < from_obstacles_mm[0] <= true_mm
