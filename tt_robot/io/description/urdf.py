"""The parts of a URDF or xacro file that planning needs.

yourdfpy would do, but importing it takes about a second, which every command would pay.
An `<origin>` may use `quat_xyzw`. Tools add tags of their own, so an unknown tag or attribute is
refused only if it nearly matches a known one.
"""

from __future__ import annotations

import contextlib
import copy
import logging
import math
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import EXTENT_M, LINKS
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.inertia import Inertia
from tt_robot.geometry.shapes import Box, Cylinder, Mesh, Shape, Sphere, check_extent
from tt_robot.geometry.transforms import make_pose, pose_from_rpy
from tt_robot.io.parsing.packages import Packages
from tt_robot.io.parsing.xacro_files import Substitutions
from tt_robot.io.parsing.xml_files import number, numbers, read_xml, refuse_misspellings, text
from tt_robot.model.joint import DEGREES, Joint

_JOINT_KINDS = ("revolute", "continuous", "prismatic", "fixed")
_PLACEHOLDER_BYTES = 4096
_log = logging.getLogger(__name__)
_KNOWN_PARTS = {
    "robot": ("name", "link", "joint"),
    "link": ("name", "collision", "visual", "inertial"),
    "link/collision": ("name", "origin", "geometry"),
    "link/collision/origin": ("xyz", "rpy", "quat_xyzw"),
    "link/inertial": ("origin", "mass", "inertia"),
    "link/inertial/origin": ("xyz", "rpy", "quat_xyzw"),
    "link/collision/geometry/mesh": ("filename", "scale"),
    "joint": (
        "name",
        "type",
        "origin",
        "parent",
        "child",
        "axis",
        "limit",
        "mimic",
        "safety_controller",
    ),
    "joint/origin": ("xyz", "rpy", "quat_xyzw"),
    "joint/safety_controller": ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
    "joint/axis": ("xyz",),
    "joint/limit": ("lower", "upper", "velocity", "effort"),
    "joint/mimic": ("joint", "multiplier", "offset"),
}


class Urdf:
    """A parsed robot description. Meshes are read only when asked for."""

    def __init__(self, path: Path | str, substitutions: Substitutions | None = None) -> None:
        self.path, self.substitutions = Path(path), substitutions or Substitutions()
        self._packages = Packages(self.path, self.substitutions.packages)
        root = self._root = read_xml(self.path, self.substitutions)
        self.name = root.get("name", self.path.stem)
        with blamed_on(self.path):
            LINKS.check(max(len(root.findall(tag)) for tag in ("link", "joint")))
            _check_names(root)
            self._links = {text(link, "name"): link for link in root.findall("link")}
            joints = [_read_joint(element) for element in root.findall("joint")]
            self.root_link, self.joints = _sort_tree(joints, list(self._links))
        self._drop_placeholders()

    @property
    def link_names(self) -> list[str]:
        """All links."""
        return list(self._links)

    @property
    def solid_links(self) -> list[str]:
        """The links that have collision geometry."""
        return [name for name, link in self._links.items() if link.find("collision") is not None]

    @property
    def visible_links(self) -> list[str]:
        """The links that have visual geometry."""
        return [name for name, link in self._links.items() if link.find("visual") is not None]

    def inertias(self) -> dict[str, Inertia]:
        """The inertia of each link that has mass, in its frame."""
        found = {}
        for name, link in self._links.items():
            if (element := link.find("inertial")) is not None:
                with blamed_on(f"{self.path}: link {name}"):
                    found[name] = _read_inertia(element)
        return {name: inertia for name, inertia in found.items() if inertia.mass_kg}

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
        """The URDF's text with xacro expanded and absolute paths to the meshes."""
        root = copy.deepcopy(self._root)
        for mesh in root.iterfind("link/*/geometry/mesh"):
            with contextlib.suppress(InputError):  # a reader that has the spheres needs no mesh
                mesh.set("filename", f"file://{self._find_file(text(mesh, 'filename')).resolve()}")
        return tostring(root, encoding="unicode")

    def _drop_placeholders(self) -> None:
        """Exporters write an empty COLLADA file for a link that has no body."""
        for name, link in self._links.items():
            for collision in link.findall("collision"):
                mesh = collision.find("geometry/mesh")
                address = "" if mesh is None else mesh.get("filename", "")
                if address.lower().endswith(".dae") and self._is_empty_collada(address):
                    _log.warning("%s: link %s: %s has no geometry", self.path, name, address)
                    link.remove(collision)

    def _is_empty_collada(self, address: str) -> bool:
        with contextlib.suppress(InputError, OSError):  # which matters only once it is needed
            if (path := self._find_file(address)).stat().st_size < _PLACEHOLDER_BYTES:
                content = path.read_bytes()
                return b"</COLLADA>" in content and not re.search(rb"<\w*geometry\b", content)
        return False

    def _find_file(self, address: str) -> Path:
        try:
            return self._packages.file(address)
        except InputError as error:
            raise InputError(f"mesh {error}") from None


def _check_names(root: Element) -> None:
    """Refuse misspelt or repeated names, which would silently drop what they hold."""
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
        effort = number(limit, "effort", "0")
        axis = numbers(element.find("axis"), "xyz", 3, "1 0 0")
        if kind != "fixed" and not 1e-6 < math.hypot(*axis) < 1e6:
            raise InputError("its axis is zero, or too large to be a direction")
        return Joint(
            name,
            kind,
            text(element.find("parent"), "link"),
            text(element.find("child"), "link"),
            _read_origin(element),
            axis / (math.hypot(*axis) or 1),
            *_soft_range(element.find("safety_controller"), lower, upper),
            (lower, upper),
            number(limit, "velocity", "0"),
            effort if effort > 0 else math.inf,
            _read_speed_cap(element.find("position_based_velocity_limits")),
            name if mimic is None else text(mimic, "joint"),
            number(mimic, "multiplier", "1"),
            number(mimic, "offset", "0"),
        )


def _soft_range(safety: Element | None, lower: float, upper: float) -> tuple[float, float]:
    """The part of a joint's range that lies inside its soft limits."""
    if safety is None or math.isinf(lower):
        return lower, upper
    soft_lower = number(safety, "soft_lower_limit", repr(lower))
    soft_upper = number(safety, "soft_upper_limit", repr(upper))
    if soft_lower == soft_upper == 0:  # what exporters write for none
        return lower, upper
    if lower < upper and not max(lower, soft_lower) < min(upper, soft_upper):
        raise InputError(f"its soft limits {soft_lower:g} to {soft_upper:g} leave it no range")
    return max(lower, soft_lower), min(upper, soft_upper)


def _read_speed_cap(element: Element | None) -> tuple[float, float] | None:
    if element is None:
        return None
    deceleration, offset = number(element, "deceleration_limit"), number(element, "velocity_offset")
    if deceleration <= 0 or offset < 0:
        raise InputError(f"<{element.tag}> needs a positive deceleration, and no negative offset")
    return deceleration, offset


def _read_inertia(element: Element) -> Inertia:
    mass_kg, tensor = number(element.find("mass"), "value", "0"), element.find("inertia")
    xx, xy, xz, yy, yz, zz = (
        number(tensor, f"i{axes}", "0") for axes in ("xx", "xy", "xz", "yy", "yz", "zz")
    )
    if min(mass_kg, xx, yy, zz) < 0:
        raise InputError("its mass or a moment of its inertia is negative")
    about_centre = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return Inertia.about_centre(mass_kg, about_centre).moved(_read_origin(element))


def _sort_tree(joints: list[Joint], links: list[str]) -> tuple[str, Mapping[str, Joint]]:
    """The root link, and the joints with each after its parent's."""
    independent = {joint.name for joint in joints if joint.is_independent}
    for joint in joints:
        if unknown := {joint.parent, joint.child} - set(links):
            raise InputError(f"joint {joint.name} names the unknown link {unknown.pop()}")
        if joint.kind != "fixed" and joint.driver not in independent:
            raise InputError(
                f"joint {joint.name} mimics {joint.driver}, which is not an independent joint"
            )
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
    if origin is not None and "quat_xyzw" in origin.attrib:
        if "rpy" in origin.attrib:
            raise InputError("an <origin> has both rpy and quat_xyzw; give one of them")
        return make_pose(position, numbers(origin, "quat_xyzw", 4))
    if np.abs(angles).max() > 2 * math.tau:
        raise InputError(f'rpy="{text(origin, "rpy")}": {DEGREES}')
    return pose_from_rpy(position, angles)
