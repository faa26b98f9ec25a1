"""Tensor trains in torch: algebra, TT-SVD, TT-cross, conditioning, sampling, files and jobs."""

from tt_core.checkpoint import Checkpoint
from tt_core.cross import CrossOptions, CrossResult, tt_cross
from tt_core.errors import InputError, TtMotionError
from tt_core.grid import Axis, Grid
from tt_core.jobs import run_jobs
from tt_core.sampling import Sampler
from tt_core.svd import tt_svd
from tt_core.tensor_train import TensorTrain
from tt_core.workers import open_executor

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
