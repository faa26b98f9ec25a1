"""The plot of planning time and path length against the number of examples."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from tt_robot.geometry.arrays import Floats

_LABELS = {"train": "fitted train", "nearest": "nearest examples"}


def draw_learning_curves(curves: Mapping[str, Mapping[str, Floats]], path: Path) -> None:
    """Draw a column per cell, from rows of examples, milliseconds and radians by planner."""
    figure = Figure(figsize=(1 + 2.8 * len(curves), 5), layout="constrained")
    grid = figure.subplots(2, len(curves), sharex=True, squeeze=False)
    for column, (cell, planners) in zip(grid.T, curves.items(), strict=True):
        for quantity, axes in enumerate(column, 1):
            axes.axhline(planners["none"][0, quantity], color="grey", ls="--", label="no model")
            for name, label in _LABELS.items():
                axes.semilogx(planners[name][:, 0], planners[name][:, quantity], "o-", label=label)
        column[0].set(title=cell, ylim=(0, None))
        column[1].set(xlabel="examples")
    grid[0, 0].set(ylabel="three ways, median ms")
    grid[1, 0].set(ylabel="mean length of the best, rad")
    grid[0, 0].legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
