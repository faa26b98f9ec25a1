"""Reading `shape_msgs` shapes, and the collision objects that hold them."""

import math
from collections.abc import Callable, Mapping, Set

import numpy as np

from tt_core import InputError
from tt_core.support.input_limits import OBSTACLES, TRIANGLES
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, check_extent
from tt_robot.geometry.transforms import z_along
from tt_robot.io.moveit.mesh_resources import read_mesh_resource
from tt_robot.io.parsing.fields import Field
from tt_robot.problem.frames import ObjectFrames

_PRIMITIVES = {1: "box", 2: "sphere", 3: "cylinder", 4: "cone"}
_DIMENSIONS = {
    "box": "xyz",
    "sphere": ("radius",),
    "cylinder": ("height", "radius"),
    "cone": ("height", "radius"),
}
_OBJECT_KEYS = (
    "header", "pose", "id", "type", "operation", "subframe_names", "subframe_poses",
    "primitives", "primitive_poses", "meshes", "mesh_poses", "planes", "plane_poses",
)  # fmt: skip
_LARGE_M, _FAR_M = 10.0, 100.0
_OPERATIONS = {0: "add", 1: "remove", 2: "append", 3: "move"}


def read_primitive(primitive: Field) -> Shape:
    """Read a `SolidPrimitive`."""
    kind = primitive.allow_only("type", "dimensions", "polygon")["type"].choice(_PRIMITIVES)
    sizes, names = [size.number() for size in primitive["dimensions"]], _DIMENSIONS[kind]
    if len(sizes) != len(names) or min(sizes) < 0:
        raise primitive["dimensions"].error(
            f"a {kind} needs [{', '.join(names)}], none negative, not {sizes}"
        )
    if kind == "box":
        return Box(tuple(sizes))
    if kind == "sphere":
        return Sphere(sizes[0])
    return (Cone if kind == "cone" else Cylinder)(radius=sizes[1], height=sizes[0])


def read_shapes(
    shapes: Field, poses: Field, read: Callable[[Field], Shape], T_base_owner: Floats
) -> list[Shape]:
    """Read a list of shapes and the list of their poses, which may be left out as a whole."""
    if not (len(shapes) or len(poses)):
        return []
    if len(poses) not in (0, len(shapes)):
        raise poses.error(f"has {len(poses)} poses for {len(shapes)} shapes")
    placements = [pose.pose() for pose in poses] or [np.eye(4)] * len(shapes)
    with shapes.blamed():
        OBSTACLES.check(len(shapes))
        pairs = zip(shapes, placements, strict=True)
        return [read(shape).moved(T_base_owner @ at) for shape, at in pairs]


def read_operation(item: Field) -> str:
    """What a `CollisionObject` does: add, remove, append or move."""
    return item.allow_only(*_OBJECT_KEYS)["operation"].choice(_OPERATIONS, "add")


def count_shapes(item: Field) -> int:
    """How many shapes a `CollisionObject` lists."""
    return item.count("primitives") + item.count("meshes") + item.count("planes")


def read_shape_poses(item: Field) -> list[Floats]:
    """The poses that a `CollisionObject` lists for its shapes, in the order of the shapes."""
    keys = filter(item.count, ("primitive_poses", "mesh_poses", "plane_poses"))
    return [at.pose() for key in keys for at in item[key]]


def read_object(
    item: Field, T_owner_header: Floats, *, lone_shape_gives_frame: bool = True
) -> tuple[list[Shape], ObjectFrames]:
    """A `CollisionObject`'s shapes and frames, in the frame of whatever holds it."""
    pose = T_owner_header @ item["pose"].pose()
    shapes: list[Shape] = []
    for key, poses_key, read in (
        ("primitives", "primitive_poses", read_primitive),
        ("meshes", "mesh_poses", _read_mesh),
        ("planes", "plane_poses", _read_plane),
    ):
        if item.count(key) or item.count(poses_key):
            shapes += read_shapes(item[key], item[poses_key], read, pose)
    with item.blamed():
        for shape in shapes:
            _check_units(shape)
    if lone_shape_gives_frame and len(shapes) == 1 and _is_unset(item["pose"]):
        pose = pose @ next(iter(read_shape_poses(item)), np.eye(4))
    names, poses = item["subframe_names"], item["subframe_poses"]
    if len(names) != len(poses):
        raise poses.error(f"has {len(poses)} poses for {len(names)} subframe_names")
    frames = {"": pose}
    for name, at in zip(names, poses, strict=True):
        if name.text() in frames:
            raise name.error(f"{name.text()} appears twice")
        frames[name.text()] = pose @ at.pose()
    return shapes, frames


class ObjectCache:
    """The objects that `read_object` has lately made of messages, which must never be changed."""

    def __init__(self) -> None:
        self._read: dict[str, tuple[object, bytes, list[Shape], ObjectFrames]] = {}

    def read(
        self, name: str, item: Field, T_owner_header: Floats
    ) -> tuple[list[Shape], ObjectFrames]:
        """`read_object`, unless the last message of this name was equal."""
        known, place = self._read.get(name), T_owner_header.tobytes()
        if not (
            known and known[1] == place and item.message is not None and known[0] == item.message
        ):
            known = self._read[name] = item.message, place, *read_object(item, T_owner_header)
        return list(known[2]), dict(known[3])

    def keep_only(self, names: Set[str]) -> None:
        """Forget all other objects."""
        self._read = {name: one for name, one in list(self._read.items()) if name in names}


def _is_unset(pose: Field) -> bool:
    """Whether a `Pose` has its default values. For MoveIt, one with w = −1 is set."""
    x, y, z, w = pose["orientation"].vector("xyzw", (0, 0, 0, 1))
    return w > 0 and not (x or y or z or pose["position"].vector(default=(0, 0, 0)).any())


def _check_units(shape: Shape) -> None:
    """Refuse a shape that seems to be in millimetres: far out of reach, it would block nothing."""
    check_extent(shape)
    size_m, distance_m = 2 * max(shape.half_size), math.hypot(*shape.pose[:3, 3])
    if size_m > _LARGE_M and distance_m > _FAR_M:
        where = f"a shape of {size_m:.0f} m stands {distance_m:.0f} m away"
        raise InputError(f"{where}; lengths are in metres, and these look like millimetres")


def _read_mesh(mesh: Field) -> Shape:
    if mesh.allow_only("vertices", "triangles", "resource", "dimensions")["resource"]:
        return read_mesh_resource(mesh)
    with mesh.blamed():
        TRIANGLES.check(len(mesh.allow_only("vertices", "triangles")["triangles"]))
    faces, vertices = mesh["triangles"].value, mesh["vertices"].value
    if not (isinstance(faces, np.ndarray) and isinstance(vertices, np.ndarray)):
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
        raise plane["coef"].error("the normal (a, b, c) is zero, or too large to be a direction")
    pose = z_along(coefficients[:3] / norm)
    pose[:3, 3] = pose[:3, 2] * (-coefficients[3] / norm)
    return Plane(pose=pose)
