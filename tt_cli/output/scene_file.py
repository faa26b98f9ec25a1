"""A scene as the fields of a `PlanningScene` file, posed in the base frame.

A named mesh keeps its file, by its absolute path, and an octomap becomes boxes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tt_core.support.input_limits import TEXT_BYTES, YAML_VALUES
from tt_robot import Attachment, Box, DistanceField, Mesh, Plane, Robot, Scene, Shape, Sphere
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, quaternion_of
from tt_robot.io.moveit.mesh_resources import NamedMesh
from tt_robot.io.parsing.yaml_files import yaml_text
from tt_robot.problem.frames import ObjectFrames, SceneFrames, object_frames

Fields = dict[str, Any]
_DECIMALS = 9


def scene_text(robot: Robot, scene: Scene) -> str:
    """Return the YAML. A distance field has a file of its own, and the heading says so."""
    frames, state = (
        SceneFrames.of(scene.frames),
        state_fields(scene.joint_positions, scene.attachments),
    )
    if "" in frames.stated:
        state["multi_dof_joint_state"] = {"transforms": [_transform(inverse(frames.stated[""]))]}
    fixed = [
        {
            "header": {"frame_id": name},
            "child_frame_id": robot.base_link,
            "transform": _transform(at),
        }
        for name, at in frames.stated.items()
        if name
    ]
    solids = {
        n: all_ for n, all_ in scene.objects.items() if not isinstance(all_[0], DistanceField)
    }
    listed = [one for shapes in solids.values() for one in shapes if type(one) is Mesh]
    YAML_VALUES.check(sum(one.vertices.size + one.faces.size for one in listed))
    objects = [
        _object(name, shapes, frames.of_objects.get(name, {}), robot.base_link)
        for name, shapes in solids.items()
    ]
    names = sorted(set().union(*scene.allowed_pairs))
    rows = [[frozenset((a, b)) in scene.allowed_pairs for b in names] for a in names]
    fields = {
        "robot_state": state,
        "fixed_frame_transforms": fixed,
        "allowed_collision_matrix": {"entry_names": names, "entry_values": rows} if names else {},
        "link_padding": [{"link_name": k, "padding": v} for k, v in scene.padding_m.items()],
        "min_padding": scene.min_padding_m,
    }
    remark = "; give --field again, which is not in here" * (len(solids) < len(scene.objects))
    world = {"world": {"collision_objects": objects}}
    text = yaml_text(f"moveit_msgs/msg/PlanningScene{remark}", world | those_set(fields))
    TEXT_BYTES.check(len(text.encode()))
    return text


def those_set(fields: Fields) -> Fields:
    """Return the fields that are neither empty nor zero, which is what a missing one means."""
    return {key: value for key, value in fields.items() if value}


def numbers(values: Sequence[float] | Floats) -> list[float]:
    """Return plain numbers, without the noise in their last digits."""
    return (np.round(np.asarray(values, np.float64), _DECIMALS) + 0.0).tolist()


def pose_fields(pose: Floats) -> Fields:
    """Return a `Pose`."""
    return {"position": numbers(pose[:3, 3]), "orientation": numbers(quaternion_of(pose))}


def primitive_fields(shape: Shape) -> Fields:
    """Return the `SolidPrimitive` of a box, sphere, cylinder or cone."""
    x, y, z = shape.half_size
    sizes = [2 * x, 2 * y, 2 * z] if isinstance(shape, Box) else [2 * z, x]
    kind = type(shape).__name__.lower()
    return {"type": kind, "dimensions": numbers([x] if isinstance(shape, Sphere) else sizes)}


def joint_state_fields(positions: Mapping[str, float]) -> Fields:
    """Return a `JointState`."""
    return those_set({"name": list(positions), "position": list(map(float, positions.values()))})


def state_fields(positions: Mapping[str, float], held: Mapping[str, Attachment]) -> Fields:
    """Return a `RobotState`."""
    attached = [
        {"link_name": one.link, "object": _object(name, one.shapes, one.frames, one.link)}
        | those_set({"touch_links": sorted(one.touch_links), "weight": one.mass_kg})
        for name, one in held.items()
    ]
    joints = joint_state_fields(positions)
    return those_set({"joint_state": joints, "attached_collision_objects": attached})


def _transform(pose: Floats) -> Fields:
    return dict(zip(("translation", "rotation"), pose_fields(pose).values(), strict=True))


def _object(name: str, shapes: Sequence[Shape], frames: ObjectFrames, frame_id: str) -> Fields:
    pose = object_frames(frames, shapes)[""]
    item: Fields = {"id": name, "header": {"frame_id": frame_id}, "pose": pose_fields(pose)}
    if item["pose"] == pose_fields(np.eye(4)):  # which would yield to a lone shape's pose
        item["pose"]["orientation"][3] = -1.0
    T_object_holder = inverse(pose)
    for shape in shapes:
        key, poses_key, fields = _shape(shape)
        item.setdefault(key, []).append(fields)
        item.setdefault(poses_key, []).append(pose_fields(T_object_holder @ shape.pose))
    subframes = {sub: pose_fields(T_object_holder @ at) for sub, at in frames.items() if sub}
    return item | those_set(
        {"subframe_names": [*subframes], "subframe_poses": [*subframes.values()]}
    )


def _shape(shape: Shape) -> tuple[str, str, Fields]:
    if isinstance(shape, NamedMesh):
        return "meshes", "mesh_poses", {"resource": str(shape.path), "dimensions": [*shape.scale]}
    if isinstance(shape, Mesh):
        mesh = {"vertices": numbers(shape.vertices), "triangles": shape.faces.tolist()}
        return "meshes", "mesh_poses", mesh
    if isinstance(shape, Plane):
        return "planes", "plane_poses", {"coef": [0, 0, 1, 0]}
    return "primitives", "primitive_poses", primitive_fields(shape)
