"""Reading `tt_motion/SequenceRequest`: stops with MoveIt's constraints and gripper translations."""

from collections.abc import Set
from pathlib import Path
from typing import Any

from tt_robot.geometry.transforms import transform_points
from tt_robot.io.moveit.frame_names import FrameFinder, read_frame_id
from tt_robot.io.moveit.request import COMMON_KEYS, read_common, read_constraints
from tt_robot.io.moveit.state import read_joint_positions, read_link, read_touch_links, read_weight
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_source
from tt_robot.model.robot import Robot
from tt_robot.problem.scene import Scene
from tt_robot.problem.sequence import Grasp, SequenceRequest, Stop, StraightMove

_STOP_KEYS = (
    "goal_constraints", "path_constraints", "approach", "retreat",
    "attach", "detach", "support_surface_name", "joint_state",
    "motion", "arc_point", "blend_radius",
)  # fmt: skip


def read_sequence(
    source: Path | str | Any, robot: Robot, scene: Scene | None = None
) -> SequenceRequest:
    """Read a sequence from a YAML file, a mapping or a message.

    Frames are those of the start. A header that names an object after it was picked up still means
    its first place, and gets a warning. An object that is held at the start can be a `link_name`
    until it is detached.
    """
    data = read_source(source, "sequence").allow_only("stops", *COMMON_KEYS)
    common, frames = read_common(data, robot, scene or Scene())
    held = {*(scene or Scene()).attachments, *common["attachments"]}
    stops = []
    for stop in data["stops"]:
        stops.append(_read_stop(stop.allow_only(*_STOP_KEYS), robot, frames, held))
        if released := stops[-1].detach:
            frames.release(released)
            held.discard(released)
        if grasp := stops[-1].attach:
            frames.grasp(grasp.object)
            held.add(grasp.object)
    with data.blamed():
        return SequenceRequest(stops, **common)


def _read_stop(stop: Field, robot: Robot, frames: FrameFinder, held: Set[str]) -> Stop:
    attach, grasp = stop["attach"].allow_only("id", "link_name", "touch_links", "weight"), None
    if attach["id"] or attach["link_name"]:
        touch_links = read_touch_links(attach["touch_links"], robot, held)
        link, mass_kg = read_link(attach["link_name"], robot), read_weight(attach["weight"])
        grasp = Grasp(attach["id"].text(), link, touch_links, mass_kg)
    parts = (
        [read_constraints(goal, robot, frames) for goal in stop["goal_constraints"]],
        read_constraints(stop["path_constraints"], robot, frames),
        _read_move(stop["approach"], frames),
        _read_move(stop["retreat"], frames),
        grasp,
        stop["detach"].text("") or None,
        stop["support_surface_name"].text("") or None,
        read_joint_positions(stop["joint_state"], robot),
        motion := stop["motion"].text("") or "free",
        _read_arc_point(stop["arc_point"], frames, is_needed=motion == "circular"),
        stop["blend_radius"].number(0.0),
    )
    with stop.blamed():
        return Stop(*parts)


def _read_arc_point(
    stamped: Field, frames: FrameFinder, *, is_needed: bool
) -> tuple[float, ...] | None:
    """A message cannot leave the point out, so the origin of no frame means none."""
    point = stamped.allow_only("header", "point")["point"].vector(default=(0, 0, 0))
    if not (point.any() or (is_needed and read_frame_id(stamped["header"]))):
        return None
    return tuple(transform_points(frames.read_fixed(stamped["header"]), point).tolist())


def _read_move(move: Field, frames: FrameFinder) -> StraightMove | None:
    direction = move.allow_only("direction", "desired_distance", "min_distance")["direction"]
    vector = direction.allow_only("header", "vector")["vector"].vector(default=(0, 0, 0))
    distance = move["desired_distance"].number(0.0)
    if not distance and not vector.any():
        return None
    mount = frames.on_robot(read_frame_id(direction["header"]))
    link, pose = mount or (None, frames.read_fixed(direction["header"]))
    with move.blamed():
        return StraightMove(tuple(pose[:3, :3] @ vector), distance, link)
