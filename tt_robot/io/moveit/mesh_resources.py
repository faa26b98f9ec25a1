"""Meshes that a scene names by a path or by `package://`, as MotionBenchMaker's scenes do."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.text_files import as_utf8, read_bytes
from tt_robot.geometry.shapes import Mesh
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.packages import Packages
from tt_robot.io.parsing.yaml_files import read_yaml

_LARGE_M = 10.0
_given_packages = ContextVar[Mapping[str, str | Path] | None]("packages", default=None)


@dataclass(frozen=True, eq=False)
class NamedMesh(Mesh):
    """A mesh that knows its file, so that a saved scene can name it again."""

    path: Path
    scale: tuple[float, ...]


@contextlib.contextmanager
def package_folders(packages: Mapping[str, str | Path]) -> Iterator[None]:
    """Meanwhile, scenes and requests find these packages in these folders."""
    token = _given_packages.set(packages)
    try:
        yield
    finally:
        _given_packages.reset(token)


def read_mesh_resource(mesh: Field) -> Mesh:
    """Read `resource`, scaled along each axis by `dimensions`."""
    scale = mesh.allow_only("resource", "dimensions")["dimensions"].vector(default=(1, 1, 1))
    if not scale.all():
        raise mesh["dimensions"].error("scale the mesh, so none may be zero")
    with mesh["resource"].blamed():
        shape = Mesh.load(path := _find(mesh["resource"]), scale)
    # A mesh is a surface, so one in millimetres would lie around the robot and block nothing.
    if (size_m := np.ptp(shape.vertices, axis=0).max()) > _LARGE_M and (scale == 1).all():
        cause = (
            f"is {size_m:.0f} m across; if the file is in millimetres, "
            "set dimensions: [0.001, 0.001, 0.001]"
        )
        if not mesh["dimensions"]:
            raise mesh["resource"].error(f"{cause}, and else [1, 1, 1]")
        mesh["resource"].warn(cause)
    return NamedMesh(shape.vertices, shape.faces, path.resolve(), tuple(scale.tolist()))


def named_mesh_files(path: Path) -> list[Path]:
    """The mesh files that a YAML file names, as far as it can be read."""
    found = []
    with contextlib.suppress(InputError):
        may_name_one = path.is_file() and b"resource" in as_utf8(read_bytes(path))
        pending = [read_yaml(path)] if may_name_one else []
        while pending:
            if isinstance((part := pending.pop()).value, list):
                pending += part
            elif isinstance(part.value, Mapping):
                found += [_find(part["resource"])] if "resource" in part.value else []
                pending += [part[key] for key in part.value]
    return found


def _find(resource: Field) -> Path:
    address = resource.text()
    if "://" in address and not address.startswith(("package://", "file://")):
        raise resource.error(f"{address} is neither a path nor a package:// or file:// address")
    return Packages(Path(resource.source), _given_packages.get()).file(address)
