"""A function on a grid, stored as a chain of small three-way cores."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from tt_core.support.errors import InputError
from tt_core.support.input_limits import RANK
from tt_core.support.versioned_files import MALFORMED, read_arrays, write_arrays
from tt_core.train import linalg
from tt_core.train.grid import Axis, Grid

_FORMAT, _VERSION = "tt_motion.tensor_train", 1
_SLICE_ENTRIES = 2**22  # evaluation works in chunks that gather no more core entries than this


class TensorTrain:
    """T[i₁, …, i_d] = G₁[:, i₁, :] ⋯ G_d[:, i_d, :]. Every operation returns a new train.

    Without a grid, the nodes of each axis are its indices.
    """

    def __init__(self, cores: Iterable[Tensor], grid: Grid | None = None) -> None:
        self.cores = tuple(cores)
        shapes = [tuple(core.shape) for core in self.cores]
        if not shapes or any(len(shape) != 3 or 0 in shape for shape in shapes):
            raise InputError(f"cores must be three-way tensors, and have shapes {shapes}")
        if [shape[0] for shape in shapes] + [1] != [1] + [shape[2] for shape in shapes]:
            raise InputError(f"core ranks must chain from 1 to 1, and the shapes are {shapes}")
        self.shape = tuple(shape[1] for shape in shapes)
        self.grid = grid or Grid(Axis.uniform(0, size - 1, size) for size in self.shape)
        if self.grid.shape != self.shape:
            raise InputError(f"cores of shape {self.shape} do not fit a grid of {self.grid.shape}")

    def __repr__(self) -> str:
        return f"TensorTrain(shape={self.shape}, ranks={self.ranks})"

    @property
    def ranks(self) -> tuple[int, ...]:
        """The d − 1 ranks between the cores."""
        return tuple(core.shape[2] for core in self.cores[:-1])

    def to(self, *args: Any, **kwargs: Any) -> TensorTrain:
        """Return the train on another device or in another dtype, as `torch.Tensor.to` does."""
        return TensorTrain((core.to(*args, **kwargs) for core in self.cores), self.grid)

    def __call__(self, points: ArrayLike | Tensor) -> Tensor:
        """Return the values at N×d points, linearly interpolated along continuous axes."""
        rows = on_host(points)
        if rows.ndim != 2 or rows.shape[1] != len(self.grid):
            raise InputError(f"points must have shape (N, {len(self.grid)}), not {rows.shape}")
        return self.contract_leading(rows)[:, 0]

    def at(self, indices: ArrayLike | Tensor) -> Tensor:
        """Return the values at N×d node indices."""
        return TensorTrain(self.cores)(indices)

    def contract_leading(self, values: NDArray[np.float64]) -> Tensor:
        """The N×rank products of the first m cores at N×m values."""
        chunk = max(1, _SLICE_ENTRIES // max(self.ranks, default=1) ** 2)
        if len(values) > chunk:
            parts = np.split(values, range(chunk, len(values), chunk))
            return torch.cat([self.contract_leading(part) for part in parts])
        left = self.cores[0].new_ones(len(values), 1, 1)
        for core, axis, column in zip(self.cores, self.grid, values.T, strict=False):
            left = torch.bmm(left, _slices(core, axis, column).transpose(0, 1))
        return left[:, 0]

    def dense(self) -> Tensor:
        """The full tensor."""
        result = self.cores[0]
        for core in self.cores[1:]:
            result = torch.tensordot(result, core, 1)
        return result.reshape(self.shape)

    def resample(self, grid: Grid) -> TensorTrain:
        """The interpolated function on other nodes inside the domain, at the same ranks."""
        if len(grid) != len(self.grid):
            raise InputError(f"the new grid has {len(grid)} axes, not {len(self.grid)}")
        nodes = (axis.nodes for axis in grid)
        return TensorTrain(map(_slices, self.cores, self.grid, nodes), grid)

    def refine(self, factor: int) -> TensorTrain:
        """The same function with `factor` times as many intervals on each continuous axis."""
        return self.resample(Grid(axis.refined(factor) for axis in self.grid))

    def round(self, max_rank: int | None = None, tolerance: float = 0.0) -> TensorTrain:
        """Lower the ranks, within a relative Frobenius `tolerance` unless `max_rank` binds."""
        linalg.check_truncation(max_rank, tolerance)
        return TensorTrain(linalg.compress(self.cores, max_rank, tolerance), self.grid)

    def canonical(self) -> TensorTrain:
        """Minimal, left-orthogonal cores of singular vectors, sorted and with fixed signs.

        Equal tensors get equal cores, as long as no two singular values of a bond coincide.
        """
        return self.round()

    def condition(self, values: Mapping[int, float]) -> TensorTrain:
        """Fix the given axes at the given values, leaving a train over the others."""
        matrices = {
            k: _slices(self.cores[k], self.grid.axes[k], [value])[:, 0]
            for k, value in zip(self._check_axes(values), values.values(), strict=True)
        }
        return self._absorb(matrices)

    def marginal(self, keep: Iterable[int]) -> TensorTrain:
        """Sum over the nodes of all other axes. The kept ones stay in their order."""
        kept = self._check_axes(keep)
        return self._absorb({k: core.sum(1) for k, core in enumerate(self.cores) if k not in kept})

    def sum(self) -> float:
        """The sum over all nodes."""
        return float(self.marginal([0]).cores[0].sum())

    def norm(self) -> float:
        """The Frobenius norm."""
        last = self.cores[0].flatten(0, 1)
        for core in self.cores[1:]:
            factor = torch.linalg.qr(last, mode="r").R
            last = (factor @ core.flatten(1)).reshape(-1, core.shape[2])
        peak = float(last.abs().max())
        return peak * float(torch.linalg.norm(last / peak)) if peak else 0.0

    def __add__(self, other: TensorTrain) -> TensorTrain:
        self._check_same_grid(other)
        cores = []
        for a, b in zip(self.cores, other.cores, strict=True):
            block = a.new_zeros(a.shape[0] + b.shape[0], a.shape[1], a.shape[2] + b.shape[2])
            block[: a.shape[0], :, : a.shape[2]] = a
            block[a.shape[0] :, :, a.shape[2] :] = b
            cores.append(block)
        cores[0] = cores[0].sum(0, keepdim=True)
        cores[-1] = cores[-1].sum(2, keepdim=True)
        return TensorTrain(cores, self.grid)

    def __sub__(self, other: TensorTrain) -> TensorTrain:
        return self + other * -1.0

    def __mul__(self, other: TensorTrain | float) -> TensorTrain:
        """Scale by a number, or multiply elementwise, which multiplies the ranks."""
        if not isinstance(other, TensorTrain):
            return TensorTrain((*self.cores[:-1], self.cores[-1] * other), self.grid)
        self._check_same_grid(other)
        cores = (
            torch.einsum("aib,cid->acibd", a, b).flatten(3, 4).flatten(0, 1)
            for a, b in zip(self.cores, other.cores, strict=True)
        )
        return TensorTrain(cores, self.grid)

    __rmul__ = __mul__

    def save(self, path: Path | str, metadata: Mapping[str, Any] | None = None) -> None:
        """Write a safetensors file. `metadata` is anything that JSON can hold."""
        arrays = {f"core.{k}": core.detach().cpu().numpy() for k, core in enumerate(self.cores)}
        arrays |= {f"nodes.{k}": axis.nodes for k, axis in enumerate(self.grid)}
        details = {"discrete": self.grid.discrete.tolist(), "metadata": dict(metadata or {})}
        write_arrays(Path(path), _FORMAT, _VERSION, arrays, details)

    @classmethod
    def load(cls, path: Path | str) -> TensorTrain:
        """Read a file that `save` wrote."""
        return cls.load_with_metadata(path)[0]

    @classmethod
    def load_with_metadata(cls, path: Path | str) -> tuple[TensorTrain, dict[str, Any]]:
        """The train, and the metadata that was saved with it."""
        arrays, details = read_arrays(Path(path), _FORMAT, _VERSION)
        try:
            flags = details["discrete"]
            grid = Grid(Axis(arrays[f"nodes.{k}"], flag) for k, flag in enumerate(flags))
            cores = [torch.from_numpy(arrays[f"core.{k}"]) for k in range(len(flags))]
            if not all(core.is_floating_point() and core.isfinite().all() for core in cores):
                raise InputError("a core holds something other than finite real numbers")
            if len({core.dtype for core in cores}) > 1 or {*map(type, flags)} != {bool}:
                raise InputError("its cores differ in type, or its axes' flags are no flags")
            train = cls(cores, grid)
            RANK.check(max(train.ranks, default=1))
            return train, dict(details["metadata"])
        except MALFORMED as error:
            raise InputError(f"{path}: is a damaged tensor train: {error}") from error

    def _absorb(self, matrices: Mapping[int, Tensor]) -> TensorTrain:
        """Replace some cores by matrices, and multiply those into the cores that remain."""
        if len(matrices) == len(self.cores):
            raise InputError("at least one axis must remain; call the train or `sum` for a number")
        cores: list[Tensor] = []
        leading = self.cores[0].new_ones(1, 1)
        for k, core in enumerate(self.cores):
            if k not in matrices:
                cores.append(core if cores else torch.tensordot(leading, core, 1))
            elif cores:
                cores[-1] = cores[-1] @ matrices[k]
            else:
                leading = leading @ matrices[k]
        return TensorTrain(cores, Grid(a for k, a in enumerate(self.grid) if k not in matrices))

    def _check_axes(self, axes: Iterable[int]) -> list[int]:
        listed = list(axes)
        if unknown := [k for k in listed if k not in range(len(self.cores))]:
            raise InputError(f"there is no axis {unknown[0]}; they are 0 to {len(self.cores) - 1}")
        return listed

    def _check_same_grid(self, other: TensorTrain) -> None:
        if self.grid != other.grid:
            raise InputError(f"the trains lie on different grids, {self.grid} and {other.grid}")


def on_host(values: ArrayLike | Tensor) -> NDArray[np.float64]:
    """Convert a tensor on any device, or anything that numpy takes, to a float64 array."""
    if isinstance(values, Tensor):
        values = values.detach().cpu().numpy()
    return np.asarray(values, np.float64)


def _slices(core: Tensor, axis: Axis, values: ArrayLike) -> Tensor:
    """The core with one interpolated slice per value."""
    below, fraction = axis.locate(values)
    lower = core.index_select(1, torch.from_numpy(below).to(core.device))
    if not fraction.any():
        return lower
    above = torch.from_numpy(np.minimum(below + 1, len(axis) - 1)).to(core.device)
    return lower.lerp(core.index_select(1, above), torch.from_numpy(fraction[:, None]).to(core))
