"""The files of a MoveIt config package, found as MoveIt's own launch files find them."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from tt_core import InputError
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.packages import Packages
from tt_robot.io.parsing.yaml_files import read_yaml

_FOLDERS = "config", "urdf", "srdf", "."


@dataclass(frozen=True)
class MoveItConfig:
    """A package's folder, and what the Setup Assistant has noted in it, if anything."""

    folder: Path
    notes: Field

    @classmethod
    def open(cls, folder: Path) -> "MoveItConfig":
        """Read the folder's `.setup_assistant`."""
        path = folder / ".setup_assistant"
        notes = Field(None, str(path))
        if path.is_file():
            notes = read_yaml(path, allows_repeated_keys=True)  # which MoveIt 2's assistant writes
        return cls(folder, notes["moveit_setup_assistant_config"])

    def urdf(self, packages: Packages) -> Path:
        """The description that the package was made for, or its own wrapper around that."""
        noted = self._section("urdf")
        if not noted["relative_path"]:
            if found := self._only("--robot", "*.urdf.xacro", "*.urdf"):
                return found
            raise InputError(
                f"{self.folder}: has no URDF, and no .setup_assistant that names one; give the URDF"
                " as the robot, and this package's files with --srdf and --joint-limits"
            )
        if srdf := self._section("srdf")["relative_path"].text(""):
            name = Path(srdf).name.partition(".")[0]
            if (wrapper := self.folder / f"config/{name}.urdf.xacro").is_file():
                return wrapper
        package, inside = noted["package"].text(""), noted["relative_path"].text()
        with noted.blamed():
            return packages.file(f"package://{package}/{inside}" if package else inside)

    def srdf(self) -> Path | None:
        """The SRDF, if the package has one."""
        if noted := self._section("srdf")["relative_path"].text(""):
            for path in self.folder / noted, self.folder / f"{noted}.xacro":
                if path.is_file():
                    return path
        return self._only("--srdf", "*.srdf", "*.srdf.xacro")

    def joint_limits(self) -> Path | None:
        """The limits file, if the package has one."""
        return self._only("--joint-limits", "joint_limits.yaml", "*/joint_limits.yaml")

    def spheres(self) -> Path | None:
        """A file that `ttmotion spheres` has written into the package."""
        return self._only("--spheres", "*.spheres.json")

    def xacro_args(self) -> dict[str, str]:
        """The arguments with which the Setup Assistant read the description."""
        noted = self._section("urdf")["xacro_args"]
        try:
            words = shlex.split(noted.text(""))
        except ValueError as error:
            raise noted.error(str(error)) from None
        return {word.partition(":=")[0]: word.partition(":=")[2] for word in words if ":=" in word}

    def _section(self, name: str) -> Field:
        return self.notes[name] or self.notes[name.upper()]  # as ROS 1 writes it

    def _only(self, option: str, *patterns: str) -> Path | None:
        for pattern in patterns:
            for folder in _FOLDERS:
                found = sorted((self.folder / folder).glob(pattern))
                found = [path for path in found if "macro" not in path.name]
                if len(found) > 1:
                    names = ", ".join(str(path.relative_to(self.folder)) for path in found)
                    raise InputError(f"{self.folder}: has {names}; choose one with {option}")
                if found:
                    return found[0]
        return None
