"""Reading a scene's `fixed_frame_transforms`."""

from collections.abc import Set

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse
from tt_robot.io.moveit.frame_names import FrameFinder, read_frame_id
from tt_robot.io.parsing.fields import Field
from tt_robot.model.robot import Robot
from tt_robot.problem.frames import BASE_FRAME


def add_fixed_frames(
    transforms: Field, robot: Robot, finder: FrameFinder, stated: dict[str, Floats]
) -> None:
    """Add or move the frames in `stated`, which must be the mapping that `finder` reads.

    MoveIt names the frame in the header and its parent as the child. tf does the reverse, which is
    read too where it cannot be mistaken.
    """
    links, world = {BASE_FRAME, *robot.link_names}, robot.world_frame
    entries = [(*_read_names(stamped), stamped) for stamped in transforms]
    # Other frames may be posed in the world, so the world is placed first.
    entries.sort(key=lambda entry: not {*entry[:2]} <= {*links, world})
    placed: set[str] = set()
    for first, second, stamped in entries:
        pose = stamped["transform"].pose("translation", "rotation")
        if first == second or {first, second} <= links or (not first and second in {*links, world}):
            continue  # MoveIt lists its planning frame, and nothing can move a link
        if first in links and second == world:
            if "" not in stated:  # or the virtual joint has placed the base
                stated[world] = _fixed_pose(first, finder, stamped) @ inverse(pose)
            continue
        name, parent = first, second
        if _is_in_tf_order(first, second, links, world, placed, finder):
            name, parent = second, first
        elif finder.find(second) is None:
            raise stamped.error(f"neither {first} nor {second} is a known frame")
        T_base_frame = _fixed_pose(parent, finder, stamped) @ pose
        is_clear = name not in stated or parent in {*links, world, ""}
        is_clear |= parent in placed and name not in placed
        if not is_clear and not np.allclose(T_base_frame, stated[name], atol=1e-6):
            raise stamped.error(
                f"{first} and {second} are both placed already, so it is unclear which one moves; "
                f"pose it in {world} or {robot.base_link}"
            )
        stated[name] = T_base_frame
        placed.add(name)


def _read_names(stamped: Field) -> tuple[str, str]:
    stamped.allow_only("header", "child_frame_id", "transform")
    return read_frame_id(stamped["header"]), stamped["child_frame_id"].text("").removeprefix("/")


def _is_in_tf_order(
    first: str, second: str, links: Set[str], world: str, placed: Set[str], finder: FrameFinder
) -> bool:
    """Whether the header names the parent: the better known of the two frames."""

    def rank(name: str) -> tuple[bool, ...]:
        return name in links, name in ("", world), name in placed, finder.find(name) is not None

    return bool(second) and rank(first) > rank(second)


def _fixed_pose(name: str, finder: FrameFinder, stamped: Field) -> Floats:
    mount = finder.find(name)
    if mount is None or finder.kinematics.mount(mount.link)[0]:
        raise stamped.error(f"{name} moves with the arm, so no fixed frame can be posed in it")
    return finder.kinematics.mount(mount.link)[1] @ mount.T_link_frame
