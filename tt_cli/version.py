"""The version of the installation."""

import importlib.metadata
from xml.etree import ElementTree


def version() -> str:
    """Return what pip has recorded, or else what the ROS package says."""
    try:
        return importlib.metadata.version("tt_motion")
    except importlib.metadata.PackageNotFoundError:
        from tt_robot.resources import bundled

        return ElementTree.parse(bundled("package.xml")).findtext("version", "unknown")
