"""Inverse kinematics and motion planning, and the general optimisers that they are built on."""

from ttgo_planner.cell_model import CellModel
from ttgo_planner.cell_training import train_cell_model
from ttgo_planner.memory.building import VariedCell
from ttgo_planner.memory.database import MotionDatabase, Origin
from ttgo_planner.memory.memory import MotionMemory
from ttgo_planner.memory.variations import Variation
from ttgo_planner.planner import Planner
from ttgo_planner.results import Configuration, Motion, Result, Status
from ttgo_planner.solvers.modes import Mode
from ttgo_planner.solvers.refiners import refine_by_cmaes, refine_by_gradient, refine_by_slsqp
from ttgo_planner.solvers.tree_search import TreeSearch, TreeSearchOptions
from ttgo_planner.solvers.ttgo import Ttgo

__all__ = [
    "CellModel",
    "Configuration",
    "Mode",
    "Motion",
    "MotionDatabase",
    "MotionMemory",
    "Origin",
    "Planner",
    "Result",
    "Status",
    "TreeSearch",
    "TreeSearchOptions",
    "Ttgo",
    "Variation",
    "VariedCell",
    "refine_by_cmaes",
    "refine_by_gradient",
    "refine_by_slsqp",
    "train_cell_model",
]
