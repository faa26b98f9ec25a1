"""TT-cross of the 10-D Ackley function on 64 nodes an axis, against tntorch, to the same error."""

import contextlib
import io
import math
import time
from collections.abc import Callable

import numpy as np
import tntorch
import torch
from torch import Tensor

from benchmarks.table import print_table
from tt_core import CrossOptions, Grid, TensorTrain, tt_cross

_GRID = Grid.uniform([-32.768] * 10, 32.768, 64)
_TARGET_ERROR = 1e-6
_TOLERANCES = [10 ** (-k / 2) for k in range(6, 19)]


def ackley(x: Tensor) -> Tensor:
    """With its usual constants."""
    bowl = -20 * torch.exp(-0.2 * x.square().mean(1).sqrt())
    return bowl - torch.exp(torch.cos(2 * math.pi * x).mean(1)) + 20 + math.e


def _ours(tolerance: float, seed: int) -> TensorTrain:
    return tt_cross(ackley, _GRID, CrossOptions(tolerance=tolerance), rng=seed).train


def _tntorch(tolerance: float, seed: int) -> TensorTrain:
    torch.manual_seed(seed)
    np.random.seed(seed)  # noqa: NPY002 - the generator that tntorch draws from
    domain = [torch.from_numpy(axis.nodes) for axis in _GRID]
    with contextlib.redirect_stdout(io.StringIO()):
        found = tntorch.cross(ackley, domain, function_arg="matrix", eps=tolerance, verbose=False)
    return TensorTrain(found.cores, _GRID)


def run(quick: bool) -> None:
    """Each library gets the loosest tolerance at which its median error meets the target."""
    torch.set_default_dtype(torch.float64)
    points = torch.from_numpy(_GRID.random_nodes(10_000, np.random.default_rng(99)))
    exact = ackley(points)

    def measure(cross: Callable[[float, int], TensorTrain], tolerance: float) -> list[float]:
        trials = []
        for seed in range(3 if quick else 9):
            began = time.perf_counter()
            train = cross(tolerance, seed)
            took = time.perf_counter() - began
            trials.append(
                (took, float((train(points) - exact).norm() / exact.norm()), max(train.ranks))
            )
        return np.median(trials, axis=0).tolist()

    rows, times = [], []
    for name, cross in ("tt_core", _ours), ("tntorch", _tntorch):
        for tolerance in _TOLERANCES:
            seconds, error, rank = measure(cross, tolerance)
            if error <= _TARGET_ERROR:
                break
        times.append(seconds)
        rows.append(
            {
                "library": name,
                "tolerance": tolerance,
                "error": error,
                "rank": rank,
                "seconds": seconds,
            }
        )
    print_table("Relative error on 10,000 random nodes; medians over seeds", rows)
    print(f"\ntt_core is {times[1] / times[0]:.1f} times as fast")
