"""Reading mesh files with trimesh, plus checks for the damage that it would overlook."""

import io
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.input_limits import BINARY_BYTES, TRIANGLES
from tt_core.support.text_files import as_utf8, read_bytes
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.gazebo_files import refuse_gazebo

_STL_HEADER_BYTES, _STL_TRIANGLE_BYTES = 84, 50


def read_mesh(path: Path) -> tuple[Floats, NDArray[np.int64]]:
    """A file's vertices in metres, and its triangles. The caller adds the path to errors."""
    import trimesh  # slow to import, and planning among primitives never needs it

    refuse_gazebo(path, "a mesh is STL, OBJ, COLLADA, PLY, OFF or glTF")
    content, kind = read_bytes(path, BINARY_BYTES), path.suffix.lower().lstrip(".")
    if kind == "stl":
        content = _whole_stl(content)
    elif kind in ("obj", "off"):
        content = as_utf8(content)
    elif kind == "dae" and b"<!ENTITY" in as_utf8(content):
        raise InputError("XML entities are not supported")
    try:
        resolver = trimesh.resolvers.FilePathResolver(str(path))
        parts = trimesh.load_scene(io.BytesIO(content), kind, resolver, process=False)
        mesh = parts.to_mesh()
        unit = parts.units if kind == "dae" else None
        scale = trimesh.units.unit_conversion(unit, "meters") if unit else 1.0
    except Exception as error:  # each of trimesh's loaders fails in its own way
        raise InputError(f"cannot be read as a mesh: {error}") from error
    if not len(mesh.faces):
        raise InputError("holds no triangles")
    return np.asarray(mesh.vertices) * scale, np.asarray(mesh.faces)


def _whole_stl(content: bytes) -> bytes:
    if len(content) >= _STL_HEADER_BYTES:
        (count,) = struct.unpack_from("<I", content, _STL_HEADER_BYTES - 4)
        if len(content) == _STL_HEADER_BYTES + count * _STL_TRIANGLE_BYTES:
            TRIANGLES.check(count)
            return content
    text = as_utf8(content).lower()
    if text.count(b"vertex") < 3 or b"endsolid" not in text[text.rfind(b"vertex") :]:
        raise InputError("is truncated, or no STL file")
    return text
