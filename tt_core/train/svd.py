"""TT-SVD: the tensor train of a tensor that fits in memory."""

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tt_core.support.errors import InputError
from tt_core.train.grid import Grid
from tt_core.train.linalg import check_truncation, truncated_svd
from tt_core.train.tensor_train import TensorTrain


def tt_svd(
    dense: ArrayLike | Tensor,
    grid: Grid | None = None,
    *,
    max_rank: int | None = None,
    tolerance: float = 0.0,
) -> TensorTrain:
    """Decompose within a relative Frobenius `tolerance`, unless `max_rank` binds first."""
    check_truncation(max_rank, tolerance)
    tensor = torch.as_tensor(dense)
    if not tensor.is_floating_point():
        tensor = tensor.double()
    if tensor.ndim == 0 or tensor.numel() == 0 or not tensor.isfinite().all():
        raise InputError("TT-SVD needs a non-empty tensor of finite values")
    per_bond = tolerance / max(tensor.ndim - 1, 1) ** 0.5
    cores = []
    rest = tensor.reshape(1, -1)
    for size in tensor.shape[:-1]:
        basis, rest = truncated_svd(rest.reshape(len(rest) * size, -1), max_rank, per_bond)
        cores.append(basis.reshape(-1, size, len(rest)))
    return TensorTrain([*cores, rest[:, :, None]], grid)
