"""Position and orientation constraints: three error components each, and their Jacobian."""

import math

import numpy as np

from tt_core.support.jit import inline, kernel, leaf
from tt_robot.geometry.arrays import Floats, Record, Records
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    compose,
    cross,
    dot,
    length,
    read_pose,
    read_vector,
    relative,
    rotate,
    scale,
    subtract,
    unrotate,
)
from tt_robot.model.kernels.kinematics import place_frames, twist

POSITION, EULER_ANGLES, ROTATION_VECTOR = range(3)
CONSTRAINT = np.dtype(
    [
        ("kind", "i8"),
        ("frame", "i8"),
        ("offset", "f8", 12),  # of the constrained point or link, in the frame
        ("target", "f8", 12),
        ("axes", "f8", 12),  # along which a rotation vector is measured
        ("round_axes", "i8"),  # how many leading components share one radius: 0, 2 or 3
        ("tolerance", "f8", 3),
        ("aim", "f8", 3),  # the part of the tolerance that solvers use
        ("reach", "f8"),  # bound on the error's rate per unit of any one variable
    ],
    align=True,
)
Rates = tuple[Vector, Vector, Vector]


@leaf
def _error(constraint: Record, pose: Pose) -> tuple[Vector, Rates]:
    """The error's components, and each one's rate per (angular) velocity along the base's axes."""
    target = read_pose(constraint["target"])
    x, y, z, origin = relative(target, pose)
    if constraint["kind"] == POSITION:
        return origin, (target[0], target[1], target[2])
    if constraint["kind"] == EULER_ANGLES:
        cos_pitch = max(math.hypot(z[1], z[2]), 1e-6)
        roll, pitch, yaw = (
            math.atan2(-z[1], z[2]),
            math.atan2(z[0], cos_pitch),
            math.atan2(-y[0], x[0]),
        )
        sine, cosine = math.sin(roll), math.cos(roll)
        yaw_rate = rotate(target, (0.0, -sine / cos_pitch, cosine / cos_pitch))
        roll_rate = subtract(target[0], scale(yaw_rate, z[0]))
        return (roll, pitch, yaw), (roll_rate, rotate(target, (0.0, cosine, sine)), yaw_rate)
    turn, axes = rotate(target, _rotation_vector(x, y, z)), read_pose(constraint["axes"])
    rates = _log_rate(axes[0], turn), _log_rate(axes[1], turn), _log_rate(axes[2], turn)
    return unrotate(axes, turn), rates


@inline
def _rotation_vector(x: Vector, y: Vector, z: Vector) -> Vector:
    skew = (y[2] - z[1]) / 2, (z[0] - x[2]) / 2, (x[1] - y[0]) / 2
    cosine = (x[0] + y[1] + z[2] - 1) / 2
    axis = skew
    # The skew part vanishes at a half turn, but the symmetric part holds the axis.
    if cosine < -0.9:
        xy, xz, yz = (x[1] + y[0]) / 2, (x[2] + z[0]) / 2, (y[2] + z[1]) / 2
        if x[0] >= max(y[1], z[2]):
            axis = x[0] - cosine, xy, xz
        else:
            axis = (xy, y[1] - cosine, yz) if y[1] >= z[2] else (xz, yz, z[2] - cosine)
    angle = math.copysign(math.atan2(length(skew), cosine), dot(axis, skew))
    return scale(axis, angle / max(length(axis), 1e-300))


@inline
def _log_rate(axis: Vector, turn: Vector) -> Vector:
    """A row of the inverse left Jacobian of SO(3)."""
    angle, once = max(length(turn), 1e-3), cross(axis, turn)
    curvature = 1 / angle**2 - 1 / (2 * angle * math.tan(angle / 2))
    return add(subtract(axis, scale(once, 0.5)), scale(cross(once, turn), curvature))


@inline
def _placed(constraint: Record, poses: Floats) -> Pose:
    return compose(read_pose(poses[constraint["frame"]]), read_pose(constraint["offset"]))


@inline
def _radius(error: Vector, round_axes: int) -> float:
    return length(error) if round_axes == 3 else math.hypot(error[0], error[1])


@leaf
def constraint_slack(constraint: Record, poses: Floats) -> float:
    """How far the constrained link may still move or turn; negative when it is violated."""
    error, _ = _error(constraint, _placed(constraint, poses))
    tolerance, slack = constraint["tolerance"], np.inf
    if constraint["round_axes"]:
        slack = tolerance[0] - _radius(error, constraint["round_axes"])
    for k in range(constraint["round_axes"], 3):
        spare = tolerance[k] - abs(error[k])
        # Away from zero, angles can change faster than the link turns.
        if constraint["kind"] == ROTATION_VECTOR:
            spare *= 2 / math.pi
        elif constraint["kind"] == EULER_ANGLES and k != 1 and 0 < spare < np.inf:
            upright = (math.pi / 2 - abs(error[1])) / 2
            spare = min(upright, spare * math.sin(upright))
        slack = min(slack, spare)
    return slack


@leaf
def error_sizes(constraint: Record, poses: Floats, sizes: Floats) -> None:
    """Write the three magnitudes that the constraint's tolerances bound."""
    error, _ = _error(constraint, _placed(constraint, poses))
    for k in range(3):
        is_round = k < constraint["round_axes"]
        sizes[k] = _radius(error, constraint["round_axes"]) if is_round else abs(error[k])


@leaf
def constraint_rows(
    frames: Records, constraints: Records, poses: Floats, residuals: Floats, jacobian: Floats
) -> int:
    """Write a residual and its Jacobian row per component outside its aim; return how many."""
    rows = 0
    for constraint in constraints:
        pose = _placed(constraint, poses)
        error, rates = _error(constraint, pose)
        aim, round_axes = read_vector(constraint["aim"], 0), constraint["round_axes"]
        radius = _radius(error, round_axes)
        for k in range(3):
            size = radius if k < round_axes else abs(error[k])
            if aim[k] > 0 and size <= aim[k]:
                continue
            residuals[rows] = error[k] * (1 - aim[k] / size) if aim[k] > 0 else error[k]
            rate = rates[k]
            if aim[k] > 0 and k < round_axes:
                # Moving along a round surface leaves the residual at zero. A solver that is not
                # told so stalls where the surface meets another constraint at a flat angle.
                outward = add(scale(rates[0], error[0]), scale(rates[1], error[1]))
                if round_axes == 3:
                    outward = add(outward, scale(rates[2], error[2]))
                share = aim[k] / size
                rate = add(scale(rate, 1 - share), scale(outward, share * error[k] / size**2))
            for j in range(jacobian.shape[1]):
                jacobian[rows, j] = 0.0
            frame = constraint["frame"]
            while frame:
                linear, angular = twist(frames[frame], poses[frame], pose[3])
                velocity = linear if constraint["kind"] == POSITION else angular
                jacobian[rows, frames[frame]["variable"]] += dot(rate, velocity)
                frame = frames[frame]["parent"]
            rows += 1
    return rows


@kernel
def constraint_slacks(frames: Records, constraints: Records, q: Floats) -> Floats:
    """`constraint_slack` of each configuration and each constraint."""
    poses, slacks = np.empty((len(frames), 12)), np.empty((len(q), len(constraints)))
    for i in range(len(q)):
        place_frames(frames, q[i], poses)
        for c in range(len(constraints)):
            slacks[i, c] = constraint_slack(constraints[c], poses)
    return slacks
