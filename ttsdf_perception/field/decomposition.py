"""TT-SVD of a dense field, run from its two outer axes by way of their Gram matrices.

These are as small as an axis is long, which makes it far quicker than an SVD of the unfoldings.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tt_core import TensorTrain
from ttsdf_perception.field.sdf import Sdf


class Decomposition:
    """The work that all trains of one field share.

    Far from every obstacle, the field's outer layers are all the same. Those are stored once.
    """

    def __init__(self, sdf: Sdf) -> None:
        self.sdf = sdf
        is_near = sdf < sdf.max()
        across_z = is_near.any(0)
        spans = [_span(flags) for flags in (is_near.any((1, 2)), across_z.any(1), across_z.any(0))]
        self._values = torch.from_numpy(np.ascontiguousarray(sdf[tuple(spans)]))
        self._layers = [
            torch.arange(size).clip(span.start, span.stop - 1) - span.start
            for size, span in zip(sdf.shape, spans, strict=True)
        ]
        """For each axis, the stored layer that stands for each of the field's."""
        self._weights = [torch.bincount(layers).float().sqrt() for layers in self._layers]
        rows = (self._values * torch.outer(*self._weights[1:])).flatten(1)
        self._first_gram = self._full_gram(rows @ rows.T, 0)

    def train(self, basis_of: Callable[[Tensor], Tensor]) -> TensorTrain:
        """The train whose outer cores are the orthonormal bases chosen from the Gram matrices."""
        first = basis_of(self._first_gram)
        projected = torch.tensordot(self._summed(first, 0).T, self._values, 1)
        columns = (projected * self._weights[1][:, None]).flatten(0, 1)
        last = basis_of(self._full_gram(columns.T @ columns, 2))
        middle = (projected @ self._summed(last, 2))[:, self._layers[1]]
        return TensorTrain([first[None].contiguous(), middle, last.T[:, :, None].contiguous()])

    def _full_gram(self, gram: Tensor, axis: int) -> Tensor:
        return gram[self._layers[axis]][:, self._layers[axis]]

    def _summed(self, basis: Tensor, axis: int) -> Tensor:
        """A basis with the rows of equal layers added up."""
        summed = basis.new_zeros(self._values.shape[axis], basis.shape[1])
        return summed.index_add_(0, self._layers[axis], basis)


def _span(is_near: np.ndarray) -> slice:
    """The layers that are near an obstacle, and one more on each side."""
    near = np.flatnonzero(is_near)
    if not len(near):
        return slice(0, 1)
    return slice(max(int(near[0]) - 1, 0), min(int(near[-1]) + 2, len(is_near)))
