"""Joint torques and link speeds of sixteen states at a time, by the Newton-Euler recursion.

All vectors are along the base's axes, and each frame's moments are about its own origin.
"""

import math
from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, LaneArray, Records
from tt_robot.geometry.kernels.lanes import WIDTH, load, smallest, spread, store
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    cross,
    dot,
    length,
    load_pose,
    load_vector,
    read_vector,
    rotate,
    scale,
    store_vector,
    subtract,
    unrotate,
)
from tt_robot.model.kernels.kinematics import place_frames_in_lanes

TORQUE, TORQUE_RATE, LINK_SPEED = range(3)
"""The columns of `dynamic_usage`."""
# The rows of a frame's motion and load, three each. Omega is angular velocity, alpha its rate.
_OMEGA, _ALPHA, _VELOCITY, _ACCELERATION, _FORCE, _MOMENT = range(0, 18, 3)
_PIECE_RAD = 0.15  # the most that a joint moves within sixteen samples
_QUINTIC_PIECES = 16  # at least, in a segment whose jerk varies
_CONSTANT_JERK = 0.01  # the variation, relative to the jerk, below which it counts as none


class DynamicsModel(NamedTuple):
    """A robot with its load, and the limits on its dynamics."""

    frames: Records
    inertias: Floats
    """The `Inertia.parameters` of all that is fixed to each frame."""
    gravity: Floats
    limits: Floats
    """The torque and the torque rate of each variable, as rows."""
    points: Floats
    """One row for each point whose speed is limited: its frame, its position, and the limit."""


class _Workspace(NamedTuple):
    states: LaneArray
    """Positions, velocities and accelerations."""
    poses: LaneArray
    motions: LaneArray
    results: LaneArray
    """One block: each variable's torque, and then each point's share of its speed limit."""


@subroutine
def _new_workspace(model: DynamicsModel) -> _Workspace:
    frames, dof = len(model.frames), model.limits.shape[1]
    return _Workspace(
        np.zeros((3, dof, WIDTH), np.float32),
        np.empty((frames, 12, WIDTH), np.float32),
        np.zeros((frames, 18, WIDTH), np.float32),
        np.empty((1, dof + len(model.points), WIDTH), np.float32),
    )


@leaf
def _evaluate(model: DynamicsModel, work: _Workspace) -> None:
    """Fill in the results from the states."""
    motions, dof = work.motions, model.limits.shape[1]
    place_frames_in_lanes(model.frames, work.states, work.poses)
    store_vector(motions, 0, _ACCELERATION, scale(read_vector(model.gravity, 0), -1.0))
    for k in range(1, len(model.frames)):
        _forward_step(model, work, k)
    for j in range(dof):
        store(work.results, 0, j, 0.0)
    for k in range(len(model.frames) - 1, 0, -1):
        _backward_step(model, work, k)
    for p in range(len(model.points)):
        k = int(model.points[p, 0])
        lever = rotate(load_pose(work.poses, k), read_vector(model.points[p], 1))
        turning = cross(load_vector(motions, k, _OMEGA), lever)
        speed = length(add(load_vector(motions, k, _VELOCITY), turning))
        store(work.results, 0, dof + p, speed * (1 / model.points[p, 4]))


@inline
def _forward_step(model: DynamicsModel, work: _Workspace, k: int) -> None:
    """Find a frame's motion from its parent's, and the force and moment that its own mass needs."""
    frame, motions, pose = model.frames[k], work.motions, load_pose(work.poses, k)
    parent = frame["parent"]
    lever = subtract(pose[3], load_vector(work.poses, parent, 9))
    omega, alpha = load_vector(motions, parent, _OMEGA), load_vector(motions, parent, _ALPHA)
    velocity = add(load_vector(motions, parent, _VELOCITY), cross(omega, lever))
    acceleration = add(
        load_vector(motions, parent, _ACCELERATION), _lever_acceleration(omega, alpha, lever)
    )
    joint_velocity = scale(pose[2], frame["multiplier"] * load(work.states, 1, frame["variable"]))
    joint_rate = scale(pose[2], frame["multiplier"] * load(work.states, 2, frame["variable"]))
    coriolis = cross(omega, joint_velocity)
    if frame["prismatic"]:
        velocity = add(velocity, joint_velocity)
        acceleration = add(acceleration, add(joint_rate, scale(coriolis, 2.0)))
    else:
        omega, alpha = add(omega, joint_velocity), add(alpha, add(joint_rate, coriolis))
    store_vector(motions, k, _OMEGA, omega)
    store_vector(motions, k, _ALPHA, alpha)
    store_vector(motions, k, _VELOCITY, velocity)
    store_vector(motions, k, _ACCELERATION, acceleration)

    inertia = model.inertias[k]
    first_moment = rotate(pose, read_vector(inertia, 1))
    force = add(scale(acceleration, inertia[0]), _lever_acceleration(omega, alpha, first_moment))
    euler = add(_momentum(inertia, pose, alpha), cross(omega, _momentum(inertia, pose, omega)))
    store_vector(motions, k, _FORCE, force)
    store_vector(motions, k, _MOMENT, add(euler, cross(first_moment, acceleration)))


@inline
def _lever_acceleration(omega: Vector, alpha: Vector, lever: Vector) -> Vector:
    """The tangential and centripetal acceleration at the end of a lever."""
    return add(cross(alpha, lever), cross(omega, cross(omega, lever)))


@inline
def _momentum(inertia: Floats, pose: Pose, omega: Vector) -> Vector:
    """The inertia tensor, turned by the pose, times a vector."""
    local = unrotate(pose, omega)
    x, y, z = read_vector(inertia, 4), read_vector(inertia, 7), read_vector(inertia, 10)
    return rotate(pose, (dot(x, local), dot(y, local), dot(z, local)))


@inline
def _backward_step(model: DynamicsModel, work: _Workspace, k: int) -> None:
    """Add a frame's load to its variable's torque, and to its parent's load."""
    frame, motions = model.frames[k], work.motions
    parent, variable = frame["parent"], frame["variable"]
    force, moment = load_vector(motions, k, _FORCE), load_vector(motions, k, _MOMENT)
    torque = dot(load_vector(work.poses, k, 6), force if frame["prismatic"] else moment)
    store(work.results, 0, variable, load(work.results, 0, variable) + frame["multiplier"] * torque)
    if parent:
        lever = subtract(load_vector(work.poses, k, 9), load_vector(work.poses, parent, 9))
        moment = add(moment, cross(lever, force))
        store_vector(motions, parent, _FORCE, add(load_vector(motions, parent, _FORCE), force))
        store_vector(motions, parent, _MOMENT, add(load_vector(motions, parent, _MOMENT), moment))


@kernel
def inverse_dynamics(model: DynamicsModel, states: Floats) -> tuple[Floats, Floats]:
    """The torques of N×3×dof states, and the largest share of a link's speed limit in each."""
    work, (count, _, dof) = _new_workspace(model), states.shape
    torques, speed_shares = np.empty((count, dof)), np.zeros(count)
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            for order in range(3):
                for j in range(dof):
                    work.states[order, j, lane] = states[first + lane, order, j]
        _evaluate(model, work)
        for lane in range(lanes):
            for j in range(dof):
                torques[first + lane, j] = work.results[0, j, lane]
            for p in range(dof, work.results.shape[1]):
                share = work.results[0, p, lane]
                speed_shares[first + lane] = max(speed_shares[first + lane], share)
    return torques, speed_shares


@kernel
def dynamic_usage(model: DynamicsModel, bezier: Floats, time: Floats) -> Floats:
    """Sample quintic Bézier segments. Per kind of limit, the result holds the largest share that
    is used, the variable or point that uses it, and the time."""
    work, usage = _new_workspace(model), np.zeros((3, 3))
    powers, places = np.empty((bezier.shape[2], 6)), np.empty((1, 1, WIDTH), np.float32)
    for s in range(len(bezier)):
        pieces, duration = _to_powers(bezier[s], powers), time[s + 1] - time[s]
        for piece in range(pieces):
            for lane in range(WIDTH):
                places[0, 0, lane] = (piece + lane / (WIDTH - 1)) / pieces
            _sample(powers, places, duration, work.states)
            _evaluate(model, work)
            start_s = time[s] + duration * piece / pieces
            _note_usage(model, work.results, start_s, duration / (pieces * (WIDTH - 1)), usage)
    return usage


@leaf
def _to_powers(points: Floats, powers: Floats) -> int:
    """Write a segment's polynomial coefficients, and return into how many pieces to cut it."""
    travel, jerk, jerk_change = 0.0, 1e-12, 0.0
    for j in range(len(powers)):
        c = powers[j]
        for k in range(6):
            c[k] = points[k, j]
        for order in range(1, 6):
            for k in range(5, order - 1, -1):
                c[k] = (c[k] - c[k - 1]) * (6 - order) / order
        for k in range(5):
            travel = max(travel, 5 * abs(points[k + 1, j] - points[k, j]))
        jerk, jerk_change = max(jerk, abs(c[3])), max(jerk_change, 4 * abs(c[4]) + 10 * abs(c[5]))
    least = 1 if jerk_change < _CONSTANT_JERK * jerk + 1e-12 else _QUINTIC_PIECES
    return max(least, math.ceil(travel / _PIECE_RAD))


@inline
def _sample(powers: Floats, places: LaneArray, duration: float, states: LaneArray) -> None:
    u = load(places, 0, 0)
    for j in range(len(powers)):
        position, velocity, half_acceleration = spread(0.0), spread(0.0), spread(0.0)
        for k in range(5, -1, -1):
            half_acceleration = half_acceleration * u + velocity
            velocity = velocity * u + position
            position = position * u + powers[j, k]
        store(states, 0, j, position)
        store(states, 1, j, velocity * (1 / duration))
        store(states, 2, j, half_acceleration * (2 / duration**2))


@inline
def _note_usage(
    model: DynamicsModel, results: LaneArray, start_s: float, step_s: float, usage: Floats
) -> None:
    dof = model.limits.shape[1]
    for j in range(dof):
        peak, change = -smallest(-abs(load(results, 0, j))), 0.0
        for lane in range(1, WIDTH):
            change = max(change, abs(results[0, j, lane] - results[0, j, lane - 1]))
        _keep_largest(usage[TORQUE], peak / model.limits[0, j], j, start_s)
        _keep_largest(usage[TORQUE_RATE], change / (step_s * model.limits[1, j]), j, start_s)
    for p in range(len(model.points)):
        _keep_largest(usage[LINK_SPEED], -smallest(-load(results, 0, dof + p)), p, start_s)


@inline
def _keep_largest(row: Floats, share: float, index: int, time_s: float) -> None:
    if share > row[0]:
        row[0], row[1], row[2] = share, index, time_s
