"""Link poses and Jacobians, as functions of the planned joints."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import flatten_pose, inverse, pose_from_rpy, z_along
from tt_robot.model.joint import Joint
from tt_robot.model.kernels.kinematics import FRAME, link_jacobians, link_origins, link_poses

LARGEST_POSITION = 100
"""Beyond this, in radians or metres, float32 would round a joint's position too coarsely."""


class Kinematics:
    """Forward kinematics with the unplanned joints held fixed. `Robot.kinematics` makes it.

    Methods take one configuration or any batch of them, and answer in the base frame.
    """

    def __init__(
        self,
        base_link: str,
        joints: Iterable[Joint],
        joint_names: Sequence[str],
        held: Mapping[str, float],
        ranges: Floats,
    ) -> None:
        self.joint_names = tuple(joint_names)
        self.held = dict(held)
        self.proven_ranges = np.full(ranges.shape, LARGEST_POSITION) * [[-1.0], [1.0]]
        """Lower and upper positions within which `travel`, and so the collision proof, holds."""
        self._mounts = {base_link: (0, np.eye(4))}
        self._flat_mounts: dict[str, tuple[int, Floats]] = {}
        self.T_parent_frame = [np.eye(4)]
        self.travel = [0.0]
        """The farthest that each frame slides from its origin, which is zero if it turns."""
        rows = [(flatten_pose(np.eye(4)), 0, 0, 0.0, 0.0, False)]
        for joint in joints:
            frame, T_frame_parent = self._mounts[joint.parent]
            origin, turn = T_frame_parent @ joint.T_parent_joint, np.eye(4)
            prismatic = joint.kind == "prismatic"
            if joint.kind != "fixed":
                turn = z_along(joint.axis)
            if joint.driver in self.joint_names:
                self._mounts[joint.child] = len(rows), inverse(turn)
                self.T_parent_frame.append(origin @ turn)
                variable = self.joint_names.index(joint.driver)
                span = ranges[:, variable].clip(-LARGEST_POSITION, LARGEST_POSITION)
                if prismatic:
                    self.proven_ranges[:, variable] = span
                ends = joint.multiplier * span + joint.offset
                self.travel.append(float(np.abs(ends).max()) if prismatic else 0.0)
                drive = variable, joint.multiplier, joint.offset
                rows.append((flatten_pose(origin @ turn), frame, *drive, prismatic))
                continue
            value = joint.multiplier * held.get(joint.driver, 0.0) + joint.offset
            motion = pose_from_rpy((0, 0, value * prismatic), (0, 0, value * (not prismatic)))
            self._mounts[joint.child] = frame, origin @ turn @ motion @ inverse(turn)
        self.frames = np.array(rows, FRAME)

    @property
    def extents_m(self) -> list[float]:
        """An upper bound on each frame's distance from the base."""
        extents = [0.0]
        for k, parent in enumerate(self.frames["parent"][1:], 1):
            offset_m = float(np.linalg.norm(self.T_parent_frame[k][:3, 3]))
            extents.append(extents[parent] + offset_m + self.travel[k])
        return extents

    def mount(self, link: str) -> tuple[int, Floats]:
        """The frame that a link is fixed to, 0 if it never moves, and its pose in that frame."""
        if link not in self._mounts:
            raise InputError(f"there is no link {link!r}; the links are {', '.join(self._mounts)}")
        return self._mounts[link]

    def moved_by(self, link: str) -> np.typing.NDArray[np.bool_]:
        """Which of the planned joints move a link."""
        moves, frame = np.zeros(len(self.joint_names), bool), self.mount(link)[0]
        while frame:
            moves[self.frames["variable"][frame]] = True
            frame = self.frames["parent"][frame]
        return moves

    def pose(self, q: ArrayLike, link: str) -> Floats:
        """The link's pose T_base_link, of shape (…, 4, 4)."""
        rows, batch = self.as_rows(q)
        return link_poses(self.frames, *self.flat_mount(link), rows).reshape(*batch, 4, 4)

    def position(self, q: ArrayLike, link: str) -> Floats:
        """The link's origin, of shape (…, 3): faster than `pose`, and good to a micrometre."""
        rows, batch = self.as_rows(q)
        return link_origins(self.frames, *self.flat_mount(link), rows).reshape(*batch, 3)

    def jacobian(self, q: ArrayLike, link: str) -> Floats:
        """The (…, 6, dof) geometric Jacobian of the link's origin: linear rows, then angular."""
        rows, batch = self.as_rows(q)
        jacobians = link_jacobians(self.frames, *self.flat_mount(link), rows)
        return jacobians.reshape(*batch, *jacobians.shape[1:])

    def as_rows(self, q: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """Configurations as the kernels take them, and the shape of their batch."""
        values, dof = np.asarray(q, np.float64, order="C"), len(self.joint_names)
        values = values if values.flags.writeable else values.copy()  # or kernels compile again
        if values.shape == (dof,) and math.isfinite(sum(values.tolist())):
            return values[None], ()
        if values.shape[-1:] != (dof,) or not np.isfinite(values).all():
            raise InputError(f"a configuration must be {dof} finite numbers")
        return values.reshape(-1, dof), values.shape[:-1]

    def flat_mount(self, link: str) -> tuple[int, Floats]:
        """`mount`, with the pose as the twelve numbers that kernels take."""
        if link not in self._flat_mounts:
            frame, T_frame_link = self.mount(link)
            self._flat_mounts[link] = frame, flatten_pose(T_frame_link)
        return self._flat_mounts[link]
