"""MoveIt's requests for a Cartesian path and for a motion sequence, as sequences of stops."""

from dataclasses import replace
from typing import Any

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import transform_points
from tt_robot.io.moveit.request import COMMON_KEYS
from tt_robot.io.moveit.sequence import read_sequence
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_source
from tt_robot.model.robot import Robot
from tt_robot.problem.scene import Scene
from tt_robot.problem.sequence import SequenceRequest, Stop

_WAYPOINT_BLEND_M = 0.002  # a parabola passes within half of this from its corner
_MOTIONS = {"PTP": "free", "LIN": "linear", "CIRC": "circular"}
_LIMIT_KEYS = (
    "max_velocity_scaling_factor",
    "max_acceleration_scaling_factor",
    "max_cartesian_speed",
)
_RADIUS_TOLERANCE_M = 0.001


def pose_goal(header: Any, link: str, pose: Any) -> dict[str, list[Any]]:
    """The fields of a `Constraints` message that puts a link exactly at a `Pose`."""
    where, point = {"header": header, "link_name": link}, {"type": "sphere", "dimensions": [0]}
    region = {"primitives": [point], "primitive_poses": [pose]}
    orientation = Field(pose, "a pose")["orientation"].value
    return {
        "position_constraints": [where | {"constraint_region": region}],
        "orientation_constraints": [where | {"orientation": orientation}],
    }


def read_cartesian_path(source: Any, robot: Robot, scene: Scene | None = None) -> SequenceRequest:
    """Read a `GetCartesianPath` request."""
    data = read_source(source, "the request")
    link = data["link_name"].text("") or robot.tip_link
    stops = [
        {
            "goal_constraints": [pose_goal(data["header"].value, link, waypoint.value)],
            "path_constraints": data["path_constraints"].value,
            "motion": "linear",
            "blend_radius": _WAYPOINT_BLEND_M,
        }
        for waypoint in data["waypoints"]
    ]
    if not stops:
        raise data["waypoints"].error("a Cartesian path needs at least one")
    return read_sequence({**_common(data), "stops": stops}, robot, scene)


def read_motion_sequence(source: Any, robot: Robot, scene: Scene | None = None) -> SequenceRequest:
    """Read a `MotionSequenceRequest`, whose items name their motions as Pilz's planner does."""
    items = list((data := read_source(source, "the request"))["items"])
    if not items:
        raise data["items"].error("a sequence needs at least one")
    asked = [item["req"] for item in items]
    common = _common(asked[0])
    for one in asked[1:]:
        if one["start_state"]["joint_state"]["name"]:
            raise one["start_state"].error("only the first item may have one")
        if one["group_name"].text("") != asked[0]["group_name"].text(""):
            raise one["group_name"].error("all items must be for one group")
    for key in _LIMIT_KEYS:
        common[key] = min((v for one in asked if (v := one[key].number(0.0)) > 0), default=0.0)
    common["allowed_planning_time"] = sum(one["allowed_planning_time"].number(0.0) for one in asked)
    request = read_sequence({**common, "stops": list(map(_stop, items))}, robot, scene)
    stops, scene = list(request.stops), (scene or Scene()).in_state(request.start)
    for k, one in enumerate(asked):
        if stops[k].motion == "circular" and one["path_constraints"]["name"].text("") == "center":
            with one["path_constraints"].blamed():
                stops[k] = _around_centre(stops[k], stops[:k], robot, scene)
    return replace(request, stops=stops)


def _common(data: Field) -> dict[str, Any]:
    return {key: data[key].value for key in COMMON_KEYS if data[key]}


def _stop(item: Field) -> dict[str, Any]:
    asked = item["req"]
    if (name := asked["planner_id"].text("") or "PTP") not in _MOTIONS:
        raise asked["planner_id"].error(f"{name} is none of {', '.join(_MOTIONS)}")
    if asked["trajectory_constraints"]["constraints"]:
        raise asked["trajectory_constraints"].error("they are not supported")
    stop = {
        "goal_constraints": asked["goal_constraints"].value,
        "motion": _MOTIONS[name],
        "blend_radius": item["blend_radius"].number(0.0),
    }
    path = asked["path_constraints"]
    if name != "CIRC":
        return stop | {"path_constraints": path.value}
    points = list(path["position_constraints"])
    poses = [pose for point in points for pose in point["constraint_region"]["primitive_poses"]]
    if path["name"].text("") not in ("interim", "center") or len(poses) != 1:
        raise path.error("CIRC needs one position, under the name interim or center")
    frame = points[0]["header"]["frame_id"].text("")
    return stop | {
        "arc_point": {"header": {"frame_id": frame}, "point": poses[0]["position"].value}
    }


def _around_centre(stop: Stop, before: list[Stop], robot: Robot, scene: Scene) -> Stop:
    """Replace a stop's centre by the middle of the shorter arc around it."""
    goal = stop.goals[0].positions[:1]
    link, offset = (goal[0].link, goal[0].offset) if goal else (robot.tool_link, (0.0, 0.0, 0.0))

    def tool_position(at: Stop | None) -> Floats:
        joints = {one.joint: one.position for one in at.goals[0].joints} if at else None
        for one in at.goals[0].positions if at else ():
            if (one.link, tuple(one.offset)) == (link, tuple(offset)):
                return one.region.pose[:3, 3]
        state = scene.joint_positions if joints is None else joints
        if not state.keys() >= set(robot.joint_names):
            raise InputError(f"a centre needs the position of {link} at both ends of its arc")
        pose = robot.kinematics(scene.joint_positions).pose(robot.configuration(state), link)
        return transform_points(pose, np.array(offset))

    centre = np.array(stop.arc_point_m)
    a, b = (tool_position(one) - centre for one in (before[-1] if before else None, stop))
    radius_m, other_m, bisector_m = np.linalg.norm([a, b, a + b], axis=1)
    if abs(radius_m - other_m) > _RADIUS_TOLERANCE_M:
        raise InputError(
            f"the centre is {radius_m:.4f} m from one end, and {other_m:.4f} m from the other"
        )
    if bisector_m < _RADIUS_TOLERANCE_M:
        raise InputError("a centre gives a half circle no plane; give an interim point")
    return replace(stop, arc_point_m=tuple(centre + (a + b) * radius_m / bisector_m))
