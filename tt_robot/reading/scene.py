"""`moveit_msgs/PlanningScene`."""

from pathlib import Path
from typing import Any

import numpy as np

from tt_core.ceilings import ALLOWED_PAIRS, OBSTACLES
from tt_robot.kernels.geometry import Floats
from tt_robot.reading.documents import read_source
from tt_robot.reading.fields import Field
from tt_robot.reading.geometry import HEADER_KEYS, fixed_frames, read_object
from tt_robot.reading.state import read_attachments, read_base_pose, read_joint_positions, read_link
from tt_robot.robot import Robot
from tt_robot.scene import Scene
from tt_robot.shapes import Shape
from tt_robot.transforms import inverse

_SCENE_KEYS = (
    "name", "robot_state", "robot_model_name", "fixed_frame_transforms", "world", "is_diff",
    "allowed_collision_matrix", "link_padding", "link_scale", "object_colors",
)  # fmt: skip


def read_scene(source: Path | str | Any, robot: Robot, base: Scene | None = None) -> Scene:
    """Read a scene from a YAML file, a mapping or a message; on top of `base`, if there is one."""
    data, base = read_source(source, "scene").allow_only(*_SCENE_KEYS), base or Scene()
    state = data["robot_state"]
    _refuse_what_would_be_lost(data)
    positions = {**base.joint_positions, **read_joint_positions(state["joint_state"], robot)}
    frames = _read_frames(data, robot, base) | fixed_frames(robot, robot.kinematics(positions))
    _add_named_frames(data["fixed_frame_transforms"], frames)

    objects: dict[str, list[Shape]] = {}
    items = data["world"]["collision_objects"]
    with items.blamed():
        OBSTACLES.check(
            sum(len(one[k]) for one in items for k in ("primitives", "meshes", "planes"))
        )
    for item in items:
        name, pose, shapes = read_object(item, frames)
        if not shapes:
            raise item.error(f"{name} has no shape")
        if name in robot.link_names:
            raise item["id"].error(f"{name} is the name of a link")
        objects.setdefault(name, []).extend(shapes)  # a repeated name must not drop an obstacle
        frames.setdefault(name, pose)

    padding = {}
    for entry in data["link_padding"]:
        link = read_link(entry.allow_only("link_name", "padding")["link_name"], robot)
        padding[link] = entry["padding"].number()
    attachments = read_attachments(state, robot, robot.kinematics(positions))
    everything = {*robot.spheres, *objects, *attachments, *base.objects, *base.attachments}
    allowed = _read_allowed_pairs(data["allowed_collision_matrix"], everything)
    with data["link_padding"].blamed():
        return base.updated(Scene(objects, attachments, allowed, padding, positions, frames))


def _read_frames(data: Field, robot: Robot, base: Scene) -> dict[str, Floats]:
    """Those of `base`, and the world frame, which an empty frame name means too."""
    T_world_base = read_base_pose(data["robot_state"])
    T_base_world = base.frames.get("", np.eye(4)) if T_world_base is None else inverse(T_world_base)
    return {**base.frames, "": T_base_world, robot.world_frame: T_base_world}


def _add_named_frames(transforms: Field, frames: dict[str, Floats]) -> None:
    """MoveIt names the new frame in the header and its parent as the child; tf does the reverse."""
    for stamped in transforms:
        stamped.allow_only("header", "child_frame_id", "transform")
        pose = stamped["transform"].pose("translation", "rotation")
        names = stamped["header"].allow_only(*HEADER_KEYS)["frame_id"], stamped["child_frame_id"]
        first, second = (name.text("").removeprefix("/") for name in names)
        if first in frames:
            frames.setdefault(second, frames[first] @ pose)
        elif second in frames:
            frames[first] = frames[second] @ pose
        else:
            raise stamped.error(f"neither {first} nor {second} is a known frame")


def _refuse_what_would_be_lost(data: Field) -> None:
    octomap = data["world"].allow_only("collision_objects", "octomap")["octomap"]
    tree = octomap.allow_only("header", "origin", "octomap")["octomap"]
    if tree.allow_only("header", "binary", "id", "resolution", "data")["data"]:
        raise octomap.error("octomaps are not supported, and their obstacles would be missed")
    for entry in data["link_scale"]:
        if entry.allow_only("link_name", "scale")["scale"].number(1.0) != 1.0:
            raise entry["scale"].error("scaled links are not supported; use link_padding")


def _read_allowed_pairs(matrix: Field, everything: set[str]) -> frozenset[frozenset[str]]:
    matrix.allow_only("entry_names", "entry_values", "default_entry_names", "default_entry_values")
    names = [name.text() for name in matrix["entry_names"]]
    rows = (
        row["enabled"] if isinstance(row.value, dict) else row for row in matrix["entry_values"]
    )
    table = [[cell.flag() for cell in row] for row in rows]
    if [len(row) for row in table] != [len(names)] * len(names):
        raise matrix["entry_values"].error(f"must be {len(names)} rows of {len(names)} flags")
    entries = {
        frozenset((a, b)): table[i][j] and table[j][i]
        for i, a in enumerate(names)
        for j, b in enumerate(names[:i])
        if a != b
    }
    default_names = [name.text() for name in matrix["default_entry_names"]]
    default_flags = [flag.flag() for flag in matrix["default_entry_values"]]
    if len(default_names) != len(default_flags):
        raise matrix["default_entry_values"].error("needs one flag per default_entry_names")
    defaults = dict(zip(default_names, default_flags, strict=True))
    with matrix.blamed():
        ALLOWED_PAIRS.check(sum(default_flags) * len(everything))
    for name in filter(defaults.get, defaults):
        for other in everything - {name}:
            entries.setdefault(frozenset((name, other)), defaults.get(other, True))
    return frozenset(pair for pair, allowed in entries.items() if allowed)
