"""Sampling-based predictive control with feasibility experts, and an arm controller on it."""

from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.simulation import Run, simulate
from ttmpc_controller.solvers.experts import FeasibilityExpert
from ttmpc_controller.solvers.mppi import Mppi, MppiOptions, MppiStep, NonFiniteError, Rollouts
from ttmpc_controller.solvers.samplers import GaussianSampler, ProductOfExperts, ProjectedSampler

__all__ = [
    "ArmController",
    "Command",
    "ControllerOptions",
    "Ending",
    "FeasibilityExpert",
    "GaussianSampler",
    "Mppi",
    "MppiOptions",
    "MppiStep",
    "NonFiniteError",
    "Outcome",
    "ProductOfExperts",
    "ProjectedSampler",
    "Rollouts",
    "Run",
    "simulate",
]
