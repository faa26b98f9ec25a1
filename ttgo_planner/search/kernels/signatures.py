"""What tells paths apart: their lengths, and how far their tips' paths are from each other."""

import math

import numpy as np

from tt_core.support.jit import kernel
from tt_robot.geometry.arrays import Floats, Floats32, Records
from tt_robot.geometry.kernels.lanes import WIDTH, load_span, smallest, spread, store_span
from tt_robot.geometry.kernels.linear import distance
from tt_robot.geometry.kernels.vectors import load_pose, read_vector, transform
from tt_robot.model.kernels.kinematics import place_frames_in_lanes
from tt_robot.motion.kernels.spline import spline_point

PATH_POINTS = 4 * WIDTH


@kernel
def trace_path(
    frames: Records, frame: int, offset: Floats, points: Floats, is_spline: bool
) -> tuple[Floats, Floats32, float]:
    """A path as `PATH_POINTS` configurations, the 3×N path of a link's origin, and the length.

    `points` are a spline's control points, or else those configurations already.
    """
    dof, length_rad = points.shape[1], 0.0
    path = np.empty((PATH_POINTS, dof)) if is_spline else points
    tips, q = np.empty((3, PATH_POINTS), np.float32), np.empty((1, dof, WIDTH), np.float32)
    poses = np.empty((len(frames), 12, WIDTH), np.float32)
    for first in range(0, PATH_POINTS, WIDTH):
        for i in range(first, first + WIDTH):
            if is_spline:
                spline_point(points, i / (PATH_POINTS - 1), 0, path[i])
            length_rad += distance(path[i], path[max(i - 1, 0)])
            for j in range(dof):
                q[0, j, i - first] = path[i, j]
        place_frames_in_lanes(frames, q, poses)
        tip = transform(load_pose(poses, frame), read_vector(offset, 9))
        for axis in range(3):
            store_span(tips[axis], first, tip[axis])
    return path, tips, length_rad


@kernel
def farthest_point(points: Floats32, others: Floats32) -> tuple[int, float]:
    """Which of 3×N points is farthest from its nearest other one, and how far.

    The number of others is a multiple of sixteen.
    """
    farthest, largest = 0, -1.0
    for i in range(points.shape[1]):
        least = spread(np.inf)
        for first in range(0, others.shape[1], WIDTH):
            squared = spread(0.0)
            for axis in range(3):
                apart = load_span(others[axis], first) - points[axis, i]
                squared += apart * apart
            least = min(least, squared)
        if smallest(least) > largest:
            farthest, largest = i, smallest(least)
    return farthest, math.sqrt(largest)
