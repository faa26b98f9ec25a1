"""Reading `moveit_msgs/PlanningScene`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import ALLOWED_PAIRS
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_robot.geometry.gazebo_files import refuse_gazebo
from tt_robot.io.moveit.fixed_frames import add_fixed_frames
from tt_robot.io.moveit.frame_names import FrameFinder, read_frame_id
from tt_robot.io.moveit.object_operations import SceneEditor
from tt_robot.io.moveit.octomap import OCTOMAP_OBJECT, states_octomap
from tt_robot.io.moveit.scene_text import read_scene_text
from tt_robot.io.moveit.shapes import ObjectCache
from tt_robot.io.moveit.state import read_base_pose, read_joint_positions, read_link
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_source
from tt_robot.model.robot import Robot
from tt_robot.problem.scene import Scene

SCENE_FORMATS = (
    "a scene is MoveIt's PlanningScene as YAML, which may name mesh files, or a MoveIt .scene file"
)
_SCENE_KEYS = (
    "name", "robot_state", "robot_model_name", "fixed_frame_transforms", "world", "is_diff",
    "allowed_collision_matrix", "link_padding", "link_scale", "object_colors", "min_padding",
)  # fmt: skip


def read_scene(source: Path | str | Any, robot: Robot, base: Scene | None = None) -> Scene:
    """Read a scene from a YAML or `.scene` file, a mapping or a message; on top of any `base`.

    A source with `is_diff` set is a change to `base`, and is refused without one.
    """
    return read_scene_with(ObjectCache(), source, robot, base)


def read_scene_with(cache: ObjectCache, source: Any, robot: Robot, base: Scene | None) -> Scene:
    """`read_scene`, for a stream of messages in which most objects stay the same."""
    data = _read_fields(source)
    is_change = data["is_diff"].flag()
    if is_change and (base is None or _is_field_alone(base)):
        raise data["is_diff"].error(
            "is set, so this is only a change, and there is no scene to apply it to; "
            "give the whole scene, with is_diff false"
        )
    return apply_scene(data, robot, base or Scene(), is_change=is_change, cache=cache)


def apply_scene(
    data: Field, robot: Robot, base: Scene, *, is_change: bool, cache: ObjectCache | None = None
) -> Scene:
    """`base` with a whole scene laid over it, or after a change."""
    data.allow_only(*_SCENE_KEYS)
    _refuse_what_would_be_lost(data)
    state, items = data["robot_state"], data["world"]["collision_objects"]
    T_world_base, held = read_base_pose(state), state["attached_collision_objects"]
    editor = SceneEditor(robot, _with_settings(data, robot, base, is_change), is_change=is_change)
    if T_world_base is not None:
        editor.place_base(T_world_base)
    add_fixed_frames(data["fixed_frame_transforms"], robot, editor.finder, editor.stated_frames)
    if T_world_base is not None:
        _check_base_header(state["multi_dof_joint_state"]["header"], editor.finder)
    if is_change:  # MoveIt's order
        editor.edit_attachments(held)
        editor.edit_world(items, cache)
    else:  # the world comes first, so that its objects can be attached by their ids
        editor.edit_world(items, cache)
        editor.edit_attachments(held)
    editor.edit_octomap(data["world"]["octomap"])
    return editor.scene()


def _read_fields(source: Path | str | Any) -> Field:
    if isinstance(source, Path | str):
        with blamed_on(path := Path(source)):
            refuse_gazebo(path, SCENE_FORMATS)
        if path.suffix.lower() == ".scene":
            return read_scene_text(path)
    data = read_source(source, "scene")
    if isinstance(data.value, str):  # which is what YAML makes of most other text
        raise data.error(f"holds no keys and values; {SCENE_FORMATS}")
    return data


def _is_field_alone(scene: Scene) -> bool:
    """Whether the scene holds only perception's field, and so is no base for a change."""
    return scene.objects.keys() == {FIELD_OBJECT} and not (scene.attachments or scene.frames)


def _with_settings(data: Field, robot: Robot, base: Scene, is_change: bool) -> Scene:
    """`base` with the source's joint positions, padding and allowed pairs."""
    state, matrix, padding = data["robot_state"], data["allowed_collision_matrix"], {}
    positions = read_joint_positions(state["joint_state"], robot)
    for entry in data["link_padding"]:
        link = read_link(entry.allow_only("link_name", "padding")["link_name"], robot)
        padding[link] = entry["padding"].number()
    everything = {*robot.spheres, *base.objects, *base.attachments}
    if states_octomap(data["world"]["octomap"]):
        everything.add(OCTOMAP_OBJECT)
    if matrix["default_entry_names"]:
        held = (item["object"] for item in state["attached_collision_objects"])
        everything |= {one["id"].text("") for one in (*data["world"]["collision_objects"], *held)}
    allowed = _read_allowed_pairs(matrix, everything - {""})
    if is_change and matrix["entry_names"]:  # it is sent whole
        base = replace(base, allowed_pairs=frozenset())
    with data["link_padding"].blamed():
        settings = Scene(allowed_pairs=allowed, padding_m=padding, joint_positions=positions)
    with data["min_padding"].blamed():
        settings = replace(settings, min_padding_m=data["min_padding"].number(0.0))
    return base.updated(settings)


def _check_base_header(header: Field, finder: FrameFinder) -> None:
    """Refuse a base pose that is not in the world frame.

    An unknown name is taken for the world, since only the SRDF gives the world its name.
    """
    named, world = finder.find(read_frame_id(header)), finder.find("")
    is_link = finder.on_robot(read_frame_id(header)) is not None
    if named and world and not is_link and not np.allclose(named[1], world[1], atol=1e-6):
        raise header["frame_id"].error("the base must be posed in the world frame")


def _refuse_what_would_be_lost(data: Field) -> None:
    data["world"].allow_only("collision_objects", "octomap")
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
