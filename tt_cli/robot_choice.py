"""The robot that the options describe, loaded for whichever group a request names."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot import Robot, load_robot
from tt_robot.io.description.robot_files import RobotFiles
from tt_robot.io.parsing.fields import Field, listing
from tt_robot.io.parsing.xml_files import number, read_xml, text
from tt_robot.io.parsing.yaml_files import read_yaml
from tt_robot.resources import BUILT_IN_ROBOTS

REST_STATE = "rest"


@dataclass(frozen=True)
class RobotChoice:
    """The arguments of `load_robot`. Each group is loaded once."""

    name: str
    srdf: Path | None = None
    joint_limits: Path | None = None
    spheres: Path | None = None
    group: str | None = None
    xacro_args: Mapping[str, str] = field(default_factory=dict)
    packages: Mapping[str, Path] = field(default_factory=dict)
    _loaded: dict[str | None, Robot] = field(default_factory=dict, compare=False)

    def files(self) -> RobotFiles:
        """Return the paths of the robot's files."""
        companions = self.srdf, self.joint_limits, self.spheres
        return RobotFiles.find(self.name, *companions, self.xacro_args, self.packages)

    def load(self) -> Robot:
        """Return the robot for `--group`, or else for its default group."""
        return self._load(self.group)

    def for_request(self, request: Field) -> Robot:
        """Return the robot for a request's `group_name`, unless `--group` has chosen already."""
        name = request["group_name"].text("")
        if self.group or not name:
            return self.load()
        if name not in self._loaded:
            groups = [one.get("name", "") for one in self._in_srdf("group")]
            if not groups:  # as for the reader, the name then means nothing
                self._loaded[name] = self.load()
            elif name not in groups:
                cause = f"{name!r} is none of the SRDF's groups {listing(groups)}"
                raise request["group_name"].error(cause)
        return self._load(name)

    def for_request_file(self, path: Path | None) -> Robot:
        """`for_request`, or `load` if the file is faulty, which its reader will report."""
        if path and os.path.isfile(path):  # a pipe can be read only once
            with contextlib.suppress(InputError):
                return self.for_request(read_yaml(path))
        return self.load()

    def named_state(self, robot: Robot, name: str) -> dict[str, float]:
        """Return the joint positions of an SRDF `<group_state>`, or those at `rest`.

        States of several groups may share a name. That of the planned group then wins.
        """
        states = self._in_srdf("group_state")
        named = [one for one in states if one.get("name") == name]
        if not named and name == REST_STATE:
            return robot.named(robot.rest)
        if not named:
            known = dict.fromkeys([*(one.get("name", "") for one in states), REST_STATE])
            raise InputError(f"{name!r} is neither numbers nor one of the states {listing(known)}")
        named.sort(key=lambda state: state.get("group") in robot.group_names)
        with blamed_on(f"state {name}"):
            joints = (joint for state in named for joint in state.findall("joint"))
            values = {text(joint, "name"): joint for joint in joints}
            return {j: number(values[j], "value") for j in values if j in robot.joints}

    def absolute(self) -> RobotChoice:
        """Return the same choice, for a process with another working folder."""
        srdf, limits, spheres = (
            path and path.absolute() for path in (self.srdf, self.joint_limits, self.spheres)
        )
        name = self.name if self.name in BUILT_IN_ROBOTS else os.path.abspath(self.name)
        packages = {name: path.absolute() for name, path in self.packages.items()}
        return replace(
            self, name=name, srdf=srdf, joint_limits=limits, spheres=spheres, packages=packages
        )

    def _load(self, group: str | None) -> Robot:
        if group not in self._loaded:
            self._loaded[group] = load_robot(
                self.name,
                srdf=self.srdf,
                joint_limits=self.joint_limits,
                spheres=self.spheres,
                group=group,
                xacro_args=self.xacro_args,
                packages=self.packages,
            )
        return self._loaded[group]

    def _in_srdf(self, tag: str) -> list[Element]:
        files = self.files()
        return read_xml(files.srdf, files.substitutions).findall(tag) if files.srdf else []
