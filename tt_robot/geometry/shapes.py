"""Geometry in metres, each shape with its pose in the frame of whatever holds it."""

from __future__ import annotations

import importlib
import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import EXTENT_M, TRIANGLES
from tt_core.support.loading_time import loading
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels import shapes as kinds
from tt_robot.geometry.mesh_files import read_mesh
from tt_robot.geometry.transforms import checked_pose, transform_points

if TYPE_CHECKING:
    import trimesh

_SECTIONS = 64  # of a cylinder's or a cone's mesh
_PLANE_DRAWN_M = (3.0, 3.0, 0.002)


@dataclass(frozen=True, eq=False)
class Shape(ABC):
    """Base class of the shapes below."""

    kind: ClassVar[int]
    _: KW_ONLY
    pose: Floats = field(default_factory=lambda: np.eye(4))

    def __post_init__(self) -> None:
        name = type(self).__name__.lower()
        object.__setattr__(self, "pose", checked_pose(self.pose, f"a {name}'s pose"))
        if len(self.half_size) != 3 or not all(0 <= half < math.inf for half in self.half_size):
            raise InputError(f"a {name}'s dimensions must be finite and not negative")

    @property
    @abstractmethod
    def half_size(self) -> tuple[float, ...]:
        """The half side lengths of the bounding box about the shape's own origin."""

    @abstractmethod
    def _local_mesh(self) -> trimesh.Trimesh: ...

    def triangles(self) -> Floats:
        """T×3×3 outward-facing triangles that enclose the shape, placed by its pose."""
        with loading():  # slow to import, and planning among primitives never needs it
            importlib.import_module("trimesh")
        return transform_points(self.pose, np.asarray(self._local_mesh().triangles))

    def facets(self) -> Floats:
        """The same triangles, which may face either way. For a mesh that is far quicker."""
        return self.triangles()

    def placed(self, pose: Floats) -> Self:
        """The same shape at another pose."""
        result = object.__new__(type(self))  # `copy.copy` takes ten times as long
        vars(result).update(vars(self), pose=checked_pose(pose, "a shape's pose"))
        return result

    def moved(self, T_new_old: Floats) -> Self:
        """The same shape, seen from another frame."""
        return self.placed(T_new_old @ self.pose)


@dataclass(frozen=True, eq=False)
class Box(Shape):
    """A solid box with these full side lengths."""

    kind = kinds.BOX
    size: tuple[float, ...]

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        size = self.size  # a comprehension would take most of the time of packing a scene
        return (size[0] / 2, size[1] / 2, size[2] / 2) if len(size) == 3 else tuple(size)

    def _local_mesh(self) -> trimesh.Trimesh:
        import trimesh

        return trimesh.creation.box(self.size)


@dataclass(frozen=True, eq=False)
class Cylinder(Shape):
    """A solid cylinder about the z axis."""

    kind = kinds.CYLINDER
    radius: float
    height: float

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return self.radius, self.radius, self.height / 2

    def _local_mesh(self) -> trimesh.Trimesh:
        import trimesh

        outer_radius = self.radius / math.cos(math.pi / _SECTIONS)
        return trimesh.creation.cylinder(outer_radius, self.height, _SECTIONS)


@dataclass(frozen=True, eq=False)
class Cone(Shape):
    """A solid cone whose tip points along z. Its origin lies half-way from its base to its tip."""

    kind = kinds.CONE
    radius: float
    height: float

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return self.radius, self.radius, self.height / 2

    def _local_mesh(self) -> trimesh.Trimesh:
        import trimesh

        outer_radius = self.radius / math.cos(math.pi / _SECTIONS)
        rim = np.arange(_SECTIONS)
        angles, following = 2 * math.pi * rim / _SECTIONS, np.roll(rim, -1)
        vertices = np.zeros((_SECTIONS + 2, 3))
        vertices[rim, :2] = outer_radius * np.column_stack([np.cos(angles), np.sin(angles)])
        vertices[:-1, 2], vertices[-1, 2] = -self.height / 2, self.height / 2
        centre, tip = np.full_like(rim, _SECTIONS), np.full_like(rim, _SECTIONS + 1)
        faces = np.hstack([(rim, following, tip), (following, rim, centre)]).T
        return trimesh.Trimesh(vertices, faces, process=False)


@dataclass(frozen=True, eq=False)
class Sphere(Shape):
    """A solid ball."""

    kind = kinds.SPHERE
    radius: float

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return self.radius, self.radius, self.radius

    def _local_mesh(self) -> trimesh.Trimesh:
        import trimesh

        unit = trimesh.creation.icosphere(3)
        inner_radius = (unit.triangles_center * unit.face_normals).sum(1).min()
        return trimesh.Trimesh(unit.vertices * (self.radius / inner_radius), unit.faces)


@dataclass(frozen=True, eq=False)
class Plane(Shape):
    """The unbounded xy plane of its pose. The side away from the robot counts as solid."""

    kind = kinds.HALF_SPACE

    @property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return 0.0, 0.0, 0.0

    def _local_mesh(self) -> trimesh.Trimesh:
        return Box(_PLANE_DRAWN_M)._local_mesh()


@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """A surface of triangles, which need not be closed or convex."""

    kind = kinds.MESH
    vertices: Floats
    faces: NDArray[np.int64]
    close_fit: bool = field(default=False, kw_only=True)
    """While it is held, its spheres are over twice as close, and take seconds to make.

    The planner sets it by itself if the mesh collides, or if 30% of its time finds no path.
    """

    def __post_init__(self) -> None:
        vertices, faces = np.array(self.vertices, np.float64), np.array(self.faces, np.int64)
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or not len(faces):
            raise InputError("a mesh needs N×3 vertices and at least one triangle")
        TRIANGLES.check(len(faces))
        if not np.isfinite(vertices).all():
            raise InputError("a mesh's vertices must be finite")
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise InputError(f"a mesh's triangle names a vertex outside 0 to {len(vertices) - 1}")
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces)
        super().__post_init__()

    @classmethod
    def load(cls, path: Path | str, scale: Floats | float = 1.0) -> Mesh:
        """Read any file that trimesh can. It is in metres, unless COLLADA names another unit."""
        with blamed_on(path):
            vertices, faces = read_mesh(Path(path))
            check_extent(mesh := cls(vertices * scale, faces))
        return mesh

    @cached_property
    def half_size(self) -> tuple[float, ...]:  # noqa: D102
        return tuple(np.abs(self.vertices).max(0))

    def facets(self) -> Floats:  # noqa: D102
        return transform_points(self.pose, self.vertices)[self.faces]

    def closely_fitted(self) -> Mesh:
        """The same mesh with `close_fit` set."""
        vars(result := self.placed(self.pose))["close_fit"] = True
        return result

    @cached_property
    def box_tree(self) -> Records:
        """The bounding-box tree over the triangles, which the kernels search."""
        return kinds.box_tree(self.vertices[self.faces])

    def _local_mesh(self) -> trimesh.Trimesh:
        import trimesh

        mesh = trimesh.Trimesh(self.vertices, self.faces)
        mesh.fix_normals()
        return mesh


def check_extent(shape: Shape) -> None:
    """Refuse a shape that the kernels' float32 would blur, or lose in an overflow."""
    EXTENT_M.check(max(*shape.half_size, *map(abs, shape.pose[:3, 3].tolist())))
