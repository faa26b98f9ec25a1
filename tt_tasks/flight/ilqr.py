"""iLQR and linear-quadratic tracking, on a whole batch of flights at once.

In batches of 50 a flight takes about 6 ms. Crocoddyl 3.2 needs these costs as Python callbacks, and
takes 105 ms.
"""

from typing import NamedTuple

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_tasks.flight.flights import GOAL_WEIGHT, MARGIN_M, OBSTACLE_WEIGHT, Flights
from tt_tasks.flight.systems import STEPS, System

_STEP_SIZES = np.array([1, 0.5, 0.2, 0.05, 0.01])
_SETTLED = 1e-4
_TRACKING_WEIGHT, _PINNING_WEIGHT = 50.0, 3e4
_TRACKING_ROUNDS = 3  # with the dynamics as at rest; the later ones take out what that misses


class Flown(NamedTuple):
    """The states and controls of N flights, as N × steps arrays that obey the dynamics."""

    states: Floats
    controls: Floats


def improve(flights: Flights, guess: Flown, iterations: int) -> tuple[Flown, Floats]:
    """Improve a guess by Gauss-Newton iLQR. Also return the costs before and after each step."""
    states, controls = guess.states.copy(), guess.controls.copy()
    costs = np.tile(flights.costs(states[:, None], controls[:, None]), iterations + 1)
    rows, damping = np.arange(len(states)), np.full(len(states), 1e-6)
    for k in range(iterations):
        if not len(rows):
            break
        some, x, u = flights[rows], states[rows], controls[rows]
        distances, normals = some.distances(x[..., :3])
        normals *= (distances < MARGIN_M)[..., None]
        gains, changes = _backward(
            some.system,
            some.system.jacobians(x[:, :-1], u),
            OBSTACLE_WEIGHT * normals.swapaxes(-1, -2) @ normals,
            OBSTACLE_WEIGHT * np.einsum("ntoi,nto->nti", normals, distances - MARGIN_M),
            GOAL_WEIGHT,
            x[:, -1] - some.system.at_rest(some.goals),
            u,
            damping[rows],
        )
        tried = u[:, None] + _STEP_SIZES[:, None, None] * changes[:, None]
        with np.errstate(all="ignore"):  # a step that is too long may send a quadcopter tumbling
            flown = _fly(some.system, some.starts[:, None], tried, gains[:, None], x[:, None])
            outcomes = some.costs(*flown)
        best = np.arange(len(rows)), outcomes.argmin(1)
        gained = costs[rows, k] - outcomes[best]
        better = gained > 0
        states[rows[better]], controls[rows[better]] = (part[best][better] for part in flown)
        costs[rows[better], k + 1 :] = outcomes[best][better, None]
        damping[rows] *= np.where(better, 0.3, 100)
        rows = rows[np.where(better, gained > _SETTLED, damping[rows] < 10)]
    return Flown(states, controls), costs


def track(flights: Flights, paths: Floats) -> Flown:
    """Follow N × steps positions from the start to rest at the goal, wherever they begin or end."""
    system, flown = flights.system, hover(flights)
    resting = system.jacobians(np.zeros(system.state_size), np.zeros(system.control_size))
    for _ in range(_TRACKING_ROUNDS):
        states, controls = flown
        gains, changes = _backward(
            system,
            np.broadcast_to(resting, (1, STEPS, *resting.shape)),
            np.broadcast_to(_TRACKING_WEIGHT * np.eye(3), (1, STEPS + 1, 3, 3)),
            _TRACKING_WEIGHT * (states[..., :3] - paths),
            _PINNING_WEIGHT,
            states[:, -1] - system.at_rest(flights.goals),
            controls,
            np.zeros(1),
        )
        with np.errstate(all="ignore"):
            flown = _fly(system, flights.starts, controls + changes, gains, states)
    return flown


def hover(flights: Flights) -> Flown:
    """The flights that stay at their starts."""
    states = np.repeat(flights.system.at_rest(flights.starts)[:, None], STEPS + 1, 1)
    return Flown(states, np.zeros((len(states), STEPS, flights.system.control_size)))


def _backward(
    system: System,
    jacobians: Floats,
    curvatures: Floats,
    slopes: Floats,
    goal_weight: float,
    misses: Floats,
    controls: Floats,
    damping: Floats,
) -> tuple[Floats, Floats]:
    """The Riccati recursion: feedback gains, and changes of the controls.

    The cost's `curvatures` and `slopes` are by position. Matrices that all flights share may come
    once.
    """
    n, eye = system.state_size, np.eye(system.control_size)
    hessian = np.tile(goal_weight * np.eye(n), (len(jacobians), 1, 1))
    gradient, gains, changes = goal_weight * misses[..., None], [], []
    for t in reversed(range(STEPS)):
        hessian[:, :3, :3] += curvatures[:, t + 1]
        gradient[:, :3, 0] += slopes[:, t + 1]
        transposed = jacobians[:, t].swapaxes(1, 2)
        Q, q = transposed @ hessian @ jacobians[:, t], transposed @ gradient
        inverse = -np.linalg.inv(
            Q[:, n:, n:] + (system.effort_weight + damping[:, None, None]) * eye
        )
        gains.append(inverse @ Q[:, n:, :n])
        changes.append(inverse @ (q[:, n:] + system.effort_weight * controls[:, t, :, None]))
        hessian = Q[:, :n, :n] + Q[:, :n, n:] @ gains[-1]
        hessian = (hessian + hessian.swapaxes(1, 2)) / 2
        gradient = q[:, :n] + Q[:, :n, n:] @ changes[-1]
    return np.stack(gains[::-1], 1), np.stack(changes[::-1], 1)[..., 0]


def _fly(system: System, starts: Floats, controls: Floats, gains: Floats, about: Floats) -> Flown:
    """Roll out the controls, with feedback on the deviation from the states `about`."""
    states = [np.broadcast_to(system.at_rest(starts), (*controls.shape[:-2], system.state_size))]
    applied = []
    for t in range(STEPS):
        off = states[-1] - about[..., t, :]
        applied.append(controls[..., t, :] + (gains[..., t, :, :] @ off[..., None])[..., 0])
        states.append(system.step(states[-1], applied[-1]))
    return Flown(np.stack(states, -2), np.stack(applied, -2))
