"""TT-SVD of a dense field, run from its two outer axes by way of their Gram matrices.

These are as small as an axis is long, which makes it far quicker than an SVD of the unfoldings.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tt_core import TensorTrain
from ttsdf_perception.field.sdf import Sdf

_GRAM_BLOCK = 32
_SPARE_VECTORS, _ITERATIONS, _RESIDUAL = 9, 3, 1e-7


class Decomposition:
    """The work that all trains of one field share.

    Far from every obstacle, the field's outer layers are all the same. Those are stored once.
    """

    def __init__(self, sdf: Sdf) -> None:
        self.sdf = sdf
        rows = sdf.reshape(len(sdf), -1)
        largest, across_x = rows.max(), rows.min(0).reshape(sdf.shape[1:])
        spans = [
            _span(least < largest) for least in (rows.min(1), across_x.min(1), across_x.min(0))
        ]
        self._layers = [
            torch.arange(size).clip(span.start, span.stop - 1) - span.start
            for size, span in zip(sdf.shape, spans, strict=True)
        ]
        """For each axis, the stored layer that stands for each of the field's."""
        self._weights = [torch.bincount(layers).float().sqrt() for layers in self._layers]
        self._across = torch.outer(*self._weights[1:])
        self._weighted = torch.from_numpy(sdf[tuple(spans)]) * self._across
        self._first_gram = self._full_gram(_gram(self._weighted.flatten(1)), 0)

    def train(self, basis_of: Callable[[Tensor], Tensor]) -> TensorTrain:
        """The train whose outer cores are the orthonormal bases chosen from the Gram matrices."""
        first = basis_of(self._first_gram)
        projected = torch.tensordot(self._summed(first, 0).T, self._weighted, 1) / self._across
        columns = (projected * self._weights[1][:, None]).flatten(0, 1)
        last = basis_of(self._full_gram(columns.T @ columns, 2))
        middle = (projected @ self._summed(last, 2))[:, self._layers[1]]
        return TensorTrain([first[None].contiguous(), middle, last.T[:, :, None].contiguous()])

    def _full_gram(self, gram: Tensor, axis: int) -> Tensor:
        return gram[self._layers[axis]][:, self._layers[axis]]

    def _summed(self, basis: Tensor, axis: int) -> Tensor:
        """A basis with the rows of equal layers added up."""
        summed = basis.new_zeros(self._weighted.shape[axis], basis.shape[1])
        return summed.index_add_(0, self._layers[axis], basis)


def leading_eigenvectors(gram: Tensor, count: int) -> Tensor:
    """The eigenvectors of a Gram matrix with the largest eigenvalues, as columns.

    Subspace iteration finds a few in a third of the time of all. If it falls short, all are found.
    """
    if len(gram) > 4 * (size := count + _SPARE_VECTORS):
        basis = gram[:, torch.linspace(0, len(gram) - 1, size).long()] + gram.diag()[:, None]
        for _ in range(_ITERATIONS):
            basis = torch.linalg.qr(gram @ (gram @ basis)).Q
        values, vectors = torch.linalg.eigh(basis.T @ gram @ basis)
        rest, values, vectors = (
            gram.trace() - values.sum(),
            values[-count:],
            basis @ vectors[:, -count:],
        )
        # The rest bounds any eigenvalue that the subspace has missed.
        if rest < values[0] and (gram @ vectors - vectors * values).norm() < _RESIDUAL * values[0]:
            return vectors
    return torch.linalg.eigh(gram).eigenvectors[:, -count:]


def _gram(rows: Tensor) -> Tensor:
    """`rows @ rows.T`, from about half of the products."""
    gram = rows.new_empty(len(rows), len(rows))
    for first in range(0, len(rows), _GRAM_BLOCK):
        end = first + _GRAM_BLOCK
        gram[first:end, :end] = rows[first:end] @ rows[:end].T
    return gram.tril() + gram.tril(-1).T


def _span(is_near: np.ndarray) -> slice:
    """The layers that are near an obstacle, and one more on each side."""
    near = np.flatnonzero(is_near)
    if not len(near):
        return slice(0, 1)
    return slice(max(int(near[0]) - 1, 0), min(int(near[-1]) + 2, len(is_near)))
