"""Bounds on how far points of a robot move per unit of each joint, which the proofs rely on."""

from collections.abc import Sequence

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import transform_spheres
from tt_robot.model.kinematics import Kinematics


def frame_reach(kinematics: Kinematics, frame: int, spheres: Floats) -> Floats:
    """The most metres that spheres fixed to `frame` move per unit of each frame's joint."""
    reach = np.zeros(len(kinematics.frames))
    spheres = spheres.copy()
    while frame:
        if kinematics.frames["prismatic"][frame]:
            reach[frame] = 1.0
            spheres[:, 3] += kinematics.travel[frame]
        else:  # whatever the angle, each sphere stays inside a larger one on the axis
            spheres[:, 3] += np.hypot(spheres[:, 0], spheres[:, 1])
            spheres[:, :2] = 0.0
            reach[frame] = spheres[:, 3].max()
        spheres = transform_spheres(kinematics.T_parent_frame[frame], spheres)
        frame = kinematics.frames["parent"][frame]
    return reach


def per_variable(kinematics: Kinematics, per_frame: Sequence[Floats]) -> Floats:
    """Sum rows of bounds per frame into bounds per planned joint."""
    frames = kinematics.frames
    gearing = np.zeros((len(frames), len(kinematics.joint_names)))
    gearing[np.arange(len(frames)), frames["variable"]] = np.abs(frames["multiplier"])
    return np.reshape(per_frame, (-1, len(frames))) @ gearing
