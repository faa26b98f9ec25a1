"""The parts of a URDF or xacro file that planning needs.

yourdfpy would do, but importing it takes about a second, which every command would pay.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import xacro
import xacrodoc

from tt_core import InputError
from tt_robot.kernels.geometry import Floats
from tt_robot.shapes import Box, Cylinder, Mesh, Shape, Sphere
from tt_robot.transforms import pose_from_rpy

_JOINT_KINDS = ("revolute", "continuous", "prismatic", "fixed")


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


class Urdf:
    """A parsed robot description. Meshes are read only when asked for."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        root = read_xml(self.path)
        self.name = root.get("name", self.path.stem)
        self._links = {link.get("name", ""): link for link in root.findall("link")}
        try:
            joints = [_read_joint(element) for element in root.findall("joint")]
            self.root_link, self.joints = _sort_tree(joints, list(self._links))
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    @property
    def solid_links(self) -> list[str]:
        """The links that have collision geometry."""
        return [name for name, link in self._links.items() if link.find("collision") is not None]

    def collision_shapes(self, link: str) -> list[Shape]:
        """A link's collision geometry, in its frame."""
        try:
            return [self._read_shape(element) for element in self._links[link].findall("collision")]
        except InputError as error:
            raise InputError(f"{self.path}: link {link}: {error}") from None

    def _read_shape(self, collision: Element) -> Shape:
        pose, element = _read_origin(collision), collision.find("geometry/*")
        match None if element is None else element.tag:
            case "box":
                return Box(tuple(_numbers(element, "size", 3)), pose=pose)
            case "cylinder":
                return Cylinder(_number(element, "radius"), _number(element, "length"), pose=pose)
            case "sphere":
                return Sphere(_number(element, "radius"), pose=pose)
            case "mesh":
                path = self._find_file(_text(element, "filename"))
                return Mesh.load(path, _numbers(element, "scale", 3, "1 1 1")).moved(pose)
            case other:
                raise InputError(f"geometry {other} is none of box, cylinder, sphere and mesh")

    def _find_file(self, address: str) -> Path:
        if not address.startswith("package://"):
            candidates = [self.path.parent / address.removeprefix("file://")]
        else:
            relative = address.removeprefix("package://")
            candidates = [folder / relative for folder in self.path.resolve().parents]
            package, _, inside = relative.partition("/")
            # Without ROS, or outside its packages, the folders above the file may still hold it.
            with contextlib.suppress(xacrodoc.packages.PackageNotFoundError, OSError, ValueError):
                candidates.append(Path(xacrodoc.packages.get_path(package)) / inside)
        for candidate in candidates:
            if candidate.is_file():
                return candidate
        raise InputError(f"mesh {address} was not found")


def read_xml(path: Path) -> Element:
    """The `<robot>` element of a URDF or SRDF, with any xacro expanded."""
    try:
        content = path.read_bytes()
        if b"xmlns:xacro" in content:
            # xacrodoc makes `$(find ...)` work without ROS, but its loader misses relative paths.
            xacrodoc.packages.walk_up_from(path)
            content = xacro.process_file(str(path.resolve())).toxml().encode()
        root = ElementTree.fromstring(content)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error
    except Exception as error:  # xacro evaluates expressions, so it can raise anything
        raise InputError(f"{path}: is not valid XML or xacro: {error}") from error
    if root.tag != "robot":
        raise InputError(f"{path}: the top element is <{root.tag}>, not <robot>")
    return root


def _read_joint(element: Element) -> Joint:
    name, kind = _text(element, "name"), element.get("type")
    try:
        if kind not in _JOINT_KINDS:
            raise InputError(f"type {kind} is none of {', '.join(_JOINT_KINDS)}")
        limit, mimic = element.find("limit"), None if kind == "fixed" else element.find("mimic")
        lower, upper = -math.inf, math.inf
        if kind in ("revolute", "prismatic"):
            if limit is None:
                raise InputError("it needs a <limit>")
            lower, upper = _number(limit, "lower", "0"), _number(limit, "upper", "0")
        axis = _numbers(element.find("axis"), "xyz", 3, "1 0 0")
        if kind != "fixed" and not axis.any():
            raise InputError("its axis is zero")
        return Joint(
            name,
            kind,
            _text(element.find("parent"), "link"),
            _text(element.find("child"), "link"),
            _read_origin(element),
            axis / (np.linalg.norm(axis) or 1),
            lower,
            upper,
            _number(limit, "velocity", "0"),
            name if mimic is None else _text(mimic, "joint"),
            _number(mimic, "multiplier", "1"),
            _number(mimic, "offset", "0"),
        )
    except InputError as error:
        raise InputError(f"joint {name}: {error}") from None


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
        raise InputError("the joints form a loop, or two have the same name")
    return reached[0], ordered


def _read_origin(element: Element) -> Floats:
    origin = element.find("origin")
    return pose_from_rpy(_numbers(origin, "xyz", 3, "0 0 0"), _numbers(origin, "rpy", 3, "0 0 0"))


def _text(element: Element | None, attribute: str, default: str | None = None) -> str:
    text = default if element is None else element.get(attribute, default)
    if text is None:
        raise InputError(f"a `{attribute}` attribute is missing")
    return text


def _numbers(
    element: Element | None, attribute: str, count: int, default: str | None = None
) -> Floats:
    text = _text(element, attribute, default)
    try:
        values = np.array(text.split(), np.float64)
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f'{attribute}="{text}" must be {count} finite number(s)')
    return values


def _number(element: Element | None, attribute: str, default: str | None = None) -> float:
    return float(_numbers(element, attribute, 1, default)[0])
