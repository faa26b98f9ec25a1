"""Compression of a dense field into two tensor trains: collision field and descriptor."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from tt_core import InputError, TensorTrain
from tt_robot import DistanceField, make_pose
from ttsdf_perception.field.decomposition import Decomposition, leading_eigenvectors
from ttsdf_perception.field.kernels.overstatement import overstated_nodes
from ttsdf_perception.field.sdf import Sdf
from ttsdf_perception.mapping.workspace import Workspace

_RMS_SHARE = 0.3  # of the tolerance; the errors' tail is long
_MOST_CORRECTED = 0.01  # share of the nodes
_ROUNDING_M = 5e-5  # covers a reader whose float32 products round differently
_DESCRIPTOR_FLOOR = 0.02  # of the largest singular value; below it, directions are noise


@dataclass(frozen=True)
class FieldOptions:
    """The settings of a field's compression."""

    tolerance_m: float = 0.006
    """The error bound to aim for. The ranks follow from it."""
    max_rank: int = 24
    """The largest rank. Where it binds, the error bound grows instead."""
    max_distance_m: float = 0.3
    """The distance at which the field is truncated."""
    descriptor_rank: int = 3

    def __post_init__(self) -> None:
        if not (0 <= self.tolerance_m < self.max_distance_m <= 10):
            raise InputError("need 0 ≤ tolerance < maximum distance ≤ 10 m")
        if min(self.max_rank, self.descriptor_rank) < 1:
            raise InputError("ranks must be at least 1")


def compress(parts: Decomposition, workspace: Workspace, options: FieldOptions) -> DistanceField:
    """Compress a field, measuring its error bound at every node. The worst few are stored as is."""
    sdf = parts.sdf
    allowed = (_RMS_SHARE * options.tolerance_m) ** 2 * sdf.size / 2

    def leading(gram: Tensor) -> Tensor:
        energies, vectors = torch.linalg.eigh(gram.double())
        rank = int((energies.cumsum(0) > allowed).sum())
        return vectors[:, -min(max(rank, 1), options.max_rank) :].flip(1).float()

    train = parts.train(leading)
    nodes, overstated, largest = _overstated_nodes(train, sdf, options.tolerance_m)
    bound, most = options.tolerance_m, int(_MOST_CORRECTED * sdf.size)
    if len(nodes) > most:
        bound = float(np.partition(overstated, -most - 1)[-most - 1])
        nodes = nodes[overstated > bound]
    elif not len(nodes):
        bound = max(largest, 0.0)
    return DistanceField(
        train,
        workspace.voxel_m,
        bound + _ROUNDING_M,
        nodes,
        sdf.ravel()[nodes] - np.float32(_ROUNDING_M),
        pose=make_pose(workspace.box.mean(0)),
    )


def _overstated_nodes(
    train: TensorTrain, sdf: Sdf, tolerance_m: float
) -> tuple[NDArray[np.uint32], Sdf, float]:
    """The nodes that a train overstates beyond a tolerance, their errors, and the largest error."""
    first, middle, last = train.cores
    rows = (first[0] @ middle.flatten(1)).reshape(-1, len(last)).numpy()
    return overstated_nodes(rows, last[:, :, 0].numpy(), sdf.ravel(), float(tolerance_m))


def describe(parts: Decomposition, rank: int) -> NDArray[np.float32]:
    """The cores of a low-rank train as one vector, whose length only the grid and the rank decide.

    Singular vectors flip and swap under the slightest change. So the outer cores are those
    orthonormal bases of their spans that lie nearest to fixed cosines, which fixes signs and order
    smoothly. The middle core carries the values, in metres root-mean-square.
    """
    sdf = parts.sdf
    if rank > min(sdf.shape):
        raise InputError(
            f"a descriptor of rank {rank} needs as many nodes, and there are {sdf.shape}"
        )

    def aligned(gram: Tensor) -> Tensor:
        gram, phases = gram.double(), (torch.arange(len(gram)).double() + 0.5) / len(gram)
        cosines = torch.cos(torch.pi * phases[:, None] * torch.arange(rank))
        cosines /= cosines.norm(dim=0)
        floor = _DESCRIPTOR_FLOOR**2 * gram.trace() + 1e-12
        span = leading_eigenvectors(gram + floor * cosines @ cosines.T, rank)
        u, _, vh = torch.linalg.svd(span.T @ cosines)
        return (span @ u @ vh).float()

    first, middle, last = parts.train(aligned).cores
    return torch.cat([first.flatten(), middle.flatten() / sdf.size**0.5, last.flatten()]).numpy()
