"""Joint torques and link speeds of sixteen states at a time, by the Newton-Euler recursion.

All vectors are along the base's axes, and each frame's moments are about its own origin.
"""

from typing import NamedTuple

import numpy as np

from tt_core.support.jit import inline, kernel, leaf, subroutine
from tt_robot.geometry.arrays import Floats, Floats32, LaneArray, Records
from tt_robot.geometry.kernels.lanes import WIDTH, load, pick, spread, store
from tt_robot.geometry.kernels.vectors import (
    Pose,
    Vector,
    add,
    cross,
    dot,
    fill_lanes,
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

# The rows of a frame's motion and load, three each. Omega is angular velocity, alpha its rate.
_OMEGA, _ALPHA, _VELOCITY, _ACCELERATION, _FORCE, _MOMENT = range(0, 18, 3)


class DynamicsModel(NamedTuple):
    """A robot with its load, and the limits on its dynamics."""

    frames: Records
    inertias: Floats32
    """The `Inertia.parameters` of all that is fixed to each frame."""
    gravity: Floats
    limits: Floats
    """The torque and the torque rate of each variable, as rows."""
    points: Floats
    """One row for each point whose speed is limited: its frame, its position, and the limit."""


class DynamicsWorkspace(NamedTuple):
    """Scratch arrays of one thread."""

    states: LaneArray
    """Positions, velocities and accelerations."""
    poses: LaneArray
    motions: LaneArray
    results: LaneArray
    """One block: each variable's torque, and then each point's share of its speed limit."""


@subroutine
def new_dynamics_workspace(model: DynamicsModel) -> DynamicsWorkspace:
    """Allocate the scratch arrays for sixteen states."""
    frames, dof = len(model.frames), model.limits.shape[1]
    return DynamicsWorkspace(
        np.zeros((3, dof, WIDTH), np.float32),
        np.empty((frames, 12, WIDTH), np.float32),
        np.zeros((frames, 18, WIDTH), np.float32),
        np.empty((1, dof + len(model.points), WIDTH), np.float32),
    )


@leaf
def evaluate_dynamics(model: DynamicsModel, work: DynamicsWorkspace) -> None:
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
def _forward_step(model: DynamicsModel, work: DynamicsWorkspace, k: int) -> None:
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
def _momentum(inertia: Floats32, pose: Pose, omega: Vector) -> Vector:
    """The inertia tensor, turned by the pose, times a vector."""
    local = unrotate(pose, omega)
    x, y, z = read_vector(inertia, 4), read_vector(inertia, 7), read_vector(inertia, 10)
    return rotate(pose, (dot(x, local), dot(y, local), dot(z, local)))


@inline
def _backward_step(model: DynamicsModel, work: DynamicsWorkspace, k: int) -> None:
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
    work, (count, _, dof) = new_dynamics_workspace(model), states.shape
    torques, speed_shares = np.empty((count, dof)), np.zeros(count)
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            for order in range(3):
                for j in range(dof):
                    work.states[order, j, lane] = states[first + lane, order, j]
        evaluate_dynamics(model, work)
        for lane in range(lanes):
            for j in range(dof):
                torques[first + lane, j] = work.results[0, j, lane]
            for p in range(dof, work.results.shape[1]):
                share = work.results[0, p, lane]
                speed_shares[first + lane] = max(speed_shares[first + lane], share)
    return torques, speed_shares


@kernel
def holding_shares(model: DynamicsModel, q: Floats) -> Floats:
    """For each configuration, the largest share of a torque limit that the arm needs to rest."""
    work, shares = new_dynamics_workspace(model), np.empty(len(q))
    for first in range(0, len(q), WIDTH):
        count, largest = fill_lanes(work.states, q, first), spread(0.0)
        evaluate_dynamics(model, work)
        for j in range(q.shape[1]):
            largest = max(largest, abs(load(work.results, 0, j)) * (1 / model.limits[0, j]))
        for lane in range(count):
            shares[first + lane] = pick(largest, lane)
    return shares
