"""Reading `moveit_msgs/MotionPlanRequest`. An unsupported constraint is refused by name."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, transform_points
from tt_robot.io.moveit.frame_names import FrameFinder
from tt_robot.io.moveit.object_operations import SceneEditor
from tt_robot.io.moveit.shapes import read_primitive, read_shapes
from tt_robot.io.moveit.state import (
    read_base_pose,
    read_joint_positions,
    read_joint_rates,
    read_link,
    read_position,
)
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_source
from tt_robot.model.joint import DEGREES
from tt_robot.model.robot import Robot
from tt_robot.problem.frames import SceneFrames
from tt_robot.problem.request import (
    DEFAULT_TIME_LIMIT_S,
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
)
from tt_robot.problem.scene import Scene

_SPEED_LINK_KEYS = ("cartesian_speed_limited_link", "cartesian_speed_end_effector_link")  # Humble
COMMON_KEYS = (
    "group_name", "start_state", "start_accelerations", "allowed_planning_time",
    "max_velocity_scaling_factor", "max_acceleration_scaling_factor",
    "max_cartesian_speed", *_SPEED_LINK_KEYS,
)  # fmt: skip
_REQUEST_KEYS = (
    "goal_constraints", "path_constraints",
    # Refused when set:
    "trajectory_constraints",
    # These choose or tune another planner, or bound a mobile base:
    "pipeline_id", "planner_id", "num_planning_attempts", "reference_trajectories",
    "workspace_parameters", "smoothness_level",
)  # fmt: skip
_KINDS = [f"{kind}_constraints" for kind in ("joint", "position", "orientation", "visibility")]
_TOLERANCE_KEYS = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
_PARAMETERIZATIONS = {0: "xyz_euler_angles", 1: "rotation_vector"}
_TIGHT_RAD = 0.01  # a goal within this is met at its centre


def read_request(source: Path | str | Any, robot: Robot, scene: Scene | None = None) -> Request:
    """Read a request from a YAML file, a mapping or a message. It may use the scene's frames.

    A `link_name` may be an attached object or its subframe. If that frame is turned against its
    link, Euler tolerances over 0.01 rad are refused unless they free every axis. The start state
    may attach objects, at the start's joint positions, but cannot detach any.
    """
    data = read_source(source, "request").allow_only(*COMMON_KEYS, *_REQUEST_KEYS)
    if data["trajectory_constraints"].allow_only("constraints")["constraints"]:
        raise data["trajectory_constraints"].error("are not supported; use path_constraints")
    common, frames = read_common(data, robot, scene or Scene())
    goals = [read_constraints(goal, robot, frames) for goal in data["goal_constraints"]]
    path_constraints = read_constraints(data["path_constraints"], robot, frames)
    with data.blamed():
        return Request(goals, path_constraints=path_constraints, **common)


def read_stamped_pose(source: Any, robot: Robot, scene: Scene) -> Floats:
    """Read a `PoseStamped` into the base frame. It may use the scene's frames."""
    data = read_source(source, "target").allow_only("header", "pose")
    known = SceneFrames.of(scene.frames)
    frames = FrameFinder(robot, scene.joint_positions, scene.attachments, known)
    return frames.read_fixed(data["header"]) @ data["pose"].pose()


def read_common(data: Field, robot: Robot, scene: Scene) -> tuple[dict[str, Any], FrameFinder]:
    """The arguments that `COMMON_KEYS` give to any kind of request, and the frames it may use."""
    group = data["group_name"].text("")
    if group and robot.group_names and group not in robot.group_names:
        known = ", ".join(robot.group_names)
        raise data["group_name"].error(f"{group!r} is not planned here; {robot.name} has {known}")

    state = data["start_state"]
    T_world_base = read_base_pose(state)
    start = read_joint_positions(joints := state["joint_state"], robot)
    editor = SceneEditor(robot, scene.updated(Scene(joint_positions=start)))
    T_base_world = editor.world_pose
    if T_world_base is not None and not np.allclose(inverse(T_world_base), T_base_world, atol=1e-6):
        raise state["multi_dof_joint_state"].error("puts the base elsewhere than the scene does")
    editor.edit_attachments(state["attached_collision_objects"], is_start=True)
    held = {n: one for n, one in editor.attachments.items() if scene.attachments.get(n) is not one}

    def scale(key: str) -> float:
        value = data[key].number(1.0)
        return value if 0 < value <= 1 else 1.0  # as in MoveIt

    common = {
        "start": start,
        "start_velocities": read_joint_rates(joints["velocity"], joints, robot),
        "start_accelerations": read_joint_rates(data["start_accelerations"], joints, robot),
        "attachments": held,
        "velocity_scale": scale("max_velocity_scaling_factor"),
        "acceleration_scale": scale("max_acceleration_scaling_factor"),
        "time_limit_s": data["allowed_planning_time"].number(0.0) or DEFAULT_TIME_LIMIT_S,
    }
    return common | _read_speed_limit(data, robot), editor.finder


def _read_speed_limit(data: Field, robot: Robot) -> dict[str, Any]:
    speed_m_s, links = data["max_cartesian_speed"].number(0.0), set()
    for name in filter(None, (data[key] for key in _SPEED_LINK_KEYS)):
        if speed_m_s > 0 or name.text() in robot.link_names:  # without a limit, it has no effect
            links.add(read_link(name, robot))
    if len(links) > 1 and speed_m_s > 0:
        raise data.error(f"{' and '.join(_SPEED_LINK_KEYS)} name different links")
    return {
        "max_cartesian_speed_m_s": speed_m_s if speed_m_s > 0 else math.inf,
        "cartesian_speed_link": min(links, default=""),
    }


def read_constraints(data: Field, robot: Robot, frames: FrameFinder) -> Constraints:
    """Read a `moveit_msgs/Constraints`."""
    joints, positions, orientations, visibility = (
        data.allow_only("name", *_KINDS)[k] for k in _KINDS
    )
    if visibility:
        raise visibility.error("are not supported")
    return Constraints(
        [_read_joint(item, robot) for item in joints],
        [_read_point(item, frames) for item in positions],
        [_read_orientation(item, frames) for item in orientations],
    )


def _read_joint(item: Field, robot: Robot) -> JointConstraint:
    item.allow_only("joint_name", "position", "tolerance_above", "tolerance_below", "weight")
    name = item["joint_name"].text()
    if name not in robot.joints:
        raise item["joint_name"].error(f"{name!r} is none of {', '.join(robot.joint_names)}")
    below, above = item["tolerance_below"].number(0.0), item["tolerance_above"].number(0.0)
    with item.blamed():
        return JointConstraint(
            name, read_position(item["position"], robot.joints[name]), below, above
        )


def _read_point(item: Field, frames: FrameFinder) -> PositionConstraint:
    item.allow_only("header", "link_name", "target_point_offset", "constraint_region", "weight")
    region = item["constraint_region"]
    region.allow_only("primitives", "primitive_poses", "meshes", "mesh_poses")
    frame = frames.read_fixed(item["header"])
    shapes = read_shapes(region["primitives"], region["primitive_poses"], read_primitive, frame)
    if len(shapes) != 1 or region["meshes"]:
        raise region.error("must be exactly one box, cylinder or sphere")
    link, T_link_frame = frames.read_link(item["link_name"])
    offset = transform_points(T_link_frame, item["target_point_offset"].vector(default=(0, 0, 0)))
    with region.blamed():
        return PositionConstraint(link, shapes[0], tuple(offset))


def _read_orientation(item: Field, frames: FrameFinder) -> OrientationConstraint:
    item.allow_only(
        "header", "link_name", "orientation", "parameterization", "weight", *_TOLERANCE_KEYS
    )
    frame = frames.read_fixed(item["header"])
    euler = (
        item["parameterization"].choice(_PARAMETERIZATIONS, "xyz_euler_angles") != "rotation_vector"
    )
    tolerances = tuple(item[key].number(0.0) for key in _TOLERANCE_KEYS)
    if 4 <= min(tolerances) <= 90 and min(tolerances).is_integer():
        raise item.error(f"its tolerances free every axis; {DEGREES}. To free them, write 3.14")
    link, T_link_frame = frames.read_link(item["link_name"])
    if euler and not np.allclose(T_link_frame[:3, :3], np.eye(3), rtol=0, atol=1e-9):
        tolerances = _about_other_axes(tolerances, item)
    target = frame @ item["orientation"].rotation() @ inverse(T_link_frame)
    with item.blamed():
        return OrientationConstraint(link, target, tolerances, None if euler else frame)


def _about_other_axes(tolerances: tuple[float, ...], item: Field) -> tuple[float, ...]:
    """Euler tolerances on a link that imply the given ones on a frame rotated against it."""
    if min(tolerances) >= 3.14:
        return tolerances
    if max(tolerances) > _TIGHT_RAD:
        raise item["parameterization"].error(
            f"Euler angles over {_TIGHT_RAD} rad cannot bound {item['link_name'].text()}, which is "
            "turned against its link; use the rotation vector, parameterization 1"
        )
    return (min(tolerances) / 2,) * 3  # three small angles make a turn of at most √3 times one
