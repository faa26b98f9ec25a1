"""The parts of a URDF or xacro file that planning needs.

yourdfpy would do, but importing it takes about a second, which every command would pay.
"""

from __future__ import annotations

import contextlib
import copy
import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np
import xacrodoc

from tt_core import InputError
from tt_core.ceilings import EXTENT_M, LINKS
from tt_core.errors import blamed_on
from tt_robot.kernels.geometry import Floats
from tt_robot.reading.markup import number, numbers, read_xml, refuse_misspellings, text
from tt_robot.shapes import Box, Cylinder, Mesh, Shape, Sphere, check_extent
from tt_robot.transforms import pose_from_rpy

_JOINT_KINDS = ("revolute", "continuous", "prismatic", "fixed")
_KNOWN_PARTS = {
    "robot": ("name", "link", "joint"),
    "link": ("name", "collision", "visual", "inertial"),
    "link/collision": ("name", "origin", "geometry"),
    "link/collision/origin": ("xyz", "rpy"),
    "link/collision/geometry/mesh": ("filename", "scale"),
    "joint": ("name", "type", "origin", "parent", "child", "axis", "limit", "mimic"),
    "joint/origin": ("xyz", "rpy"),
    "joint/axis": ("xyz",),
    "joint/limit": ("lower", "upper", "velocity", "effort"),
    "joint/mimic": ("joint", "multiplier", "offset"),
}
_WIDEST_RANGE_RAD = 40.0  # six turns either way
DEGREES = "angles are in radians, and this looks like degrees"


@dataclass(frozen=True, eq=False)
class Joint:
    """A URDF joint. Its position is `multiplier` · the position of joint `driver` + `offset`."""

    name: str
    kind: str
    parent: str
    child: str
    T_parent_joint: Floats
    axis: Floats
    lower: float
    upper: float
    max_velocity: float
    driver: str
    """The joint itself, unless it mimics another."""
    multiplier: float = 1.0
    offset: float = 0.0

    @property
    def is_independent(self) -> bool:
        """Whether it moves, and on its own."""
        return self.kind != "fixed" and self.driver == self.name

    def check_position(self, position: float) -> float:
        """Refuse one that is far out of range, and of the size of an angle in degrees."""
        is_far_out = abs(position) > math.tau and not self.lower - 1 <= position <= self.upper + 1
        if self.kind == "revolute" and is_far_out and abs(position) <= 720:
            raise InputError(f"{self.name} cannot be at {position:g}; {DEGREES}")
        return position

    def check_range(self, lower: float, upper: float) -> None:
        """Refuse limits that no such joint has."""
        farthest = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0)
        if farthest > _WIDEST_RANGE_RAD:
            cause = f"{DEGREES}, or else like a continuous joint"
            cause = "lengths are in metres" if self.kind == "prismatic" else cause
            raise InputError(f"its limits are {lower:g} to {upper:g}; {cause}")


class Urdf:
    """A parsed robot description. Meshes are read only when asked for."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        root = self._root = read_xml(self.path)
        self.name = root.get("name", self.path.stem)
        with blamed_on(self.path):
            LINKS.check(max(len(root.findall(tag)) for tag in ("link", "joint")))
            _check_names(root)
            self._links = {text(link, "name"): link for link in root.findall("link")}
            joints = [_read_joint(element) for element in root.findall("joint")]
            self.root_link, self.joints = _sort_tree(joints, list(self._links))

    @property
    def solid_links(self) -> list[str]:
        """The links that have collision geometry."""
        return [name for name, link in self._links.items() if link.find("collision") is not None]

    @property
    def visible_links(self) -> list[str]:
        """The links that have visual geometry."""
        return [name for name, link in self._links.items() if link.find("visual") is not None]

    def collision_shapes(self, link: str) -> list[Shape]:
        """A link's collision geometry, in its frame."""
        with blamed_on(f"{self.path}: link {link}"):
            shapes = [self._read_shape(one) for one in self._links[link].findall("collision")]
            for shape in shapes:
                check_extent(shape)
        return shapes

    def _read_shape(self, collision: Element) -> Shape:
        pose, elements = _read_origin(collision), collision.findall("geometry/*")
        if len(elements) != 1:
            raise InputError(f"a <collision> needs a <geometry> of one shape, not {len(elements)}")
        match (element := elements[0]).tag:
            case "box":
                return Box(tuple(numbers(element, "size", 3)), pose=pose)
            case "cylinder":
                return Cylinder(number(element, "radius"), number(element, "length"), pose=pose)
            case "sphere":
                return Sphere(number(element, "radius"), pose=pose)
            case "mesh":
                path = self._find_file(text(element, "filename"))
                return Mesh.load(path, numbers(element, "scale", 3, "1 1 1")).moved(pose)
            case other:
                raise InputError(f"geometry {other} is none of box, cylinder, sphere and mesh")

    def portable_text(self) -> str:
        """With any xacro expanded and the collision meshes found, so it reads the same anywhere."""
        root = copy.deepcopy(self._root)
        for mesh in root.iterfind("link/collision/geometry/mesh"):
            with contextlib.suppress(InputError):  # a reader that has the spheres needs no mesh
                mesh.set("filename", f"file://{self._find_file(text(mesh, 'filename')).resolve()}")
        return tostring(root, encoding="unicode")

    def _find_file(self, address: str) -> Path:
        if not address.startswith("package://"):
            candidates = [self.path.parent / address.removeprefix("file://")]
        else:
            relative = address.removeprefix("package://")
            package, _, inside = relative.partition("/")
            # Without ROS, or outside its packages, the folders above the file may still hold it.
            candidates = [folder / relative for folder in self.path.resolve().parents]
            with contextlib.suppress(xacrodoc.packages.PackageNotFoundError, OSError, ValueError):
                candidates.append(Path(xacrodoc.packages.get_path(package)) / inside)
        for candidate in candidates:
            if os.path.isfile(candidate):
                return candidate
        raise InputError(f"mesh {address} was not found")


def _check_names(root: Element) -> None:
    """A misspelt or repeated one would drop what it holds."""
    for parts, known in _KNOWN_PARTS.items():
        for element in [root] if parts == "robot" else root.findall(parts):
            refuse_misspellings(element, *known)
    for tag in "link", "joint":
        for name, count in Counter(text(one, "name") for one in root.findall(tag)).items():
            if count > 1:
                raise InputError(f"there are {count} {tag}s named {name}")


def _read_joint(element: Element) -> Joint:
    name = text(element, "name")
    with blamed_on(f"joint {name}"):
        if (kind := text(element, "type")) not in _JOINT_KINDS:
            raise InputError(f"type {kind} is none of {', '.join(_JOINT_KINDS)}")
        limit, mimic = element.find("limit"), None if kind == "fixed" else element.find("mimic")
        lower, upper = -math.inf, math.inf
        if kind in ("revolute", "prismatic"):
            if limit is None:
                raise InputError("it needs a <limit>")
            lower, upper = number(limit, "lower", "0"), number(limit, "upper", "0")
        axis = numbers(element.find("axis"), "xyz", 3, "1 0 0")
        if kind != "fixed" and not 1e-6 < math.hypot(*axis) < 1e6:
            raise InputError("its axis is zero, or no direction")
        return Joint(
            name,
            kind,
            text(element.find("parent"), "link"),
            text(element.find("child"), "link"),
            _read_origin(element),
            axis / (math.hypot(*axis) or 1),
            lower,
            upper,
            number(limit, "velocity", "0"),
            name if mimic is None else text(mimic, "joint"),
            number(mimic, "multiplier", "1"),
            number(mimic, "offset", "0"),
        )


def _sort_tree(joints: list[Joint], links: list[str]) -> tuple[str, Mapping[str, Joint]]:
    """The root link, and the joints with each after its parent's."""
    independent = {joint.name for joint in joints if joint.is_independent}
    for joint in joints:
        if unknown := {joint.parent, joint.child} - set(links):
            raise InputError(f"joint {joint.name} names the unknown link {unknown.pop()}")
        if joint.kind != "fixed" and joint.driver not in independent:
            raise InputError(f"joint {joint.name} mimics {joint.driver}, which is no free joint")
    children = {joint.child for joint in joints}
    reached = [link for link in links if link not in children]
    if len(reached) != 1 or len(children) != len(joints):
        raise InputError(f"the links must form one tree; those without a parent are {reached}")
    ordered = {}
    for link in reached:
        for joint in joints:
            if joint.parent == link:
                ordered[joint.name] = joint
                reached.append(joint.child)
    if len(ordered) != len(joints):
        raise InputError("the joints form a loop")
    return reached[0], ordered


def _read_origin(element: Element) -> Floats:
    origin = element.find("origin")
    position, angles = numbers(origin, "xyz", 3, "0 0 0"), numbers(origin, "rpy", 3, "0 0 0")
    EXTENT_M.check(np.abs(position).max())
    if np.abs(angles).max() > 2 * math.tau:
        raise InputError(f'rpy="{text(origin, "rpy")}": {DEGREES}')
    return pose_from_rpy(position, angles)
