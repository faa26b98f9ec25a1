"""`tt_motion/SequenceRequest`: stops made of MoveIt's constraints and gripper translations."""

from pathlib import Path
from typing import Any

from tt_robot.reading.documents import read_source
from tt_robot.reading.fields import Field
from tt_robot.reading.geometry import read_frame
from tt_robot.reading.request import COMMON_KEYS, Frames, read_common, read_constraints
from tt_robot.reading.state import read_joint_positions, read_link
from tt_robot.robot import Robot
from tt_robot.scene import Scene
from tt_robot.sequence import Grasp, SequenceRequest, Stop, StraightMove

_STOP_KEYS = (
    "goal_constraints", "path_constraints", "approach", "retreat",
    "attach", "detach", "support_surface_name", "joint_state",
)  # fmt: skip


def read_sequence(
    source: Path | str | Any, robot: Robot, scene: Scene | None = None
) -> SequenceRequest:
    """Read a sequence from a YAML file, a mapping or a message."""
    data = read_source(source, "sequence").allow_only("stops", *COMMON_KEYS)
    common, frames = read_common(data, robot, scene or Scene())
    stops = [_read_stop(stop.allow_only(*_STOP_KEYS), robot, frames) for stop in data["stops"]]
    with data.blamed():
        return SequenceRequest(stops, **common)


def _read_stop(stop: Field, robot: Robot, frames: Frames) -> Stop:
    attach, grasp = stop["attach"].allow_only("id", "link_name", "touch_links"), None
    if attach["id"] or attach["link_name"]:
        touch_links = frozenset(read_link(link, robot) for link in attach["touch_links"])
        grasp = Grasp(attach["id"].text(), read_link(attach["link_name"], robot), touch_links)
    return Stop(
        [read_constraints(goal, robot, frames) for goal in stop["goal_constraints"]],
        read_constraints(stop["path_constraints"], robot, frames),
        _read_move(stop["approach"], robot, frames),
        _read_move(stop["retreat"], robot, frames),
        grasp,
        stop["detach"].text("") or None,
        stop["support_surface_name"].text("") or None,
        read_joint_positions(stop["joint_state"], robot),
    )


def _read_move(move: Field, robot: Robot, frames: Frames) -> StraightMove | None:
    direction = move.allow_only("direction", "desired_distance", "min_distance")["direction"]
    vector = direction.allow_only("header", "vector")["vector"].vector(default=(0, 0, 0))
    distance = move["desired_distance"].number(0.0)
    if not distance and not vector.any():
        return None
    link = direction["header"]["frame_id"].text("")
    if link not in robot.link_names:
        vector, link = read_frame(direction["header"], frames)[:3, :3] @ vector, ""
    with move.blamed():
        return StraightMove(tuple(vector), distance, link or None)
