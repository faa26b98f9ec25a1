"""A start and a goal that are typed as options, laid over the fields of a request."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tt_cli.robot_choice import RobotChoice
from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot import Robot, Scene, make_pose
from tt_robot.geometry.transforms import pose_from_rpy, quaternion_of, transform_points
from tt_robot.io.moveit.frame_names import FrameFinder
from tt_robot.io.moveit.state import read_joint_positions
from tt_robot.io.parsing.fields import Field, listing
from tt_robot.model.joint import DEGREES
from tt_robot.problem.frames import SceneFrames

_DOWN_XYZW = 1.0, 0.0, 0.0, 0.0
_FARTHEST_M = 40  # beyond the reach of any robot that loads


@dataclass(frozen=True)
class TypedMotion:
    """The texts of `--to`, `--link`, `--to-joints` and `--from`."""

    poses: Sequence[str] = ()
    links: Sequence[str] = ()
    joints: str | None = None
    start: str | None = None

    def __post_init__(self) -> None:
        if self.poses and self.joints is not None:
            raise InputError("give either --to or --to-joints")
        if self.links and len(self.links) != len(self.poses):
            raise InputError("give one --link for each --to, or none")

    def __bool__(self) -> bool:
        return self.has_goal or self.start is not None

    @property
    def has_goal(self) -> bool:
        """Whether a request file is needless."""
        return bool(self.poses) or self.joints is not None

    def laid_over(self, request: Field, choice: RobotChoice, robot: Robot, scene: Scene) -> Field:
        """Return the request with this start and goal. An empty one starts at rest."""
        state, fields = request["start_state"], dict[str, Any](request.value or {})
        start = read_joint_positions(state["joint_state"], robot)
        if not request:
            rest = robot.named(robot.rest)
            start = {name: rest[name] for name in rest if name not in scene.joint_positions}
        if self.start is not None:
            with blamed_on("--from"):
                start |= _joint_positions(self.start, choice, robot)
        if self.start is not None or not request:
            joint_state = {"name": list(start), "position": list(start.values())}
            fields["start_state"] = {**(state.value or {}), "joint_state": joint_state}
            fields.pop("start_accelerations", None)
        if self.joints is not None:
            with blamed_on("--to-joints"):
                fields["goal_constraints"] = [_joint_goal(self.joints, choice, robot)]
        elif self.poses:
            fields["goal_constraints"] = [self._pose_goal(robot, scene)]
        return Field(fields, request.source)

    def _pose_goal(self, robot: Robot, scene: Scene) -> dict[str, Any]:
        links = self.links or robot.tool_links
        if len(self.poses) > len(links):
            cause = f"--to is given {len(self.poses)} times, but is only for {listing(links)}"
            raise InputError(f"{cause}; choose a --group of more arms")
        known = SceneFrames.of(scene.frames)
        frames = FrameFinder(robot, scene.joint_positions, scene.attachments, known)
        T_base_world = frames.read_fixed(Field(None, "--to"))
        points, turns = [], []
        for link, text in zip(links, self.poses, strict=False):
            frames.read_link(Field(link, "--link"))
            with blamed_on("--to"):
                position, xyzw = _pose(_numbers(text))
                if np.linalg.norm(transform_points(T_base_world, np.array(position))) > _FARTHEST_M:
                    raise InputError("lengths are in metres, and these look like millimetres")
            region = {
                "primitives": [{"type": "sphere", "dimensions": [0.0]}],
                "primitive_poses": [{"position": position}],
            }
            points.append({"link_name": link, "constraint_region": region})
            about_z = {"absolute_z_axis_tolerance": 0.0 if xyzw else math.pi}
            turns.append({"link_name": link, "orientation": xyzw or _DOWN_XYZW, **about_z})
        return {"position_constraints": points, "orientation_constraints": turns}


def _pose(values: list[float]) -> tuple[list[float], list[float] | None]:
    """A position, and a quaternion if an orientation is given."""
    position, turn = values[:3], values[3:]
    if len(values) not in (3, 6, 7):
        forms = "X Y Z, or X Y Z ROLL PITCH YAW, or X Y Z QX QY QZ QW"
        raise InputError(f"needs {forms}, not {len(values)} numbers")
    if len(turn) == 3 and max(map(abs, turn)) > math.tau:
        raise InputError(f"an angle is {max(turn, key=abs):g}; {DEGREES}")
    if not turn:
        return position, None
    pose = pose_from_rpy(position, turn) if len(turn) == 3 else make_pose(position, turn)
    return position, quaternion_of(pose)


def _joint_goal(text: str, choice: RobotChoice, robot: Robot) -> dict[str, Any]:
    positions = _joint_positions(text, choice, robot)
    planned = [name for name in robot.joint_names if name in positions]
    if not planned:
        raise InputError(f"state {text} has none of the planned joints; choose its --group")
    return {"joint_constraints": [{"joint_name": j, "position": positions[j]} for j in planned]}


def _joint_positions(text: str, choice: RobotChoice, robot: Robot) -> dict[str, float]:
    if not re.match(r"\s*[\[(]?\s*[-+−]?[\d.]+(e[-+]?\d+)?([\s,\])]|$)", text, re.IGNORECASE):
        return choice.named_state(robot, text)
    values, names = _numbers(text), robot.joint_names
    if len(values) != len(names):
        raise InputError(f"needs {len(names)} numbers, not {len(values)}: {listing(names)}")
    return {j: robot.joints[j].check_position(q) for j, q in zip(names, values, strict=True)}


def _numbers(text: str) -> list[float]:
    """Numbers with spaces or commas between them, as they are typed or pasted from a list."""
    text = text.strip(" []()").replace("−", "-")
    if re.search(r"\d,\d", text) and re.search(r"\d,?\s", text):
        raise InputError(f"{text!r} is ambiguous; write decimals with a point")
    return [Field(word, "").number() for word in text.replace(",", " ").split()]
