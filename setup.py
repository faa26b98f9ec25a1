"""Puts the data folders into the wheel. Everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithData(build_py):
    """ROS wants these folders at the root, and a wheel wants them inside a package."""

    def run(self) -> None:
        """Copy them to where `tt_robot.resources` looks."""
        super().run()
        if not self.editable_mode:
            for folder in "urdf", "config", "examples/requests":
                self.copy_tree(folder, str(Path(self.build_lib, "tt_robot", "share", folder)))


setup(cmdclass={"build_py": BuildWithData})
