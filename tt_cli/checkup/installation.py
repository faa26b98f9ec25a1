"""Whether the libraries are there, new enough and able to load."""

import importlib.metadata
import importlib.util
import platform
import re
import sys
from collections.abc import Iterator

from tt_cli.checkup.finding import Finding
from tt_cli.checkup.imports import import_errors

LIBRARIES = {
    "cmaes": "cmaes",
    "matplotlib": "matplotlib.figure",
    "numba": "numba",
    "numpy": "numpy",
    "pycollada": "collada",
    "pypcd4": "pypcd4",
    "PyYAML": "yaml",
    "safetensors": "safetensors.numpy",
    "scipy": "scipy.spatial",
    "torch": "torch",
    "tqdm": "tqdm",
    "trimesh": "trimesh",
    "typer": "typer",
    "viser": "viser",
    "xacro": "xacro",
    "xacrodoc": "xacrodoc",
}
"""Each dependency, and a module of it. A colcon build has no record of them."""
_EXTRAS = {"bags": ("rosbags", "ROS 2 bags"), "dask": ("distributed", "--scheduler")}
_BUNDLED = "urdf/panda.urdf.xacro", "config/panda.spheres.json", "examples/requests/reach.yaml"


def check_installation() -> Iterator[Finding]:
    """Check Python, each library, and the bundled files."""
    yield Finding("ok", f"Python {platform.python_version()} at {sys.executable}")
    errors, lowest, faults = import_errors(list(LIBRARIES.values())), _lowest_versions(), []
    for name, module in LIBRARIES.items():
        wanted = f"{name}>={lowest[name]}" if name in lowest else name
        install = f"{sys.executable} -m pip install --upgrade '{wanted}'"
        if module in errors:
            faults.append(Finding("problem", f"{name} does not load: {errors[module]}", install))
        elif (found := _installed(name)) and _release(found) < _release(lowest.get(name, "0")):
            faults.append(Finding("problem", f"{name} {found} is too old", install))
    yield from faults
    if faults:
        return
    versions = ", ".join(f"{name} {_installed(name)}" for name in ("numpy", "numba", "torch"))
    yield Finding("ok", f"all {len(LIBRARIES)} libraries load, among them {versions}")
    yield _bundled_files()
    for extra, (module, use) in _EXTRAS.items():
        if importlib.util.find_spec(module) is None:
            advice = f"if you need that, in the project's folder: pip install '.[{extra}]'"
            yield Finding("note", f"{module} is missing, so {use} cannot be used", advice)


def _bundled_files() -> Finding:
    from tt_cli.version import version
    from tt_core import TtMotionError
    from tt_robot.resources import bundled

    try:
        paths = [bundled(name) for name in _BUNDLED]
    except TtMotionError as error:
        return Finding("problem", str(error), "install the project again, with pip or colcon")
    return Finding("ok", f"tt_motion {version()}, with its robots in {paths[0].parent}")


def _lowest_versions() -> dict[str, str]:
    # colcon installs our messages under the same name, with no requirements.
    installed = importlib.metadata.distributions(name="tt_motion")
    requirements = next(filter(None, (one.requires for one in installed)), [])
    return dict(re.findall(r"^([\w-]+) ?>=([\d.]+)$", "\n".join(requirements), re.MULTILINE))


def _installed(name: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:  # as with a module from ROS or the system
        return ""


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
