"""A tensor train read as an unnormalised density: samples, and the largest entries."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tt_core.support.errors import InputError
from tt_core.train.kernels.sampling import Array, PackedTrain, draw, fold
from tt_core.train.linalg import peak_normalised
from tt_core.train.tensor_train import TensorTrain, on_host

_MAX_EXPONENT = 1e6  # stands for alpha = 1


class Sampler:
    """Draws axis by axis from the conditional marginals, which it prepares once.

    An approximate density can dip below zero, so marginals count by magnitude. Where one is zero
    at every node, the draw is uniform.
    """

    def __init__(self, train: TensorTrain) -> None:
        self.train = train
        self._cores = [core.detach().double() for core in train.cores]
        self._folded = _fold(self._cores, [1.0] * len(self._cores))

    def sample(
        self,
        count: int,
        *,
        alpha: float = 0.0,
        given: ArrayLike | Tensor | None = None,
        factors: Sequence[ArrayLike | Tensor] | None = None,
        jitter: bool = False,
        rng: np.random.Generator | int = 0,
    ) -> Tensor:
        """Draw `count` points.

        `alpha` 0 samples exactly; toward 1, each marginal is sharpened to the power 1/(1 − alpha).
        `given` holds values of the leading axes, one row for all or one per sample; the points then
        cover the remaining axes. `factors`, a value per node of each of those, multiply the
        density. `jitter` spreads continuous coordinates over their grid cells.
        """
        if not 0 <= alpha <= 1 or count < 0:
            raise InputError(f"need alpha in [0, 1] and a count ≥ 0, not {alpha} and {count}")
        rng, values = np.random.default_rng(rng), self._rows(given)
        if len(values) not in (1, count):
            raise InputError(f"`given` has {len(values)} rows for {count} samples")
        uniforms, shifts = rng.random((2, count, len(self._cores) - values.shape[1]))
        shifts = (shifts - 0.5) * jitter
        exponent = 1 / max(1 - alpha, 1 / _MAX_EXPONENT)
        if not self._cores[0].is_cpu:
            return self.draw_torch(values, uniforms, shifts, exponent, factors)
        self.train.grid.check_leading(values)
        packed = self.packed
        if factors is not None:
            packed = packed._replace(folded=self._packed_with(factors, values.shape[1]))
        return torch.from_numpy(draw(packed, values, uniforms, shifts, exponent))

    def draw_torch(
        self,
        given: Array,
        uniforms: Array,
        shifts: Array,
        exponent: float,
        factors: Sequence[ArrayLike | Tensor] | None = None,
    ) -> Tensor:
        """Do the work of `sample` on any device, from given random numbers and cell shifts."""
        first, left = self._condition(given)
        folded = self._folded if factors is None else self._folded_with(factors, first)
        left, points = left.expand(len(uniforms), -1), np.empty(uniforms.shape)
        for k, axis in enumerate(self.train.grid.axes[first:]):
            weights = peak_normalised(left @ folded[first + k]).abs() ** exponent
            totals = torch.where(weights.any(1, keepdim=True), weights, 1.0).cumsum(1)
            thresholds = torch.from_numpy(uniforms[:, k : k + 1]).to(left) * totals[:, -1:]
            chosen = (totals[:, :-1] <= thresholds).sum(1)
            left = peak_normalised(
                torch.einsum("na,anb->nb", left, self._cores[first + k][:, chosen])
            )
            places = on_host(chosen) + shifts[:, k] * (not axis.discrete)
            points[:, k] = np.interp(places, np.arange(len(axis)), axis.nodes)
        return torch.from_numpy(points).to(left.device)

    def next_marginal(self, given: ArrayLike | Tensor | None = None) -> Tensor:
        """Per row of `given`, the mass under each node of the next axis, up to a common factor."""
        first, left = self._condition(given)
        return (left @ self._folded[first]).abs()

    def top_k(
        self, count: int, *, given: ArrayLike | Tensor | None = None, beam: int = 256
    ) -> Tensor:
        """The `count` largest nodes that a beam search over the marginals finds, largest first."""
        first, left = self._condition(given)
        if count < 1 or len(left) != 1:
            raise InputError("top_k needs a count of at least 1, and at most one row of `given`")
        indices = torch.zeros(1, 0, dtype=torch.int64, device=left.device)
        for core, folded in zip(self._cores[first:], self._folded[first:], strict=True):
            mass = (left @ folded).abs().flatten()
            best = mass.topk(min(max(beam, count), len(mass))).indices
            parent, node = best // core.shape[1], best % core.shape[1]
            indices = torch.column_stack([indices[parent], node])
            left = torch.einsum("na,anb->nb", left[parent], core[:, node])
            left = peak_normalised(left.flatten()).reshape(left.shape)
        points = self.train.grid.coordinates(indices[:count].cpu().numpy(), first)
        return torch.from_numpy(points).to(left.device)

    def _folded_with(self, factors: Sequence[ArrayLike | Tensor], first: int) -> list[Tensor]:
        """Return the folded cores with factors. The given axes are not summed, and are reused."""
        rows = (torch.from_numpy(row).to(self._cores[0]) for row in self._checked(factors, first))
        return self._folded[:first] + _fold(self._cores[first:], list(rows))

    def _packed_with(self, factors: Sequence[ArrayLike | Tensor], first: int) -> Array:
        padded = np.zeros(self.packed.nodes.shape)
        for row, factor in zip(padded[first:], self._checked(factors, first), strict=True):
            row[: len(factor)] = factor
        return fold(self.packed, padded, first)

    def _checked(self, factors: Sequence[ArrayLike | Tensor], first: int) -> list[Array]:
        rows = [on_host(factor) for factor in factors]
        sizes = self.train.shape[first:]
        if [row.shape for row in rows] != [(size,) for size in sizes]:
            raise InputError(f"factors must have the lengths {sizes} of the axes that are drawn")
        return rows

    def _rows(self, given: ArrayLike | Tensor | None) -> Array:
        values = np.array(on_host([] if given is None else given), order="C", ndmin=2)
        if values.ndim != 2 or values.shape[1] >= len(self._cores):
            raise InputError(f"`given` must hold fewer than {len(self._cores)} values per row")
        return values

    def _condition(self, given: ArrayLike | Tensor | None) -> tuple[int, Tensor]:
        """The first free axis, and the row vectors that lead up to it."""
        values = self._rows(given)
        return values.shape[1], self.train.contract_leading(values).detach().double()

    @cached_property
    def packed(self) -> PackedTrain:
        """The train as the compiled sampler reads it, which needs no torch."""
        grid, shapes = self.train.grid, np.array([core.shape for core in self._cores], np.int64)
        rank, size = max(self.train.ranks, default=1), max(grid.shape)
        slices, folded = np.zeros((len(grid), size, rank, rank)), np.zeros((len(grid), rank, size))
        for k, (left, nodes, right) in enumerate(shapes.tolist()):
            slices[k, :nodes, :left, :right] = self._cores[k].numpy().swapaxes(0, 1)
            folded[k, :left, :nodes] = self._folded[k].numpy()
        return PackedTrain(slices, folded, grid.node_table, shapes, grid.discrete)


def _fold(cores: Sequence[Tensor], factors: Sequence[Tensor | float]) -> list[Tensor]:
    """Each core times its factor, summed over all later axes."""
    folded: list[Tensor] = []
    tail = cores[0].new_ones(1)
    for core, factor in zip(reversed(cores), reversed(factors), strict=True):
        folded.insert(0, (core @ tail) * factor)
        tail = peak_normalised(folded[0].sum(1))
    return folded
