"""`moveit_msgs/MotionPlanRequest`. A constraint that cannot be honoured is refused by name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tt_robot.kernels.geometry import Floats
from tt_robot.kinematics import Kinematics
from tt_robot.reading.documents import read_source
from tt_robot.reading.fields import Field
from tt_robot.reading.geometry import fixed_frames, read_frame, read_primitive, read_shapes
from tt_robot.reading.state import (
    read_attachments,
    read_base_pose,
    read_joint_positions,
    read_link,
    read_position,
)
from tt_robot.request import (
    DEFAULT_TIME_LIMIT_S,
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
)
from tt_robot.robot import Robot
from tt_robot.scene import Scene
from tt_robot.transforms import inverse
from tt_robot.urdf import DEGREES

COMMON_KEYS = (
    "group_name", "start_state", "allowed_planning_time",
    "max_velocity_scaling_factor", "max_acceleration_scaling_factor",
)  # fmt: skip
_REQUEST_KEYS = (
    "goal_constraints", "path_constraints",
    # Refused when set:
    "trajectory_constraints", "max_cartesian_speed",
    # These choose or tune another planner, or bound a mobile base:
    "pipeline_id", "planner_id", "num_planning_attempts", "reference_trajectories",
    "workspace_parameters", "cartesian_speed_limited_link", "cartesian_speed_end_effector_link",
    "smoothness_level",
)  # fmt: skip
_KINDS = [f"{kind}_constraints" for kind in ("joint", "position", "orientation", "visibility")]
_TOLERANCE_KEYS = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
_PARAMETERIZATIONS = {0: "xyz_euler_angles", 1: "rotation_vector"}

Frames = Mapping[str, Floats]


def read_request(source: Path | str | Any, robot: Robot, scene: Scene | None = None) -> Request:
    """Read a request from a YAML file, a mapping or a message. It may use the scene's frames."""
    data = read_source(source, "request").allow_only(*COMMON_KEYS, *_REQUEST_KEYS)
    if data["trajectory_constraints"].allow_only("constraints")["constraints"]:
        raise data["trajectory_constraints"].error("are not supported; use path_constraints")
    if data["max_cartesian_speed"].number(0.0) > 0:
        raise data["max_cartesian_speed"].error("is not supported; scale the joint velocities")
    common, frames = read_common(data, robot, scene or Scene())
    goals = [read_constraints(goal, robot, frames) for goal in data["goal_constraints"]]
    rules = read_constraints(data["path_constraints"], robot, frames)
    with data.blamed():
        return Request(goals, path_constraints=rules, **common)


def read_stamped_pose(source: Any, robot: Robot, scene: Scene) -> Floats:
    """A `PoseStamped` in the base frame. It may use the scene's frames."""
    data = read_source(source, "target").allow_only("header", "pose")
    frames = _frames_of(robot, scene, robot.kinematics(scene.joint_positions))
    return read_frame(data["header"], frames) @ data["pose"].pose()


def _frames_of(robot: Robot, scene: Scene, kinematics: Kinematics) -> Frames:
    frames = {"": np.eye(4), robot.world_frame: np.eye(4), **scene.frames}
    return frames | fixed_frames(robot, kinematics)


def read_common(data: Field, robot: Robot, scene: Scene) -> tuple[dict[str, Any], Frames]:
    """The arguments that `COMMON_KEYS` give to any kind of request, and the frames it may use."""
    group = data["group_name"].text("")
    if group and robot.group_names and group not in robot.group_names:
        known = ", ".join(robot.group_names)
        raise data["group_name"].error(f"{group!r} is not planned here; {robot.name} has {known}")

    state = data["start_state"]
    T_world_base = read_base_pose(state)
    start = read_joint_positions(state["joint_state"], robot)
    kinematics = robot.kinematics({**scene.joint_positions, **start})
    frames = _frames_of(robot, scene, kinematics)
    if T_world_base is not None and not np.allclose(inverse(T_world_base), frames[""], atol=1e-6):
        raise state["multi_dof_joint_state"].error("puts the base elsewhere than the scene does")

    def scale(key: str) -> float:
        value = data[key].number(1.0)
        return value if 0 < value <= 1 else 1.0  # as in MoveIt

    common = {
        "start": start,
        "attachments": read_attachments(state, robot, kinematics),
        "velocity_scale": scale("max_velocity_scaling_factor"),
        "acceleration_scale": scale("max_acceleration_scaling_factor"),
        "time_limit_s": data["allowed_planning_time"].number(0.0) or DEFAULT_TIME_LIMIT_S,
    }
    return common, frames


def read_constraints(data: Field, robot: Robot, frames: Frames) -> Constraints:
    """A `moveit_msgs/Constraints`."""
    joints, positions, orientations, visibility = (
        data.allow_only("name", *_KINDS)[k] for k in _KINDS
    )
    if visibility:
        raise visibility.error("are not supported")
    return Constraints(
        [_read_joint(item, robot) for item in joints],
        [_read_point(item, robot, frames) for item in positions],
        [_read_orientation(item, robot, frames) for item in orientations],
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


def _read_point(item: Field, robot: Robot, frames: Frames) -> PositionConstraint:
    item.allow_only("header", "link_name", "target_point_offset", "constraint_region", "weight")
    region = item["constraint_region"]
    region.allow_only("primitives", "primitive_poses", "meshes", "mesh_poses")
    frame = read_frame(item["header"], frames)
    shapes = read_shapes(region["primitives"], region["primitive_poses"], read_primitive, frame)
    if len(shapes) != 1 or region["meshes"]:
        raise region.error("must be exactly one box, cylinder or sphere")
    offset = tuple(item["target_point_offset"].vector(default=(0, 0, 0)))
    return PositionConstraint(read_link(item["link_name"], robot), shapes[0], offset)


def _read_orientation(item: Field, robot: Robot, frames: Frames) -> OrientationConstraint:
    item.allow_only(
        "header", "link_name", "orientation", "parameterization", "weight", *_TOLERANCE_KEYS
    )
    frame = read_frame(item["header"], frames)
    euler = (
        item["parameterization"].choice(_PARAMETERIZATIONS, "xyz_euler_angles") != "rotation_vector"
    )
    tolerances = tuple(item[key].number(0.0) for key in _TOLERANCE_KEYS)
    if 4 <= min(tolerances) <= 90 and min(tolerances).is_integer():
        raise item.error(f"its tolerances free every axis; {DEGREES}. To free them, write 3.14")
    with item.blamed():
        return OrientationConstraint(
            read_link(item["link_name"], robot),
            frame @ item["orientation"].rotation(),
            tolerances,
            None if euler else frame,
        )
