"""Matrix steps and sweeps over bare cores, each of shape (left rank, nodes, right rank)."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from tt_core.support.errors import InputError


def check_truncation(max_rank: int | None, tolerance: float) -> None:
    """Refuse a rank below 1 or a negative tolerance."""
    if max_rank is not None and max_rank < 1:
        raise InputError(f"max_rank must be at least 1, not {max_rank}")
    if not tolerance >= 0:
        raise InputError(f"tolerance must not be negative, and is {tolerance}")


def truncated_svd(matrix: Tensor, max_rank: int | None, tolerance: float) -> tuple[Tensor, Tensor]:
    """Orthonormal U and a factor R such that U·R misses by at most `tolerance`·‖matrix‖."""
    u, singular, vh = torch.linalg.svd(matrix, full_matrices=False)
    rank = kept_rank(singular, max_rank, tolerance)
    return u[:, :rank], singular[:rank, None] * vh[:rank]


def kept_rank(singular: Tensor, max_rank: int | None, tolerance: float) -> int:
    """The fewest singular values, at least one, that leave a relative error of `tolerance`."""
    values = singular.cpu().numpy().astype(np.float64)
    if not values[0] > 0:
        return 1
    tail = np.cumsum((values[::-1] / values[0]) ** 2)  # scaled first: squares underflow
    tolerance = max(tolerance, 8 * torch.finfo(singular.dtype).eps)
    return int(np.clip(np.count_nonzero(tail > tolerance**2 * tail[-1]), 1, max_rank))


def reverse(cores: Sequence[Tensor]) -> list[Tensor]:
    """The cores of the same tensor with its axes in reverse order."""
    return [core.permute(2, 1, 0) for core in reversed(cores)]


def orthogonalise(cores: Sequence[Tensor]) -> list[Tensor]:
    """The same tensor with every core but the last left-orthogonal."""
    result = list(cores)
    for k in range(len(result) - 1):
        q, r = torch.linalg.qr(result[k].flatten(0, 1))
        result[k] = q.reshape(*result[k].shape[:2], -1)
        result[k + 1] = torch.tensordot(r, result[k + 1], 1)
    return result


def compress(cores: Sequence[Tensor], max_rank: int | None, tolerance: float) -> list[Tensor]:
    """Truncate every bond by SVD, which leaves left-orthogonal cores of singular vectors."""
    result = reverse(orthogonalise(reverse(cores)))
    per_bond = tolerance / max(len(result) - 1, 1) ** 0.5
    for k in range(len(result) - 1):
        u, rest = truncated_svd(result[k].flatten(0, 1), max_rank, per_bond)
        # A singular vector's sign is arbitrary; making its largest entry positive fixes it.
        signs = u.gather(0, u.abs().argmax(0, keepdim=True)).sign()
        result[k] = (u * signs).reshape(*result[k].shape[:2], -1)
        result[k + 1] = torch.tensordot(rest * signs.T, result[k + 1], 1)
    return result


def peak_normalised(values: Tensor) -> Tensor:
    """Each row divided by its largest magnitude; a row of zeros stays."""
    peak = values.abs().amax(-1, keepdim=True)
    return values / torch.where(peak > 0, peak, 1.0)
