"""The descriptions, settings and example requests that ship with the package."""

from pathlib import Path

from tt_core import TtMotionError

BUILT_IN_ROBOTS = ("fr3", "fr3_wide", "panda")


def bundled(relative: str) -> Path:
    """The path of a shipped file, such as `config/shelf_cell.yaml`."""
    package = Path(__file__).resolve().parent
    # Inside a wheel, beside the package in a checkout, or in the share folder of a colcon install.
    roots = [
        package / "share",
        package.parent,
        *(above / "share/tt_motion" for above in package.parents),
    ]
    for root in roots:
        if (root / relative).exists():
            return root / relative
    raise TtMotionError(f"the installation is incomplete: {relative} is missing")


def model_name(built_in_robot: str) -> str:
    """The name in a built-in robot's URDF, with which its joints and links begin."""
    return built_in_robot.partition("_")[0]
