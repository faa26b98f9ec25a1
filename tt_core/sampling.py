"""A tensor train read as an unnormalised density: samples, and the largest entries."""

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from tt_core.errors import InputError
from tt_core.kernels.sampling import draw_axis
from tt_core.linalg import peak_normalised
from tt_core.tensor_train import TensorTrain, on_host

_MAX_EXPONENT = 1e6  # stands for alpha = 1


class Sampler:
    """Draws axis by axis from the conditional marginals, which it prepares once.

    An approximate density can dip below zero, so marginals count by magnitude. Where one is zero
    at every node, the draw is uniform.
    """

    def __init__(self, train: TensorTrain) -> None:
        self.train = train
        self._cores = [core.detach().double().contiguous() for core in train.cores]
        self._folded: list[Tensor] = []  # each core, summed over all later axes
        tail = self._cores[0].new_ones(1)
        for core in reversed(self._cores):
            self._folded.insert(0, core @ tail)
            tail = peak_normalised(self._folded[0].sum(1))

    def sample(
        self,
        count: int,
        *,
        alpha: float = 0.0,
        given: ArrayLike | Tensor | None = None,
        jitter: bool = False,
        rng: np.random.Generator | int = 0,
    ) -> Tensor:
        """Draw `count` points.

        `alpha` 0 samples exactly; toward 1, each marginal is sharpened to the power 1/(1 − alpha).
        `given` holds values of the leading axes, one row for all or one per sample; the points then
        cover the remaining axes. `jitter` spreads continuous coordinates over their grid cells.
        """
        if not 0 <= alpha <= 1 or count < 0:
            raise InputError(f"need alpha in [0, 1] and a count ≥ 0, not {alpha} and {count}")
        rng = np.random.default_rng(rng)
        first, left = self._condition(given)
        if len(left) not in (1, count):
            raise InputError(f"`given` has {len(left)} rows for {count} samples")
        uniforms = rng.random((len(self._cores) - first, count))
        exponent = 1 / max(1 - alpha, 1 / _MAX_EXPONENT)
        indices = self._draw(left.expand(count, -1).contiguous(), first, uniforms, exponent)
        points = self.train.grid.coordinates(indices, first)
        if jitter:
            positions = indices + rng.uniform(-0.5, 0.5, indices.shape)
            for k, axis in enumerate(self.train.grid.axes[first:]):
                if not axis.discrete:
                    points[:, k] = np.interp(positions[:, k], np.arange(len(axis)), axis.nodes)
        return torch.from_numpy(points).to(left.device)

    def next_marginal(self, given: ArrayLike | Tensor | None = None) -> Tensor:
        """Per row of `given`, the mass under each node of the next axis, up to one common factor."""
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

    def _condition(self, given: ArrayLike | Tensor | None) -> tuple[int, Tensor]:
        """The first free axis, and the row vectors that lead up to it."""
        values = np.atleast_2d(on_host([] if given is None else given))
        if values.ndim != 2 or values.shape[1] >= len(self._cores):
            raise InputError(f"`given` must hold fewer than {len(self._cores)} values per row")
        return values.shape[1], self.train.contract_leading(values).detach().double()

    def _draw(
        self, left: Tensor, first: int, uniforms: NDArray[np.float64], exponent: float
    ) -> NDArray[np.int64]:
        indices = np.empty(uniforms.shape, np.int64)
        steps = list(enumerate(zip(self._cores[first:], self._folded[first:], strict=True)))
        if left.device.type == "cpu":
            rows = left.numpy()
            for k, (core, folded) in steps:
                indices[k], rows = draw_axis(
                    rows, core.numpy(), folded.numpy(), uniforms[k], exponent
                )
        else:
            on_device = torch.from_numpy(uniforms).to(left)
            for k, (core, folded) in steps:
                chosen, left = draw_axis_torch(left, core, folded, on_device[k], exponent)
                indices[k] = chosen.cpu().numpy()
        return indices.T


def draw_axis_torch(
    left: Tensor, core: Tensor, folded: Tensor, uniforms: Tensor, exponent: float
) -> tuple[Tensor, Tensor]:
    """One node per row of `left`, and the rows carried through the chosen slices."""
    weights = peak_normalised(left @ folded).abs() ** exponent
    cumulative = torch.where(weights.any(1, keepdim=True), weights, 1.0).cumsum(1)
    chosen = (cumulative[:, :-1] <= uniforms[:, None] * cumulative[:, -1:]).sum(1)
    return chosen, peak_normalised(torch.einsum("na,anb->nb", left, core[:, chosen]))
