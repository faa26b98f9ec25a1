"""A problem from its files, and from what the options say in their place."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tt_cli.analysis.problem import Problem
from tt_cli.problems.typed_motion import TypedMotion
from tt_cli.robot_choice import RobotChoice
from tt_core import InputError
from tt_robot import Scene, read_request, read_scene, read_sequence
from tt_robot.io.moveit.mesh_resources import package_folders
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_yaml

_ONLY_IN_REQUESTS = {"goal_constraints", "stops", "start_state"}


@dataclass(frozen=True)
class ProblemSource:
    """Where one problem comes from. Without a scene there is no obstacle."""

    scene: Path | None
    request: Path | None
    typed: TypedMotion = field(default_factory=TypedMotion)

    @classmethod
    def of_arguments(
        cls, first: Path | None, second: Path | None, typed: TypedMotion, *, is_sequence: bool
    ) -> "ProblemSource":
        """Tell the scene from the request. A lone file may be either."""
        if first and not second and _is_request(first):
            first, second = None, first
        if not (second or typed.has_goal):
            goal = "; or a goal, as in --to 0.5 0.1 0.3" * (not is_sequence)
            raise InputError(f"give either SCENE and REQUEST, or --batch FILE{goal}")
        return cls(first, second, typed)

    def read(self, choice: RobotChoice, base: Scene | None, *, is_sequence: bool) -> Problem:
        """Read the problem, with its scene laid over any `base`."""
        fields = read_yaml(self.request) if self.request else Field(None, "")
        robot, read = choice.for_request(fields), read_sequence if is_sequence else read_request
        with package_folders(choice.packages):
            scene = read_scene(self.scene or {}, robot, base)
            if self.typed:
                fields = self.typed.laid_over(fields, choice, robot, scene)
            request = read(fields, robot, scene)
        group = choice.group or fields["group_name"].text("")
        return Problem(robot, scene, request, group if group in robot.group_names else "")


def _is_request(path: Path) -> bool:
    if os.path.isfile(path):  # a pipe can be read only once
        with contextlib.suppress(InputError):
            content = read_yaml(path).value
            return isinstance(content, Mapping) and not _ONLY_IN_REQUESTS.isdisjoint(content)
    return False
