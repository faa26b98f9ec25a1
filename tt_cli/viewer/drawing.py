"""Arms, shapes and paths in the browser."""

import contextlib
import html
import io
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import viser
from viser.transforms import SO3

from tt_robot import Plane, Robot, Scene, Shape
from tt_robot.drawing import OBSTACLE_COLOUR, outline
from tt_robot.geometry.arrays import Floats

ARM_COLOUR = (0.93, 0.93, 0.93)
_LINK_DETAIL, _FRAME_S = 300, 1 / 30

Arm = dict[str, Any]
"""A drawn arm has one viewer frame per link."""


class SceneDrawing:
    """Draws a scene. Serves on 127.0.0.1 only, at the first free port from `port` on."""

    def __init__(self, robot: Robot, scene: Scene, port: int, camera: Sequence[float]) -> None:
        with contextlib.redirect_stdout(io.StringIO()):  # its banner would spoil --json
            self.server = viser.ViserServer("127.0.0.1", port, label="tt_motion", verbose=False)
        self.url = f"http://127.0.0.1:{self.server.get_port()}"
        self._robot, self._scene = robot, scene
        self._kinematics = robot.kinematics(scene.joint_positions)
        view = self.server.initial_camera
        view.position, view.look_at, view.fov = np.array(camera), (0.35, -0.05, 0.35), 0.65
        self.server.gui.configure_theme(show_share_button=False, show_logo=False)
        self.server.scene.add_grid("/floor", 3, 3, position=(0, 0, -0.001))
        for k, (_, shape) in enumerate(scene.obstacles):
            # Numbered, not named: an object's name is the user's text, and no path in the page.
            opacity = 0.2 if isinstance(shape, Plane) else 0.55
            self.draw_shape(f"/obstacles/{k}", shape, OBSTACLE_COLOUR, opacity)

    def serve(self, redraw: Callable[[], None] | None = None) -> None:
        """Print the address, and call `redraw` for each frame until Ctrl-C."""
        with contextlib.suppress(KeyboardInterrupt), contextlib.closing(self):
            print(f"Open {self.url} to see it; Ctrl-C ends.", file=sys.stderr, flush=True)
            while True:
                time.sleep(_FRAME_S)
                if redraw:
                    redraw()

    def close(self) -> None:
        """Stop serving."""
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def add_switch(self, label: str, item: Any, hint: str | None = None) -> None:
        """Add a checkbox that shows and hides an item."""
        shown = self.server.gui.add_checkbox(label, item.visible, hint=hint)
        shown.on_update(lambda _: setattr(item, "visible", shown.value))

    def draw_arm(
        self,
        name: str,
        colour: Sequence[float],
        *,
        with_base: bool = False,
        opacity: float | None = None,
    ) -> Arm:
        """Draw an arm and its attached objects. Fixed links are drawn only `with_base`."""
        scene, held = self.server.scene, list(self._scene.attachments.values())
        frames = {}
        for k, link in enumerate(self._robot.link_names):
            if not with_base and self._kinematics.mount(link)[0] == 0:
                continue
            frames[link] = scene.add_frame(f"{name}/{k}", show_axes=False)
            if link in self._robot.spheres:
                self.draw_hull(f"{name}/{k}/hull", link, colour, opacity)
            for j, shape in enumerate(s for one in held if one.link == link for s in one.shapes):
                self.draw_shape(f"{name}/{k}/held/{j}", shape, colour, opacity)
        return frames

    def draw_hull(
        self, name: str, link: str, colour: Sequence[float], opacity: float | None = None
    ) -> Any:
        """Draw the convex hull of a link's spheres."""
        hull = outline(self._robot.spheres[link], _LINK_DETAIL)
        return self.server.scene.add_mesh_simple(
            name, *hull, color=rgb_bytes(colour), opacity=opacity, cast_shadow=opacity is None
        )

    def pose_arm(self, arm: Arm, q: Floats) -> None:
        """Move a drawn arm's links to a configuration."""
        for link, frame in arm.items():
            place(frame, self._kinematics.pose(q, link))

    def draw_shape(
        self, name: str, shape: Shape, colour: Sequence[float], opacity: float | None
    ) -> Any:
        """Draw a shape, replacing any other of that name."""
        vertices = shape.triangles().reshape(-1, 3)
        faces = np.arange(len(vertices)).reshape(-1, 3)
        return self.server.scene.add_mesh_simple(
            name,
            vertices,
            faces,
            color=rgb_bytes(colour),
            opacity=opacity,
            flat_shading=True,
            side="double",
        )

    def draw_paths(
        self, name: str, paths: Floats, colour: Sequence[float], thickness_m: float
    ) -> Any:
        """Draw polylines, given as paths × points × 3."""
        segments = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, 3)
        return self.server.scene.add_line_segments(
            name, segments, rgb_bytes(colour), thickness=thickness_m
        )

    def tip_path(self, q: Floats) -> Floats:
        """Return the tip's positions along a joint path, in the shape that `draw_paths` takes."""
        return self._kinematics.position(q, self._robot.tip_link)[None]


def place(node: Any, pose: Floats) -> None:
    """Move a node of the page to a pose in its parent."""
    node.position, node.wxyz = pose[:3, 3], SO3.from_matrix(pose[:3, :3]).wxyz


def paragraph(text: str, colour: str = "inherit") -> str:
    """Return any text as a paragraph of the panel."""
    style = f"margin: 0.3em 0.8em; font-size: 0.85em; color: {colour}; overflow-wrap: anywhere"
    return f'<p style="{style}">{html.escape(text)}</p>'


def rgb_bytes(colour: Sequence[float]) -> tuple[int, int, int]:
    """Return a colour whose parts run from 0 to 1 as bytes."""
    red, green, blue = (round(255 * part) for part in colour)
    return red, green, blue
