"""Three ways to draw MPPI's actions: freely, projected afterwards, or from the feasible ones."""

import math
from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from tt_core import InputError, Sampler
from tt_core.train.tensor_train import on_host
from ttmpc_controller.solvers.experts import Feasibility, FeasibilityExpert

Floats = NDArray[np.float64]
_SURELY_FEASIBLE = 0.9  # an expert interpolates, so a lower value lies at its region's edge
_LEAST_MASS = 1e-30  # so that a feasible action is drawn however far away it lies


class GaussianSampler:
    """Plain MPPI: noise of deviation `sigma` per axis, in opposite pairs, clipped to the bounds."""

    def __init__(
        self, sigma: ArrayLike, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        self._sigma = _checked_sigma(sigma)
        self._lower, self._upper = on_host(lower), on_host(upper)
        if not (self._lower <= self._upper).all():
            raise InputError(f"the actions' bounds {lower!r} and {upper!r} are not a range")
        self.action_size = len(self._sigma)

    def draw(self, step: int, states: Tensor, mean: Tensor, rng: np.random.Generator) -> Tensor:
        """See `ActionSampler`."""
        # In pairs the noise has no mean, so any shift of the draws' mean is due to the bounds.
        half = rng.standard_normal(((len(states) + 1) // 2, self.action_size)) * self._sigma
        noise = np.concatenate([half, -half])[: len(states)]
        return torch.from_numpy((on_host(mean) + noise).clip(self._lower, self._upper)).to(states)

    def admits(self, states: Tensor, actions: Tensor) -> Tensor:
        """See `BoundedSampler`."""
        values = on_host(actions)
        inside = ((self._lower <= values) & (values <= self._upper)).all(1)
        return torch.from_numpy(inside).to(states.device)


class ProjectedSampler:
    """Shrinks each Gaussian action to the largest feasible of `shares` even shares, or to zero."""

    def __init__(self, gaussian: GaussianSampler, feasible: Feasibility, shares: int = 10) -> None:
        if shares < 1:
            raise InputError(f"the line search needs at least one share, not {shares}")
        self._gaussian, self._feasible = gaussian, feasible
        self._shares = torch.arange(1, shares + 1, dtype=torch.float64)[:, None] / shares
        self.action_size = gaussian.action_size

    def draw(self, step: int, states: Tensor, mean: Tensor, rng: np.random.Generator) -> Tensor:
        """See `ActionSampler`."""
        actions, shares = self._gaussian.draw(step, states, mean, rng), self._shares.to(states)
        tried = (shares[:, :, None] * actions).flatten(0, 1)
        allowed = self._feasible(states.repeat(len(shares), 1), tried).reshape(len(shares), -1)
        return actions * (shares * (allowed > 0.5)).amax(0)[:, None]

    def admits(self, states: Tensor, actions: Tensor) -> Tensor:
        """See `BoundedSampler`."""
        return self._feasible(states, actions) > 0.5


class ProductOfExperts:
    """Draws exactly from the Gaussian times the expert, given each rollout's own state.

    `features` maps states to the expert's state axes, where the two differ. Those outside the
    expert's grid count as on its edge. Assign `expert` to change it between steps. The Gaussian
    is cut off where the expert's actions end. With `clip`, its tails land on those ends instead, as
    `GaussianSampler`'s do on its bounds, so that full speed is drawn as often.
    """

    def __init__(
        self,
        expert: FeasibilityExpert,
        sigma: ArrayLike,
        features: Callable[[Tensor], Tensor] | None = None,
        *,
        clip: bool = False,
    ) -> None:
        self._sigma, self._features, self._clip = _checked_sigma(sigma), features, clip
        self.action_size = len(self._sigma)
        self.expert = expert

    @property
    def expert(self) -> FeasibilityExpert:
        """The feasibility model."""
        return self._expert

    @expert.setter
    def expert(self, expert: FeasibilityExpert) -> None:
        if len(expert.actions) != self.action_size:
            raise InputError(
                f"sigma has {self.action_size} values for {len(expert.actions)} actions"
            )
        self._expert, self._sampler = expert, Sampler(expert.train)
        grid, size = expert.train.grid, expert.state_size
        self._state_bounds = grid.lower[:size], grid.upper[:size]
        self._action_bounds = grid.lower[size:], grid.upper[size:]
        self._action_axes = expert.actions.axes

    def draw(self, step: int, states: Tensor, mean: Tensor, rng: np.random.Generator) -> Tensor:
        """See `ActionSampler`."""
        given, factors = self._on_grid(states), []
        for axis, centre, sigma in zip(self._action_axes, mean.tolist(), self._sigma, strict=True):
            scores = (axis.nodes - centre) / sigma
            factors.append(_clipped_masses(scores) if self._clip else _densities(scores))
        return self._sampler.sample(len(states), given=given, factors=factors, rng=rng)

    def admits(self, states: Tensor, actions: Tensor) -> Tensor:
        """See `BoundedSampler`."""
        points = np.hstack([self._on_grid(states), on_host(actions).clip(*self._action_bounds)])
        return self._expert.train(points).to(states) > _SURELY_FEASIBLE

    def _on_grid(self, states: Tensor) -> Floats:
        given = on_host(self._features(states) if self._features else states)
        if given.shape[1] != self._expert.state_size:
            raise InputError(
                f"the expert takes states of {self._expert.state_size}, not {given.shape[1]}"
            )
        return given.clip(*self._state_bounds)


def _densities(scores: Floats) -> Floats:
    """A unit Gaussian at the nodes, relative to its largest value there."""
    squared = np.square(scores)
    return np.exp((squared.min() - squared) / 2)


def _clipped_masses(scores: Floats) -> Floats:
    """The probability that each node is the nearest to a draw from a unit Gaussian."""
    below = torch.special.ndtr(torch.from_numpy((scores[1:] + scores[:-1]) / 2)).numpy()
    return np.diff(below, prepend=0, append=1) + _LEAST_MASS


def _checked_sigma(sigma: ArrayLike) -> Floats:
    values = on_host(sigma)
    if values.ndim != 1 or not values.size or not ((values > 0) & (values < math.inf)).all():
        raise InputError(f"sigma must be one positive number per action axis, not {sigma!r}")
    return values
