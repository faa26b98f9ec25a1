"""Tensor trains in torch: algebra, TT-SVD, TT-cross, conditioning, sampling, files and jobs."""

from typing import TYPE_CHECKING

from tt_core.jobs.checkpoint import Checkpoint
from tt_core.jobs.executors import open_executor
from tt_core.jobs.runner import run_jobs
from tt_core.support.errors import InputError, TtMotionError
from tt_core.support.lazy_imports import lazy_exports
from tt_core.train.grid import Axis, Grid

if TYPE_CHECKING:
    from tt_core.train.cross import CrossOptions, CrossResult, tt_cross
    from tt_core.train.sampling import Sampler
    from tt_core.train.svd import tt_svd
    from tt_core.train.tensor_train import TensorTrain
else:  # these need torch
    __getattr__ = lazy_exports(
        __name__,
        {
            "train.cross": ["CrossOptions", "CrossResult", "tt_cross"],
            "train.sampling": ["Sampler"],
            "train.svd": ["tt_svd"],
            "train.tensor_train": ["TensorTrain"],
        },
    )

__all__ = [
    "Axis",
    "Checkpoint",
    "CrossOptions",
    "CrossResult",
    "Grid",
    "InputError",
    "Sampler",
    "TensorTrain",
    "TtMotionError",
    "open_executor",
    "run_jobs",
    "tt_cross",
    "tt_svd",
]
