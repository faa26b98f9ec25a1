"""Drawings of an arm's solutions, each in its own colour."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import transform_points
from tt_tasks import ArmProblem, PlanarCell, ShelfCell


def draw_solutions(panels: Mapping[str, tuple[ArmProblem, Floats]]) -> Figure:
    """Per title, a problem and some of its points: the tool's path, and the arm at each target."""
    figure = Figure(figsize=(5.5 * len(panels), 5.5), layout="constrained")
    for k, (title, (problem, points)) in enumerate(panels.items()):
        cell = problem.cell
        is_flat = isinstance(cell, PlanarCell)
        panel = figure.add_subplot(1, len(panels), k + 1, projection=None if is_flat else "3d")
        _draw_obstacles(panel, cell)
        panel.plot(*_skeleton(cell, cell.home).T, "o-", color="0.6")
        for n, point in enumerate(points[:, None]):  # a small model may have found none
            (path,), (stops,) = problem.paths(point), problem.stops(point)
            panel.plot(*cell.tool(path).T, ":", color=f"C{n}")
            for q in stops:
                panel.plot(*_skeleton(cell, q).T, "o-", color=f"C{n}", markersize=3)
        targets = points[:, : problem.task_axes].reshape(-1, 2 if is_flat else 3)
        panel.plot(*targets.T, "r*", markersize=10)
        panel.set(title=title, aspect="equal")
    return figure


def _draw_obstacles(panel: Any, cell: Any) -> None:
    if isinstance(cell, PlanarCell):
        for x, y, radius in cell.discs:
            panel.add_patch(Circle((x, y), radius, color="0.8"))
    elif isinstance(cell, ShelfCell):
        panel.view_init(25, -150)
        for lower, upper in np.concatenate(list(cell.boxes.values())):
            panel.bar3d(*lower, *(upper - lower), color="0.6", alpha=0.08)


def _skeleton(cell: Any, q: Floats) -> Floats:
    if isinstance(cell, PlanarCell):
        return cell.joints(q)
    kinematics, robot = cell.robot.kinematics(), cell.robot
    links = [robot.base_link, *(robot.joints[name].child for name in robot.joint_names), cell.link]
    places = np.array([kinematics.position(q, link) for link in links])
    return transform_points(cell.T_table_base, places) if isinstance(cell, ShelfCell) else places
