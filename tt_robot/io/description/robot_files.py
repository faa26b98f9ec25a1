"""Finding the files that describe a robot."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tt_core import InputError
from tt_core.support.text_files import as_utf8, read_bytes
from tt_robot.io.description.groups import Group
from tt_robot.io.description.moveit_config import MoveItConfig
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.packages import Packages
from tt_robot.io.parsing.xacro_files import Substitutions
from tt_robot.io.parsing.yaml_files import read_yaml
from tt_robot.resources import BUILT_IN_ROBOTS, bundled, model_name

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RobotFiles:
    """The paths of a URDF and of the files that go with it."""

    urdf: Path
    srdf: Path | None
    joint_limits: Path | None
    spheres: Path | None
    substitutions: Substitutions = field(default_factory=Substitutions)

    @classmethod
    def find(
        cls,
        name_or_urdf: str | Path,
        srdf: str | Path | None = None,
        joint_limits: str | Path | None = None,
        spheres: str | Path | None = None,
        xacro_args: Mapping[str, str] | None = None,
        packages: Mapping[str, str | Path] | None = None,
    ) -> RobotFiles:
        """Locate the files. One that is not given is looked for beside the URDF, by its name.

        The folder of a MoveIt config package may stand for its URDF.
        """
        if name_or_urdf not in BUILT_IN_ROBOTS and name_or_urdf and os.path.isdir(name_or_urdf):
            config = MoveItConfig.open(Path(name_or_urdf))
            noted = config.xacro_args()
            files = cls.find(
                config.urdf(Packages(config.folder / "package.xml", packages)),
                srdf or config.srdf(),
                joint_limits or config.joint_limits(),
                spheres or config.spheres(),
                {**noted, **(xacro_args or {})},
                packages,
            )
            files.substitutions.asked.update(noted)  # only the user's own may be misspelt
            return files
        if name_or_urdf in BUILT_IN_ROBOTS:
            urdf, folder = bundled(f"urdf/{name_or_urdf}.urdf.xacro"), bundled("config")
            stems = [str(name_or_urdf), model_name(str(name_or_urdf))]
        else:
            urdf, folder = Path(name_or_urdf), Path(name_or_urdf).parent
            stems = [urdf.name.removesuffix(".xacro").removesuffix(".urdf")]
            if not urdf.is_file():
                choices = ", ".join(BUILT_IN_ROBOTS)
                raise InputError(f"robot {name_or_urdf} is neither a file nor one of {choices}")

        def companion(given: str | Path | None, *endings: str) -> Path | None:
            beside = (folder / f"{stem}.{ending}" for stem in stems for ending in endings)
            return Path(given) if given else next(filter(Path.is_file, beside), None)

        return cls(
            urdf,
            companion(srdf, "srdf", "srdf.xacro"),
            companion(joint_limits, "joint_limits.yaml"),
            companion(spheres, "spheres.json"),
            Substitutions(xacro_args or {}, packages or {}),
        )

    def read_limits(self, arm: Group) -> Field:
        """The content of the limits file, or else of MoveIt's joint_limits.yaml beside the URDF."""
        if self.joint_limits:
            return _without_node(read_yaml(self.joint_limits))
        if (beside := self.urdf.with_name("joint_limits.yaml")).is_file():
            content = as_utf8(read_bytes(beside))
            if any(name.encode() in content for name in arm.joint_names):
                return _without_node(read_yaml(beside))
            _log.warning("%s: names none of the planned joints, so it is not used", beside)
        return Field(None, str(self.urdf))


def _without_node(limits: Field) -> Field:
    """The limits themselves, also where they are written as parameters of move_group."""
    level = limits
    while isinstance(level.value, Mapping):
        if "joint_limits" in level.value:
            return level
        if "robot_description_planning" in level.value:
            return level["robot_description_planning"]
        if len(level.value) != 1:
            break
        level = level[next(iter(level.value))]
    return limits
