"""The robot, its scene and every solution in the browser, with playback."""

import contextlib
import html
import io
import sys
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import viser
from viser.transforms import SO3

from tt_cli import report
from tt_robot import Plane, Request, Robot, Scene, SequenceRequest, Shape
from tt_robot.drawing import outline, solution_colour
from tt_robot.kernels.geometry import Floats
from ttgo_planner import Configuration, Motion, Result

_FRAME_S, _PAUSE_S = 1 / 30, 1.0
_LINK_DETAIL, _MOST_POINTS = 300, 100_000
_START_COLOUR, _OBSTACLE_COLOUR = (0.93, 0.93, 0.93), (0.72, 0.66, 0.56)


def show(
    robot: Robot, scene: Scene, request: Request | SequenceRequest, result: Result[Any], port: int
) -> None:
    """Serve a request's result until Ctrl-C."""
    scene = scene.updated(Scene(attachments=request.attachments, joint_positions=request.start))
    Viewer(robot, scene, report.summary(result).splitlines()[0], result.solutions, port).serve()


class Viewer:
    """Serves on 127.0.0.1 only, at the first free port from `port` on."""

    def __init__(
        self,
        robot: Robot,
        scene: Scene,
        heading: str,
        solutions: Sequence[Motion | Configuration],
        port: int,
    ) -> None:
        with contextlib.redirect_stdout(io.StringIO()):  # its banner would spoil --json
            self._server = viser.ViserServer("127.0.0.1", port, label="tt_motion", verbose=False)
        self.url = f"http://127.0.0.1:{self._server.get_port()}"
        self._robot, self._scene, self._solutions = robot, scene, solutions
        self._kinematics = robot.kinematics(self._scene.joint_positions)
        self._draw_world()

        gui = self._server.gui
        gui.configure_theme(show_share_button=False, show_logo=False)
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
            self._add_switch(label, cloud)

    def serve(self) -> None:
        """Until Ctrl-C."""
        print(f"Open {self.url} to see it; Ctrl-C ends.", file=sys.stderr, flush=True)
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(self):
            self._closed.wait()

    def _add_switch(self, label: str, item: Any, hint: str | None = None) -> None:
        shown = self._server.gui.add_checkbox(label, item.visible, hint=hint)
        shown.on_update(lambda _: setattr(item, "visible", shown.value))

    def close(self) -> None:
        """Stop serving."""
        self._closed.set()
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()

    def _draw_world(self) -> None:
        robot, server = self._robot, self._server
        camera = server.initial_camera
        camera.position, camera.look_at, camera.fov = (-1.5, -0.9, 1.35), (0.35, -0.05, 0.35), 0.65
        server.scene.add_grid("/floor", 3, 3, position=(0, 0, -0.001))
        for k, (_, shape) in enumerate(self._scene.obstacles):
            # Numbered, not named: an object's name is the user's text, and no path in the page.
            opacity = 0.2 if isinstance(shape, Plane) else 0.55
            self._draw_shape(f"/obstacles/{k}", shape, _OBSTACLE_COLOUR, opacity)
        start = robot.configuration({**robot.rest_positions, **self._scene.joint_positions})
        self._pose(self._draw_arm("/start", _START_COLOUR), start)

    def _draw_solution(self, rank: int, solution: Motion | Configuration) -> dict[str, Any]:
        name, colour = f"/solutions/{rank + 1}", solution_colour(rank)
        group = self._server.scene.add_frame(name, show_axes=False)
        arm = self._draw_arm(f"{name}/arm", colour)
        label = f"{rank + 1}"
        if isinstance(solution, Motion):
            route = self._kinematics.position(solution.trajectory.positions, self._robot.tip_link)
            segments = np.stack([route[:-1], route[1:]], axis=1)
            self._server.scene.add_line_segments(
                f"{name}/route", segments, _bytes(colour), thickness=0.008
            )
            label = f"{rank + 1}. {solution.trajectory.length_rad:.2f} rad, {solution.source}"
        self._pose(arm, _positions_at(solution, 0.0))
        self._add_switch(label, group, report.describe(solution))
        return arm

    def _draw_arm(self, name: str, colour: Sequence[float]) -> dict[str, Any]:
        """A frame per link. Links that never move are drawn only once, with the start."""
        scene, held = self._server.scene, list(self._scene.attachments.values())
        frames = {}
        for k, link in enumerate(self._robot.link_names):
            if name != "/start" and self._kinematics.mount(link)[0] == 0:
                continue
            frames[link] = scene.add_frame(f"{name}/{k}", show_axes=False)
            if tree := self._robot.spheres.get(link):
                scene.add_mesh_simple(
                    f"{name}/{k}/hull", *outline(tree, _LINK_DETAIL), color=_bytes(colour)
                )
            for j, shape in enumerate(s for one in held if one.link == link for s in one.shapes):
                self._draw_shape(f"{name}/{k}/held/{j}", shape, colour, None)
        return frames

    def _draw_shape(
        self, name: str, shape: Shape, colour: Sequence[float], opacity: float | None
    ) -> None:
        vertices = shape.triangles().reshape(-1, 3)
        faces = np.arange(len(vertices)).reshape(-1, 3)
        self._server.scene.add_mesh_simple(
            name,
            vertices,
            faces,
            color=_bytes(colour),
            opacity=opacity,
            flat_shading=True,
            side="double",
        )

    def _pose(self, frames: dict[str, Any], q: Floats) -> None:
        for link, frame in frames.items():
            pose = self._kinematics.pose(q, link)
            frame.position, frame.wxyz = pose[:3, 3], SO3.from_matrix(pose[:3, :3]).wxyz

    def _show_time(self, time_s: float) -> None:
        with self._server.atomic():
            for arm, solution in zip(self._arms, self._solutions, strict=True):
                self._pose(arm, _positions_at(solution, time_s))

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


def _bytes(colour: Sequence[float]) -> tuple[int, int, int]:
    red, green, blue = (round(255 * part) for part in colour)
    return red, green, blue
