"""TTGO training with a progress bar."""

from typing import Any

from tqdm import tqdm

from tt_core import CrossOptions, CrossResult, Grid
from ttgo_planner.solvers.modes import Cost
from ttgo_planner.solvers.ttgo import Ttgo


def train_with_progress(
    title: str, cost: Cost, grid: Grid, options: CrossOptions, **more: Any
) -> Ttgo:
    """Run `Ttgo.train`, and report each sweep on standard error if there is a title."""
    with tqdm(total=options.max_sweeps, desc=title, unit="sweep", disable=not title) as bar:

        def report(state: CrossResult) -> None:
            rank = max(state.train.ranks)
            bar.set_postfix_str(f"rank {rank}, {state.evaluations:,} evaluations", refresh=False)
            bar.update()

        return Ttgo.train(cost, grid, options, on_sweep=report, **more)
