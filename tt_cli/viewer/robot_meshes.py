"""The meshes that a robot's description gives for drawing it."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import trimesh

from tt_cli.viewer.drawing import ARM_COLOUR
from tt_core import InputError
from tt_robot import Box, Cylinder, Shape, Sphere, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import pose_from_rpy
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.xml_files import number, numbers, text

_log = logging.getLogger(__name__)


class Part(NamedTuple):
    """A mesh in its link's frame. One without a colour has a texture."""

    mesh: Any
    colour: Sequence[float] | None


LinkMeshes = Mapping[str, Sequence[Part]]


def link_meshes(files: RobotFiles) -> LinkMeshes:
    """Return each link's visual geometry, or else its collision geometry, if it has any."""
    root = ElementTree.fromstring(Urdf(files.urdf, files.substitutions).portable_text())
    palette = {one.get("name"): one for one in root.iter("material") if len(one)}
    meshes, failures = dict[str, list[Part]](), []
    for link in root.findall("link"):
        for tag in "visual", "collision":
            try:
                parts = [part for one in link.findall(tag) for part in _parts(one, palette)]
            except InputError as error:
                failures.append(f"{link.get('name')}: {error}")
                continue
            if parts:
                meshes[text(link, "name")] = parts
                break
    if failures:
        _log.warning("%d of the robot's shapes are not drawn, as %s", len(failures), failures[0])
    return meshes


def _parts(element: Element, palette: Mapping[str | None, Element]) -> Iterator[Part]:
    material, origin = element.find("material"), element.find("origin")
    if material is not None and not len(material):
        material = palette.get(material.get("name"))
    given = None if material is None else material.find("color")
    colour = ARM_COLOUR if given is None else tuple(numbers(given, "rgba", 4)[:3].clip(0, 1))
    pose = pose_from_rpy(numbers(origin, "xyz", 3, "0 0 0"), numbers(origin, "rpy", 3, "0 0 0"))
    pose = pose @ make_pose(quaternion_xyzw=numbers(origin, "quat_xyzw", 4, "0 0 0 1"))
    for shape in element.findall("geometry/*"):
        if shape.tag == "mesh":
            T_link_mesh = pose @ np.diag([*numbers(shape, "scale", 3, "1 1 1"), 1])
            for mesh in _read_meshes(text(shape, "filename"), T_link_mesh):
                yield Part(mesh, _colour_of(mesh, colour))
        else:
            corners = _primitive(shape).placed(pose).triangles().reshape(-1, 3)
            faces = np.arange(len(corners)).reshape(-1, 3)
            yield Part(trimesh.Trimesh(corners, faces, process=False), colour)


def _primitive(shape: Element) -> Shape:
    match shape.tag:
        case "box":
            return Box(tuple(numbers(shape, "size", 3)))
        case "cylinder":
            return Cylinder(number(shape, "radius"), number(shape, "length"))
        case "sphere":
            return Sphere(number(shape, "radius"))
    raise InputError(f"geometry {shape.tag} is none of box, cylinder, sphere and mesh")


def _read_meshes(address: str, T_link_mesh: Floats) -> list[Any]:
    """The parts of a file, each with its own material, which the collision reader would merge."""
    path = Path(address.removeprefix("file://"))
    if not (address.startswith("file://") and path.is_file()):
        raise InputError(f"{address} was not found")
    try:
        scene = trimesh.load_scene(path, process=False)
        unit = scene.units if path.suffix.lower() == ".dae" else None
        scale = trimesh.units.unit_conversion(unit, "meters") if unit else 1.0
        meshes = [
            one for one in scene.dump() if isinstance(one, trimesh.Trimesh) and len(one.faces)
        ]
        return [one.apply_transform(T_link_mesh @ np.diag([scale] * 3 + [1])) for one in meshes]
    except Exception as error:  # each of trimesh's loaders fails in its own way
        raise InputError(f"{path} cannot be read as a mesh: {error}") from error


def _colour_of(mesh: Any, default: Sequence[float]) -> Sequence[float] | None:
    """As in RViz, a file's own material goes before the description's."""
    if (material := getattr(mesh.visual, "material", None)) is None:
        return default
    if getattr(material, "baseColorTexture", None) is not None:
        return None
    return tuple(np.asarray(material.main_color)[:3] / 255)
