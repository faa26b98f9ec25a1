"""Drawings of points and pushed objects on their way."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from scipy.spatial import ConvexHull

from tt_robot.geometry.arrays import Floats
from tt_tasks import (
    ControlTask,
    Episode,
    FaceSwitching,
    PushCylinder,
    SphereManifold,
    TwoArms,
)
from tt_tasks.control.pushing import PushingTask
from tt_tasks.slider import Slider
from tt_tasks.two_arms import box_yaw_rad


def draw_episodes(kind: type[ControlTask], runs: Mapping[str, Sequence[Episode]]) -> Figure:
    """A column per method, and a row per seed, counted from 0."""
    count = len(next(iter(runs.values())))
    figure = Figure(figsize=(4 * len(runs), 4 * count), layout="constrained")
    panels = figure.subplots(count, len(runs), squeeze=False)
    for column, (method, episodes) in zip(panels.T, runs.items(), strict=True):
        for seed, (panel, episode) in enumerate(zip(column, episodes, strict=True)):
            task = kind(seed)
            (_draw_pushing if isinstance(task, PushingTask) else _draw_point)(panel, task, episode)
            verdict = "arrived" if episode.success else "failed"
            panel.set(title=f"{method}: {verdict} after {episode.steps} steps", aspect="equal")
    return figure


def draw_slider(panel: Any, slider: Slider, pose: Sequence[float], **style: Any) -> None:
    """The outline at an x, y and yaw."""
    corners = np.array(slider.corners_m) @ [1, 1j] * np.exp(1j * pose[2]) + complex(*pose[:2])
    if len(corners) == 1:
        panel.add_patch(Circle((pose[0], pose[1]), slider.rounding_m, **style))
    else:
        panel.add_patch(Polygon(np.column_stack([corners.real, corners.imag]), **style))


def _draw_point(panel: Any, task: Any, episode: Episode) -> None:
    """On the last two axes, over the free space of the slice through the origin."""
    half_size_m = 0.21 if isinstance(task, SphereManifold) else task.half_size_m
    line = torch.linspace(-half_size_m, half_size_m, 300, dtype=torch.float64)
    points = torch.zeros(len(line), len(line), task.action_size, dtype=torch.float64)
    points[..., -2], points[..., -1] = line, line[:, None]
    panel.contourf(line, line, task.has_crashed(points), [0.5, 1], colors="0.8")
    panel.plot(*episode.states[:, -2:].T, ".-")
    panel.plot(*task.target[-2:], "r*", markersize=12)


def _draw_pushing(panel: Any, task: Any, episode: Episode) -> None:
    draw_slider(panel, task.slider, task.target.tolist(), color="tab:green", alpha=0.4)
    for state in episode.states[np.linspace(0, episode.steps, 6).astype(int)]:
        draw_slider(panel, task.slider, state[2:].tolist(), fill=False, color="0.4")
    if isinstance(task, PushCylinder):
        panel.add_patch(Circle(tuple(task.post.tolist()), task.post_radius_m, color="black"))
    panel.plot(*episode.states[:, :2].T, linewidth=0.7)


def draw_pushes(problem: FaceSwitching, points: Sequence[Floats]) -> Figure:
    """A panel per solution, with a colour per stage."""
    figure = Figure(figsize=(4 * max(len(points), 1), 4), layout="constrained")
    for k, point in enumerate(points):
        panel = figure.add_subplot(1, len(points), k + 1)
        draw_slider(panel, problem.slider, (0, 0, 0), color="0.8")
        states = problem.states(torch.from_numpy(point[None]))[:, 0].numpy()
        for n, stage in enumerate(np.split(states, len(point[problem.task_axes :]) // 4)):
            panel.plot(*stage[:, :2].T, ".-", color=f"C{n}")
            for state in stage[[0, -1]]:
                draw_slider(panel, problem.slider, state[2:].tolist(), fill=False, color=f"C{n}")
        panel.set(title=f"faces {problem.faces(point)}", aspect="equal")
    return figure


def draw_box_turns(world: TwoArms, states: Floats) -> Figure:
    """Each state from above, with the outline of every body."""
    figure = Figure(figsize=(2.6 * len(states), 3.4), layout="constrained")
    for k, (panel, state) in enumerate(zip(figure.subplots(1, len(states)), states, strict=True)):
        for n, corners in enumerate(world.corners(state)):
            outline = corners[ConvexHull(corners[:, :2]).vertices, :2]
            panel.add_patch(Polygon(outline, color="0.4" if n else "tab:orange", alpha=0.5))
        title = f"{k} s: {np.degrees(box_yaw_rad(state)):.0f}°"
        panel.set(title=title, aspect="equal", xlim=(-0.2, 1), ylim=(-0.7, 0.7))
    return figure
