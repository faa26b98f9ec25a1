"""Reading PCD and PLY. Libraries decode them, once the header is known to match the data."""

import io
import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.input_limits import BINARY_BYTES, POINTS

_LONGEST_HEADER_BYTES = 2**16
_MOST_NUMBERS_PER_POINT = 10_000
_LONGEST_EDGE_M = 0.1  # of a scan's triangles, whose corners then stand for the surface


def read_pcd(content: bytes) -> NDArray[Any]:
    """The N×3 coordinates in a PCD file's content."""
    from pypcd4.pypcd4 import MetaData, PointCloud

    header, body = _split(content, rb"^[ \t]*DATA\s[^\n]*(\n|\Z)")
    entries = _pcd_entries(header)
    fields = entries["FIELDS"]
    about = MetaData.parse_header([" ".join([key, *words]) for key, words in entries.items()])
    POINTS.check(about.points)
    if about.width * about.height != about.points:
        raise InputError(f"its header has {about.points} points, as {about.width}×{about.height}")
    if sum(about.count) > _MOST_NUMBERS_PER_POINT:
        raise InputError(f"its header has {sum(about.count)} numbers in one point")
    BINARY_BYTES.check(size := about.points * about.build_dtype().itemsize)

    if not about.points and not body.strip(b"\0\r\n "):
        return np.empty((0, 3))
    if about.data == "ascii":
        _check_count(_count_lines(body), about.points)
        rows = np.loadtxt(io.BytesIO(body), ndmin=2, comments=None)
        if rows.shape[1] != sum(about.count):
            raise InputError(f"has {rows.shape[1]} numbers per point, not {sum(about.count)}")
        return rows[:, np.cumsum([0, *about.count])[[fields.index(axis) for axis in "xyz"]]]
    if about.data == "binary":  # PCL pads with zeros
        held = len(body) if len(body) < size or body[size:].strip(b"\0\r\n") else size
    else:
        _, held = struct.unpack_from("<II", body)
    _check_count(held / about.build_dtype().itemsize, about.points)
    tidy: Any = io.BytesIO(about.compose_header().encode() + body)
    cloud = PointCloud.from_fileobj(tidy)
    return np.column_stack([cloud.pc_data[axis] for axis in "xyz"])


def read_ply(content: bytes) -> NDArray[Any]:
    """The N×3 coordinates in a PLY file's content."""
    from trimesh.exchange.ply import load_ply

    header, body = _split(content, rb"^[ \t]*end_header[^\n]*(\n|\Z)")
    counts = {
        name: int(n) for name, n in re.findall(r"^[ \t]*element\s+(\w+)\s+(\d+)", header, re.M)
    }
    POINTS.check(promised := counts.get("vertex", 0))
    if re.search(r"^[ \t]*format\s+ascii", header, re.M):
        _check_count(_count_lines(body) - sum(counts.values()) + promised, promised)
        body = b"\n".join(line for line in body.splitlines() if line.strip())
    elif sum(counts.values()) > len(body):
        raise InputError("is truncated")
    tidy = "".join(f"{' '.join(line.split())}\n" for line in header.splitlines() if line.strip())
    found = load_ply(io.BytesIO(tidy.encode() + body), fix_texture=False, skip_materials=True)
    points = np.asarray(found.get("vertices", np.empty((0, 3))), np.float32)
    _check_count(len(points), promised)
    if (faces := found.get("faces")) is not None and len(faces):
        edge_m = np.linalg.norm(points[faces] - points[np.roll(faces, 1, 1)], axis=2).max()
        if edge_m > _LONGEST_EDGE_M:
            raise InputError(
                f"is a mesh with edges of {edge_m:.2g} m, too coarse for a cloud; save it as STL"
            )
    return points


def _pcd_entries(header: str) -> dict[str, list[str]]:
    """A header of any version as one of 0.7, with PCL's defaults for what older ones lack."""
    given = {words[0]: words[1:] for words in map(str.split, header.splitlines()) if words}
    fields = given.get("FIELDS") or given.get("COLUMNS", [])
    if not {"x", "y", "z"} <= set(fields):
        raise InputError(f"has the fields {', '.join(fields)}, and needs x, y and z")
    entries = {"FIELDS": fields, "DATA": given["DATA"]}
    for key, default in ("SIZE", "4"), ("TYPE", "F"), ("COUNT", "1"):
        entries[key] = given.get(key, [default] * len(fields))
        if len(entries[key]) != len(fields):
            raise InputError(f"its header has {len(entries[key])} {key} for {len(fields)} fields")
    counts = {key: int(given[key][0]) for key in ("POINTS", "WIDTH", "HEIGHT") if key in given}
    if not counts.keys() & {"POINTS", "WIDTH"}:
        raise InputError("its header has neither POINTS nor WIDTH")
    height = counts.get("HEIGHT") or 1
    points = counts.get("POINTS", counts.get("WIDTH", 0) * height)
    sizes = {"POINTS": points, "WIDTH": counts.get("WIDTH") or points // height, "HEIGHT": height}
    return entries | {key: [str(size)] for key, size in sizes.items()}


def _split(content: bytes, last_line: bytes) -> tuple[str, bytes]:
    if not content.strip():
        raise InputError("is empty")
    if b"\n" not in content:  # text whose lines end in CR alone
        content = content.replace(b"\r", b"\n")
    end = re.search(last_line, content[:_LONGEST_HEADER_BYTES], re.M)
    if end is None:
        raise InputError("is truncated, or of another format: its header has no end")
    return content[: end.end()].decode(errors="replace"), content[end.end() :]


def _count_lines(body: bytes) -> int:
    return sum(not line.isspace() for line in io.BytesIO(body))


def _check_count(held: float, promised: int) -> None:
    if held < promised:
        raise InputError(f"is truncated: it holds {max(int(held), 0)} of {promised} points")
    if held > promised:
        raise InputError(f"holds more than the {promised} points of its header")
