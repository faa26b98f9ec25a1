"""The robot, its scene and every solution in the browser, with playback."""

import contextlib
import html
import sys
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from tt_cli import report
from tt_cli.viewer.drawing import ARM_COLOUR, Arm, SceneDrawing
from tt_robot import Request, Robot, Scene, SequenceRequest
from tt_robot.drawing import solution_colour
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Configuration, Motion, Result

_FRAME_S, _PAUSE_S = 1 / 30, 1.0
_MOST_POINTS = 100_000
_CAMERA = (-1.5, -0.9, 1.35)


def show(
    robot: Robot, scene: Scene, request: Request | SequenceRequest, result: Result[Any], port: int
) -> None:
    """Serve a request's result until Ctrl-C."""
    scene = scene.updated(Scene(attachments=request.attachments, joint_positions=request.start))
    Viewer(robot, scene, report.summary(result).splitlines()[0], result.solutions, port).serve()


class Viewer:
    """Shows a result's solutions in a `SceneDrawing`, with playback controls."""

    def __init__(
        self,
        robot: Robot,
        scene: Scene,
        heading: str,
        solutions: Sequence[Motion | Configuration],
        port: int,
    ) -> None:
        drawing = self._drawing = SceneDrawing(robot, scene, port, _CAMERA)
        self._server, self._solutions, gui = drawing.server, solutions, drawing.server.gui
        start = robot.configuration({**robot.rest_positions, **scene.joint_positions})
        drawing.pose_arm(drawing.draw_arm("/start", ARM_COLOUR, with_base=True), start)
        heading = html.escape(heading)
        gui.add_html(f'<p style="margin: 0.3em 0.8em; font-size: 0.85em">{heading}</p>')
        self._arms = [self._draw_solution(k, one) for k, one in enumerate(self._solutions)]

        self._closed = threading.Event()
        durations = [
            one.trajectory.duration_s for one in self._solutions if isinstance(one, Motion)
        ]
        if durations:
            self._duration_s = float(np.ceil(100 * max(durations)) / 100)
            self._playing = gui.add_checkbox("Play", True)
            self._time: Any = gui.add_slider("Time (s)", 0.0, self._duration_s, 0.01, 0.0)
            self._time.on_update(lambda _: self._show_time(self._time.value))
            threading.Thread(target=self._play, daemon=True).start()

    def draw_cloud(self, points: Floats, field_slice: Floats) -> None:
        """Add points, and rows of x, y, z and distance, each with a switch."""
        near = np.clip(1 - field_slice[:, 3:] / max(field_slice[:, 3].max(), 1e-9), 0, 1)
        heat = np.hstack([np.full_like(near, 1.0), 1 - 0.8 * near, 1 - near])
        shown = near[:, 0] > 0.1
        for label, xyz, colours, size in (
            ("Cloud", points[:: len(points) // _MOST_POINTS + 1], (20, 90, 200), 0.003),
            ("Field slice", field_slice[shown, :3], (255 * heat[shown]).astype(np.uint8), 0.008),
        ):
            cloud = self._server.scene.add_point_cloud(f"/{label}", xyz, colours, point_size=size)
            cloud.visible = label == "Cloud"  # the slice would hide what lies under it
            self._drawing.add_switch(label, cloud)

    def serve(self) -> None:
        """Print the viewer's address, and serve until Ctrl-C."""
        print(f"Open {self._drawing.url} to see it; Ctrl-C ends.", file=sys.stderr, flush=True)
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(self):
            self._closed.wait()

    def close(self) -> None:
        """Stop serving."""
        self._closed.set()
        self._drawing.close()

    def _draw_solution(self, rank: int, solution: Motion | Configuration) -> Arm:
        name, colour = f"/solutions/{rank + 1}", solution_colour(rank)
        group = self._server.scene.add_frame(name, show_axes=False)
        arm = self._drawing.draw_arm(f"{name}/arm", colour)
        label = f"{rank + 1}"
        if isinstance(solution, Motion):
            route = self._drawing.tip_path(solution.trajectory.positions)
            self._drawing.draw_paths(f"{name}/route", route, colour, 0.008)
            label = f"{rank + 1}. {solution.trajectory.length_rad:.2f} rad, {solution.source}"
        self._drawing.pose_arm(arm, _positions_at(solution, 0.0))
        self._drawing.add_switch(label, group, report.describe(solution))
        return arm

    def _show_time(self, time_s: float) -> None:
        with self._server.atomic():
            for arm, solution in zip(self._arms, self._solutions, strict=True):
                self._drawing.pose_arm(arm, _positions_at(solution, time_s))

    def _play(self) -> None:
        while not self._closed.wait(_FRAME_S):
            if not self._playing.value:
                continue
            if self._time.value < self._duration_s:
                self._time.value = round(min(self._time.value + _FRAME_S, self._duration_s), 3)
            elif not self._closed.wait(_PAUSE_S) and self._playing.value:
                self._time.value = 0.0


def _positions_at(solution: Motion | Configuration, time_s: float) -> Floats:
    return (
        solution.trajectory.sample(time_s) if isinstance(solution, Motion) else solution.positions
    )
