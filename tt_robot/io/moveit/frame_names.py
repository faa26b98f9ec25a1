"""Resolving the frame names in headers and `link_name` fields."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse
from tt_robot.io.parsing.fields import Field, listing
from tt_robot.model.robot import Robot
from tt_robot.problem.frames import BASE_FRAME, SceneFrames, object_frames
from tt_robot.problem.scene import Attachment

_HEADER_KEYS = ("frame_id", "stamp", "seq")


class Mount(NamedTuple):
    """A frame, as the link that it is fixed to and its pose in that link."""

    link: str
    T_link_frame: Floats


def read_frame_id(header: Field) -> str:
    """The name in a `Header`, without the leading slash of ROS 1."""
    return header.allow_only(*_HEADER_KEYS)["frame_id"].text("").removeprefix("/")


class FrameFinder:
    """Looks a name up in MoveIt's order: links, attached objects, world objects, fixed frames.

    A subframe is named `id/name`. An object with one shape and no `pose` has that shape's frame.
    The finder keeps no copy of the mappings, so it follows a scene that is being edited.
    """

    def __init__(
        self,
        robot: Robot,
        joint_positions: Mapping[str, float],
        attachments: Mapping[str, Attachment],
        frames: SceneFrames,
    ) -> None:
        self._robot, self._positions = robot, joint_positions
        self._attachments, self._frames = attachments, frames
        self._links = frozenset(robot.link_names)
        self._released: set[str] = set()
        self._grasped: set[str] = set()
        self.kinematics = robot.kinematics(joint_positions)

    def release(self, name: str) -> None:
        """Stop finding an attached object that a sequence leaves at a pose yet to be planned."""
        self._released.add(name)

    def grasp(self, name: str) -> None:
        """Warn from now on of a header that names a world object that a sequence has picked up."""
        self._grasped.add(name)

    def on_robot(self, name: str) -> Mount | None:
        """The link, attached object or subframe of one with this name, if there is any."""
        if name in self._links:
            return Mount(name, np.eye(4))
        for owner, subframe in _owners(name):
            if owner not in self._released and (held := self._attachments.get(owner)):
                pose = object_frames(held.frames, held.shapes).get(subframe)
                if pose is not None:
                    return Mount(held.link, pose)
        return None

    def find(self, name: str) -> Mount | None:
        """The frame with this name, if there is any."""
        base, frames = self._robot.base_link, self._frames
        if name == BASE_FRAME:
            return Mount(base, np.eye(4))
        if mount := self.on_robot(name):
            return mount
        for owner, subframe in _owners(name):
            if owner not in self._attachments and subframe in frames.of_objects.get(owner, ()):
                return Mount(base, frames.of_objects[owner][subframe])
        if name in frames.stated:
            return Mount(base, frames.stated[name])
        return Mount(base, np.eye(4)) if name in ("", self._robot.world_frame) else None

    def read_link(self, name: Field) -> Mount:
        """The frame that a constraint's `link_name` means."""
        if mount := self.on_robot(name.text().removeprefix("/")):
            return mount
        links = ", ".join(self._robot.link_names)
        raise name.error(
            f"{name.text()!r} is none of the links {links}, nor an attached object or its subframe"
        )

    def read_fixed(self, header: Field) -> Floats:
        """The pose in the base of a header's frame, which no planned joint may move."""
        mount = self._read(header)
        frame, T_frame_link = self.kinematics.mount(mount.link)
        if frame:
            raise header["frame_id"].error(
                f"{read_frame_id(header)!r} moves with the arm, and is none of the fixed frames "
                + self._fixed_names()
            )
        return T_frame_link @ mount.T_link_frame

    def read_in(self, link: str, header: Field) -> Floats:
        """The pose of a header's frame in `link`, at the state's joint positions."""
        mount = self._read(header)
        if mount.link == link:
            return mount.T_link_frame.copy()
        with header["frame_id"].blamed():
            return self.between(link, mount.link) @ mount.T_link_frame

    def between(self, link: str, other: str) -> Floats:
        """The pose of link `other` in `link`, at the state's joint positions."""
        if link == other:
            return np.eye(4)
        (frame, pose), (other_frame, other_pose) = map(self.kinematics.mount, (link, other))
        if frame != other_frame:
            try:
                q = self._robot.configuration(self._positions)
            except InputError as error:
                cause = f"the pose of {other} in {link} depends on the joint state, and {error}"
                raise InputError(cause) from None
            pose, other_pose = self.kinematics.pose(q, link), self.kinematics.pose(q, other)
        return inverse(pose) @ other_pose

    def _read(self, header: Field) -> Mount:
        if mount := self.find(name := read_frame_id(header)):
            for owner in self._grasped.intersection(owner for owner, _ in _owners(name)):
                header["frame_id"].warn(f"means where {owner} was before it was picked up")
            return mount
        raise header["frame_id"].error(
            f"{name!r} is none of the fixed frames {self._fixed_names()}"
        )

    def _fixed_names(self) -> str:
        links = [link for link in self._robot.link_names if not self.kinematics.mount(link)[0]]
        others = SceneFrames(self._frames.stated, self._frames.of_objects)
        return listing(filter(None, dict.fromkeys([self._robot.world_frame, *links, *others])))


def _owners(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read a name as an object and its subframe, since both may hold slashes."""
    yield name, ""
    yield from ((name[:k], name[k + 1 :]) for k, mark in enumerate(name[:-1]) if mark == "/")
