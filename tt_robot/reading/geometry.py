"""`shape_msgs` shapes, collision objects, and the frames that headers name."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from tt_core import InputError
from tt_core.ceilings import OBSTACLES, TRIANGLES
from tt_robot.distance_field import FIELD_OBJECT
from tt_robot.kernels.geometry import Floats
from tt_robot.kinematics import Kinematics
from tt_robot.reading.fields import Field, listing
from tt_robot.robot import Robot
from tt_robot.shapes import Box, Cylinder, Mesh, Plane, Shape, Sphere, check_extent
from tt_robot.transforms import z_along

_PRIMITIVES = {1: "box", 2: "sphere", 3: "cylinder"}
_DIMENSIONS = {"box": "xyz", "sphere": ("radius",), "cylinder": ("height", "radius")}
_OBJECT_KEYS = (
    "header", "pose", "id", "type", "operation", "subframe_names", "subframe_poses",
    "primitives", "primitive_poses", "meshes", "mesh_poses", "planes", "plane_poses",
)  # fmt: skip
_LARGE_M, _FAR_M = 10.0, 100.0
HEADER_KEYS = ("frame_id", "stamp", "seq")
OPERATIONS = {0: "add", 1: "remove", 2: "append", 3: "move"}


def fixed_frames(robot: Robot, kinematics: Kinematics) -> dict[str, Floats]:
    """The links that no planned joint moves, in the base frame."""
    mounts = {link: kinematics.mount(link) for link in robot.link_names}
    return {link: pose for link, (frame, pose) in mounts.items() if frame == 0}


def read_frame(header: Field, frames: Mapping[str, Floats]) -> Floats:
    """The pose of the frame that a header names; `frames[""]` is that of an empty name."""
    name = header.allow_only(*HEADER_KEYS)["frame_id"].text("").removeprefix("/")
    if name not in frames:
        known = listing(filter(None, frames))
        raise header["frame_id"].error(f"{name!r} is none of the fixed frames {known}")
    return frames[name]


def read_primitive(primitive: Field) -> Shape:
    """A `SolidPrimitive`."""
    kind = primitive.allow_only("type", "dimensions", "polygon")["type"].choice(_PRIMITIVES)
    sizes, names = [size.number() for size in primitive["dimensions"]], _DIMENSIONS[kind]
    if len(sizes) != len(names) or min(sizes) < 0:
        raise primitive["dimensions"].error(
            f"a {kind} needs [{', '.join(names)}], none negative, not {sizes}"
        )
    if kind == "box":
        return Box(tuple(sizes))
    return Sphere(sizes[0]) if kind == "sphere" else Cylinder(radius=sizes[1], height=sizes[0])


def read_shapes(
    shapes: Field, poses: Field, read: Callable[[Field], Shape], T_base_owner: Floats
) -> list[Shape]:
    """A list of shapes and the list of their poses, which may be left out as a whole."""
    if len(poses) not in (0, len(shapes)):
        raise poses.error(f"has {len(poses)} poses for {len(shapes)} shapes")
    placements = [pose.pose() for pose in poses] or [np.eye(4)] * len(shapes)
    with shapes.blamed():
        OBSTACLES.check(len(shapes))
        pairs = zip(shapes, placements, strict=True)
        return [read(shape).moved(T_base_owner @ at) for shape, at in pairs]


def read_object(item: Field, frames: Mapping[str, Floats]) -> tuple[str, Floats, list[Shape]]:
    """A `CollisionObject`'s name, pose and shapes, in the frame that `frames` are posed in."""
    item.allow_only(*_OBJECT_KEYS)
    if (operation := item["operation"].choice(OPERATIONS, "add")) not in ("add", "append"):
        raise item["operation"].error(f"{operation} changes a scene; give the whole scene instead")
    if item["id"].text() == FIELD_OBJECT:  # or it would take the field's place
        raise item["id"].error(f"{FIELD_OBJECT!r} is the name of perception's distance field")
    pose = read_frame(item["header"], frames) @ item["pose"].pose()
    shapes = [
        *read_shapes(item["primitives"], item["primitive_poses"], read_primitive, pose),
        *read_shapes(item["meshes"], item["mesh_poses"], _read_mesh, pose),
        *read_shapes(item["planes"], item["plane_poses"], _read_plane, pose),
    ]
    with item.blamed():
        for shape in shapes:
            _check_units(shape)
    return item["id"].text(), pose, shapes


def _check_units(shape: Shape) -> None:
    """A scene in millimetres would stand far out of reach, and so be no obstacle at all."""
    check_extent(shape)
    size_m, distance_m = 2 * max(shape.half_size), math.hypot(*shape.pose[:3, 3])
    if size_m > _LARGE_M and distance_m > _FAR_M:
        where = f"a shape of {size_m:.0f} m stands {distance_m:.0f} m away"
        raise InputError(f"{where}; lengths are in metres, and these look like millimetres")


def _read_mesh(mesh: Field) -> Shape:
    with mesh.blamed():
        TRIANGLES.check(len(mesh.allow_only("vertices", "triangles")["triangles"]))
    triangles = (
        t.allow_only("vertex_indices")["vertex_indices"] if isinstance(t.value, Mapping) else t
        for t in mesh["triangles"]
    )
    faces = np.array([triangle.vector("abc") for triangle in triangles])
    vertices = np.array([vertex.vector() for vertex in mesh["vertices"]])
    if (faces % 1).any() or (np.abs(faces) > len(vertices)).any():
        raise mesh["triangles"].error(f"must hold indices of the {len(vertices)} vertices")
    with mesh.blamed():
        return Mesh(vertices, faces.astype(np.int64))


def _read_plane(plane: Field) -> Shape:
    coefficients = plane.allow_only("coef")["coef"].vector("abcd")
    if not 1e-9 < (norm := math.hypot(*coefficients[:3])) < math.inf:
        raise plane["coef"].error("the normal (a, b, c) is zero, or no direction")
    pose = z_along(coefficients[:3] / norm)
    pose[:3, 3] = pose[:3, 2] * (-coefficients[3] / norm)
    return Plane(pose=pose)
