"""Tree search over a family of via-point paths. Of all stages, only this one needs torch."""

import numpy as np
import torch
from torch import Tensor

from tt_core import CrossOptions
from ttgo_planner.search.via_paths import TEMPERATURE_RAD, ViaPaths
from ttgo_planner.solvers.tree_search import TreeSearch
from ttgo_planner.solvers.ttgo import Ttgo

_CROSS = CrossOptions(max_rank=3, max_sweeps=2, initial_rank=3, rank_step=1, probes=64)


def via_tree_search(family: ViaPaths, rng: np.random.Generator) -> TreeSearch:
    """Return a tree search over the family's grid, guided by a train of its costs."""

    def cost(points: Tensor) -> Tensor:
        return torch.from_numpy(family.costs(points.numpy()))

    guide = Ttgo.train(cost, family.grid, _CROSS, temperature=TEMPERATURE_RAD, rng=rng)
    return TreeSearch(guide, cost, rng=rng)
