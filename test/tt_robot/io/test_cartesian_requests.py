"""MoveIt's Cartesian path and Pilz's sequence items, read as stops."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot.io.moveit.cartesian_requests import (
    pose_goal,
    read_cartesian_path,
    read_motion_sequence,
)

from support.arms import READY, TCP


def pose(*position):
    return {"position": position, "orientation": [1, 0, 0, 0]}


def item(planner_id, *position, blend_radius=0.0, **fields):
    goals = [pose_goal({}, TCP, pose(*position))]
    return {
        "req": {"planner_id": planner_id, "goal_constraints": goals, **fields},
        "blend_radius": blend_radius,
    }


def point(name, *position):
    return {
        "name": name,
        "position_constraints": pose_goal({}, TCP, pose(*position))["position_constraints"],
    }


def test_waypoints_become_lines_with_tiny_blends(panda):
    waypoints = [pose(0.4, 0, 0.3), pose(0.4, 0.1, 0.3)]
    request = read_cartesian_path({"waypoints": waypoints, "max_cartesian_speed": 0.2}, panda)
    assert [(one.motion, one.blend_radius_m) for one in request.stops] == [("linear", 0.002)] * 2
    assert request.stops[1].goals[0].positions[0].link == panda.tip_link
    assert request.max_cartesian_speed_m_s == 0.2
    with pytest.raises(InputError, match="waypoints: a Cartesian path needs at least one"):
        read_cartesian_path({}, panda)


def test_items_keep_their_motions_and_the_lowest_limits_hold(panda):
    items = [
        item("PTP", 0.5, 0, 0.3, max_velocity_scaling_factor=0.5),
        item("CIRC", 0.4, 0.1, 0.3, path_constraints=point("center", 0.4, 0, 0.3)),
        item("LIN", 0.4, 0, 0.3, blend_radius=0.02, max_velocity_scaling_factor=0.2),
        item("CIRC", 0.4, 0.1, 0.3, path_constraints=point("interim", 0.45, 0.05, 0.3)),
    ]
    request = read_motion_sequence({"items": items}, panda)
    stops = request.stops
    assert [one.motion for one in stops] == ["free", "circular", "linear", "circular"]
    assert stops[1].arc_point_m == pytest.approx((0.4 + 0.1 / 2**0.5, 0.1 / 2**0.5, 0.3))
    assert stops[3].arc_point_m == (0.45, 0.05, 0.3)
    assert (stops[2].blend_radius_m, request.velocity_scale) == (0.02, 0.2)


def test_a_first_arc_around_a_centre_begins_at_the_start(panda):
    start = {"joint_state": {"name": list(panda.joint_names), "position": READY.tolist()}}
    centre = panda.kinematics().position(READY, TCP) + (0.1, 0, 0)
    around = point("center", *centre)
    arc = item("CIRC", *centre + (0, 0.1, 0), path_constraints=around, start_state=start)
    (stop,) = read_motion_sequence({"items": [arc]}, panda).stops
    assert np.allclose(stop.arc_point_m - centre, np.array([-1, 1, 0]) * 0.1 / 2**0.5, atol=1e-6)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (item("SPLINE", 0.4, 0, 0.3), r"items\[1\].req.planner_id: SPLINE is none of"),
        (item("CIRC", 0.4, 0, 0.3), "interim or center"),
        (item("CIRC", 0.3, 0, 0.3, path_constraints=point("center", 0.4, 0, 0.3)), "half circle"),
        (item("CIRC", 0.4, 0.2, 0.3, path_constraints=point("center", 0.4, 0, 0.3)), "one end"),
        (item("LIN", 0.4, 0, 0.3, group_name="hand"), "one group"),
        (item("LIN", 0.4, 0, 0.3, start_state={"joint_state": {"name": ["a"]}}), "first item"),
    ],
)
def test_an_item_that_cannot_be_honoured_is_refused(panda, second, cause):
    with pytest.raises(InputError, match=cause):
        read_motion_sequence({"items": [item("PTP", 0.5, 0, 0.3), second]}, panda)
