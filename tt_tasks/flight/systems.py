"""Flight dynamics. A state begins with position and velocity; at rest, all else is zero."""

from abc import ABC, abstractmethod

import numpy as np

from tt_robot.geometry.arrays import Floats

STEP_S, STEPS = 0.05, 50
_GRAVITY, _DIFFERENCE = 9.81, 1e-6


class System(ABC):
    """A flying system. Zero controls hold it at rest, and methods take any batch."""

    state_size: int
    control_size: int
    effort_weight: float

    @abstractmethod
    def step(self, states: Floats, controls: Floats) -> Floats:
        """The states after `STEP_S`."""

    def at_rest(self, positions: Floats) -> Floats:
        """The states at rest at these positions."""
        states = np.zeros((*positions.shape[:-1], self.state_size))
        states[..., :3] = positions
        return states

    def jacobians(self, states: Floats, controls: Floats) -> Floats:
        """The Jacobians of a step by the state and then the control, from forward differences."""
        point = np.concatenate([states, controls], -1)[..., None, :]
        near = point + _DIFFERENCE * np.eye(point.shape[-1] + 1, point.shape[-1])
        after = self.step(near[..., : self.state_size], near[..., self.state_size :])
        return ((after[..., :-1, :] - after[..., -1:, :]) / _DIFFERENCE).swapaxes(-1, -2)


class PointMass(System):
    """A double integrator."""

    state_size, control_size, effort_weight = 6, 3, 0.01

    def step(self, states: Floats, controls: Floats) -> Floats:
        """See `System`."""
        velocity = states[..., 3:] + STEP_S * controls
        return np.concatenate([states[..., :3] + STEP_S * velocity, velocity], -1)

    def jacobians(self, states: Floats, controls: Floats) -> Floats:
        """The Jacobians of a step, which are the same in every state."""
        constant = super().jacobians(np.zeros(6), np.zeros(3))
        return np.broadcast_to(constant, (*states.shape, 9))


class Quadcopter(System):
    """A quadcopter of 1 kg, whose controls are the four rotors' thrusts in newtons.

    Its state goes on with roll, pitch and yaw, and then the body's rates.
    """

    state_size, control_size, effort_weight = 12, 4, 0.1
    _INERTIA = np.array([0.01, 0.01, 0.02])
    _TORQUES = np.array([[0, -0.15, 0.02], [0.15, 0, -0.02], [0, 0.15, 0.02], [-0.15, 0, -0.02]])

    def step(self, states: Floats, controls: Floats) -> Floats:
        """The next states, by semi-implicit Euler integration."""
        angles, rates = states[..., 6:9], states[..., 9:]
        (sr, sp, sy), (cr, cp, cy) = (np.moveaxis(f(angles), -1, 0) for f in (np.sin, np.cos))
        thrust = _GRAVITY + controls.sum(-1)
        up = cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr
        velocity = states[..., 3:6] + STEP_S * (
            np.stack(up, -1) * thrust[..., None] - (0, 0, _GRAVITY)
        )
        torque = controls @ self._TORQUES - np.cross(rates, self._INERTIA * rates)
        rates = rates + STEP_S * torque / self._INERTIA
        p, q, r = np.moveaxis(rates, -1, 0)
        yawing = (q * sr + r * cr) / cp
        angles = angles + STEP_S * np.stack([p + yawing * sp, q * cr - r * sr, yawing], -1)
        return np.concatenate([states[..., :3] + STEP_S * velocity, velocity, angles, rates], -1)
