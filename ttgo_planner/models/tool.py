"""The point of a robot that a fitted model or a Cartesian path is stated for."""

from dataclasses import dataclass

import numpy as np

from tt_robot import Constraints, Kinematics
from tt_robot.geometry.arrays import Floats

FEATURES = 9
_EXACT_RAD = 0.2  # an orientation with this tolerance is as good as given


@dataclass(frozen=True)
class Tool:
    """A link, and a point in its frame."""

    link: str
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)

    def poses(self, kinematics: Kinematics, q: Floats) -> Floats:
        """T_base_tool at configurations: the link's orientation, at the point."""
        poses = kinematics.pose(q, self.link)
        poses[..., 3] = poses @ (*self.offset, 1)
        return poses

    def features(self, kinematics: Kinematics, q: Floats) -> Floats:
        """The tool's position, z axis and x axis at configurations."""
        pose = self.poses(kinematics, q)[..., :3, :]
        return np.concatenate([pose[..., 3], pose[..., 2], pose[..., 0]], -1)

    def wanted(self, goal: Constraints, kinematics: Kinematics) -> Floats | None:
        """The `features` that a goal asks for, with NaN for those that it leaves open.

        None if it does not place the tool. A pose of any link that moves with the tool does.
        """
        values, R_base_frame = np.full(FEATURES, np.nan), None
        frame, T_frame_tool = kinematics.mount(self.link)
        for turned in goal.orientations[:1]:
            own_frame, T_frame_link = kinematics.mount(turned.link)
            x, y, z = (one <= _EXACT_RAD for one in turned.tolerance_rad)
            if own_frame == frame and x and y:
                R_base_frame = turned.target[:3, :3] @ T_frame_link[:3, :3].T
                axes = R_base_frame @ T_frame_tool[:3, :3]
                values[3:6], values[6:] = axes[:, 2], axes[:, 0] if z else np.nan
        for position in goal.positions:
            own_frame, T_frame_link = kinematics.mount(position.link)
            values[:3] = position.region.pose[:3, 3]
            if (position.link, tuple(position.offset)) == (self.link, self.offset):
                return values
            if own_frame == frame and R_base_frame is not None:
                apart = T_frame_tool @ (*self.offset, 1) - T_frame_link @ (*position.offset, 1)
                values[:3] += R_base_frame @ apart[:3]
                return values
        return None
