"""Inverse kinematics and motion planning, and the general optimisers that they are built on."""

from typing import TYPE_CHECKING

from tt_core.support.lazy_imports import lazy_exports
from ttgo_planner.planner import Planner
from ttgo_planner.query.results import Configuration, Motion, Result, Status

if TYPE_CHECKING:
    from ttgo_planner.models.cell_model import CellModel
    from ttgo_planner.models.memory.database import MotionDatabase, Origin
    from ttgo_planner.models.memory.motion_memory import MotionMemory
    from ttgo_planner.solvers.modes import Mode
    from ttgo_planner.solvers.refiners import refine_by_cmaes, refine_by_gradient, refine_by_slsqp
    from ttgo_planner.solvers.tree_search import TreeSearch, TreeSearchOptions
    from ttgo_planner.solvers.ttgo import Ttgo
    from ttgo_planner.training.cell_model import train_cell_model
    from ttgo_planner.training.cell_variations import Variation
    from ttgo_planner.training.motion_database import VariedCell
else:  # these need torch
    __getattr__ = lazy_exports(
        __name__,
        {
            "models.cell_model": ["CellModel"],
            "models.memory.database": ["MotionDatabase", "Origin"],
            "models.memory.motion_memory": ["MotionMemory"],
            "solvers.modes": ["Mode"],
            "solvers.refiners": ["refine_by_cmaes", "refine_by_gradient", "refine_by_slsqp"],
            "solvers.tree_search": ["TreeSearch", "TreeSearchOptions"],
            "solvers.ttgo": ["Ttgo"],
            "training.cell_model": ["train_cell_model"],
            "training.cell_variations": ["Variation"],
            "training.motion_database": ["VariedCell"],
        },
    )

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
