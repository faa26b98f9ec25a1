"""The base class of the control tasks, and the closed loop that runs one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ttmpc_controller import FeasibilityExpert, Mppi, MppiOptions, ProductOfExperts, Rollouts
from ttmpc_controller.solvers.mppi import ActionSampler


class ControlTask(ABC):
    """One random trial. The class holds the paper's settings; methods take any batch of states."""

    horizon: int
    variance: float
    """The variance of the actions' noise."""
    step_s: float
    max_steps: int
    action_size: int
    max_speed = 1.0
    """The speed limit per axis, in m/s. Every task's action is a velocity."""
    start: Tensor
    target: Tensor

    @abstractmethod
    def __init__(self, rng: np.random.Generator | int = 0) -> None:
        """Draw the start, the target and any obstacles."""

    @abstractmethod
    def dynamics(self, states: Tensor, actions: Tensor) -> Tensor:
        """The next states."""

    @abstractmethod
    def stage_costs(self, rollouts: Rollouts) -> Tensor:
        """The horizon × samples costs of each step's action and of the state it leads to."""

    @abstractmethod
    def penalties(self, states: Tensor) -> Tensor:
        """The horizon × samples penalties for coming within a margin of a crash."""

    @abstractmethod
    def final_costs(self, rollouts: Rollouts) -> Tensor:
        """What each rollout costs beyond its steps, unless it has arrived."""

    @abstractmethod
    def is_feasible(self, states: Tensor, actions: Tensor) -> Tensor:
        """Whether an action is worth sampling."""

    @abstractmethod
    def expert(self) -> FeasibilityExpert:
        """A model of `is_feasible` over `features`, for the world as it is known now."""

    @abstractmethod
    def has_arrived(self, states: Tensor) -> Tensor:
        """Whether the task is done."""

    @abstractmethod
    def has_crashed(self, states: Tensor) -> Tensor:
        """Whether a state touches the real world, seen or not, without any margin."""

    def features(self, states: Tensor) -> Tensor:
        """The expert's state axes."""
        return states

    def look(self, state: Tensor) -> bool:
        """Learn what can be seen from a state, and say whether that was anything new."""
        return False

    def cost(self, rollouts: Rollouts) -> Tensor:
        """MPPI's cost. A rollout pays nothing more once it has arrived."""
        underway = self.has_arrived(rollouts.states).cumsum(0) == 0
        stages = self.stage_costs(rollouts) + self.penalties(rollouts.states[1:])
        return (stages * underway[:-1]).sum(0) + self.final_costs(rollouts) * underway[-1]


@dataclass(frozen=True, eq=False)
class Episode:
    """A trial, as it was executed."""

    states: NDArray[np.float64]
    cost: float
    """The sum of its stage costs, without the penalties for margins."""
    crashed: bool
    success: bool
    """Whether it arrived in time, and never crashed. As in the paper, only steps are tested."""

    @property
    def steps(self) -> int:
        """How many actions it took."""
        return len(self.states) - 1


def run_episode(
    task: ControlTask,
    sampler: ActionSampler,
    options: MppiOptions,
    rng: np.random.Generator | int = 0,
) -> Episode:
    """Steer with MPPI until the task is done, has crashed, or is out of steps."""
    mppi = Mppi(task.dynamics, [task.cost], sampler, options, rng)
    states, actions = [task.start[None]], list[Tensor]()
    while len(actions) < task.max_steps:
        if task.look(states[-1][0]) and isinstance(sampler, ProductOfExperts):
            sampler.expert = task.expert()
        actions.append(mppi.step(states[-1][0]).action[None])
        states.append(task.dynamics(states[-1], actions[-1]))
        if task.has_arrived(states[-1]) or task.has_crashed(states[-1]):
            break
    run = Rollouts(torch.stack(states), torch.stack(actions))
    cost, crashed = float(task.stage_costs(run).sum()), bool(task.has_crashed(states[-1]))
    success = bool(task.has_arrived(states[-1])) and not crashed
    return Episode(run.states[:, 0].numpy(), cost, crashed, success)
