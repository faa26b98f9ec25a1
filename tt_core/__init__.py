"""Tensor trains in torch: algebra, TT-SVD, TT-cross, conditioning, sampling and files."""

from tt_core.cross import CrossOptions, CrossResult, tt_cross
from tt_core.errors import InputError, TtMotionError
from tt_core.grid import Axis, Grid
from tt_core.sampling import Sampler
from tt_core.svd import tt_svd
from tt_core.tensor_train import TensorTrain

__all__ = [
    "Axis",
    "CrossOptions",
    "CrossResult",
    "Grid",
    "InputError",
    "Sampler",
    "TensorTrain",
    "TtMotionError",
    "tt_cross",
    "tt_svd",
]
