"""An expensive batched function, evaluated in parts by workers."""

import functools
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core.jobs.checkpoint import Checkpoint
from tt_core.jobs.runner import run_jobs
from tt_core.support.cache import digest
from tt_core.support.errors import InputError
from tt_core.train.tensor_train import on_host

BatchFunction = Callable[[Tensor], Tensor]
_PARTS = 32  # of a batch, however many workers there are, so that their number changes no value


def parallel_function(
    function: BatchFunction, executor: Executor | None, checkpoint: Checkpoint | None
) -> BatchFunction:
    """Wrap a function to run on the executor. A seeded rerun replays it from the checkpoint."""
    if executor is None and checkpoint is None:
        return function
    work = functools.partial(_evaluate, function)

    def evaluate(points: Tensor) -> Tensor:
        parts = np.array_split(on_host(points), min(_PARTS, len(points)))
        keys = [digest(part) for part in parts]
        results = run_jobs(work, parts, executor=executor, checkpoint=checkpoint, keys=keys)
        return torch.from_numpy(np.concatenate(list(map(np.frombuffer, results)))).to(points.device)

    return evaluate


def _evaluate(function: BatchFunction, points: NDArray[np.float64]) -> bytes:
    values = on_host(function(torch.from_numpy(points.copy())))
    if values.shape != (len(points),):
        raise InputError(f"the function gave shape {values.shape} for {len(points)} points")
    return values.tobytes()
