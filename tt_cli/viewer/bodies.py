"""The one solid robot and the scene's objects, which can be posed and marked."""

from collections.abc import Callable, Sequence, Set
from typing import Any

import numpy as np

from tt_cli.viewer.drawing import ARM_COLOUR, SceneDrawing, place, rgb_bytes
from tt_cli.viewer.robot_meshes import LinkMeshes, Part
from tt_robot import Plane, Robot, Scene, Shape
from tt_robot.drawing import OBSTACLE_COLOUR
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse

MARK_COLOUR = (0.95, 0.1, 0.1)
_HELD_COLOUR = (0.95, 0.7, 0.15)
_CAMERA, _CENTRE, _FRANKA_EXTENT_M = (-1.5, -1.15, 1.35), (0.3, -0.05, 0.35), 1.15


def open_page(robot: Robot, scene: Scene, port: int) -> SceneDrawing:
    """Start a page without the scene's objects, whose camera suits the robot's size."""
    state = Scene(joint_positions=scene.joint_positions)
    scale = np.clip(max(robot.kinematics().extents_m) / _FRANKA_EXTENT_M, 0.4, 4.0)
    drawing = SceneDrawing(robot, state, port, scale * np.array(_CAMERA))
    drawing.server.initial_camera.look_at = scale * np.array(_CENTRE)
    drawing.server.gui.configure_theme(
        control_layout="fixed", control_width="large", show_share_button=False, show_logo=False
    )
    return drawing


class Bodies:
    """Draws links as their meshes, or else as the hulls of their spheres."""

    def __init__(
        self, drawing: SceneDrawing, robot: Robot, scene: Scene, meshes: LinkMeshes
    ) -> None:
        self._drawing, self._robot, page = drawing, robot, drawing.server.scene
        self._links, self._objects = dict[str, Any](), dict[str, Any]()
        self._surfaces, self._marks = dict[str, list[Any]](), dict[str, Any]()
        self._marked: Set[str] = frozenset()
        # Nodes are numbered, not named: a name is the user's text, and no path in the page.
        for k, link in enumerate(robot.link_names):
            if link in meshes or link in robot.spheres:
                self._links[link] = page.add_frame(f"/robot/{k}", show_axes=False)
                self._draw_link(f"/robot/{k}", link, meshes.get(link, ()))
        held = {name: one.shapes for name, one in scene.attachments.items()}
        for k, (name, shapes) in enumerate({**scene.objects, **held}.items()):
            if shapes:
                self._objects[name] = page.add_frame(f"/objects/{k}", show_axes=False)
                self._draw_object(f"/objects/{k}", name, shapes)

    def on_click(self, choose: Callable[[str], None]) -> None:
        """Call `choose` with the name of each object that is clicked, in another thread."""
        for name in self._objects:
            for surface in self._surfaces[name]:
                surface.on_click(lambda _, name=name: choose(name))

    def pose(self, scene: Scene, q: Floats, marked: Set[str] = frozenset()) -> None:
        """Show the robot at `q`, the objects where `scene` has them, and the marked ones in red."""
        kinematics = self._robot.kinematics(scene.joint_positions)
        for link, frame in self._links.items():
            place(frame, kinematics.pose(q, link))
        for name, frame in self._objects.items():
            if held := scene.attachments.get(name):
                place(frame, kinematics.pose(q, held.link) @ held.shapes[0].pose)
            else:
                place(frame, scene.objects[name][0].pose)
            colour = _HELD_COLOUR if held else OBSTACLE_COLOUR
            for surface in self._surfaces[name]:
                surface.color = rgb_bytes(MARK_COLOUR if name in marked else colour)
        for link in (marked ^ self._marked) & self._marks.keys():
            self._marks[link].visible = link in marked
            for surface in self._surfaces[link]:
                surface.visible = link not in marked
        self._marked = marked

    def _draw_link(self, node: str, link: str, parts: Sequence[Part]) -> None:
        page, surfaces = self._drawing.server.scene, list[Any]()
        for k, (mesh, colour) in enumerate(parts):
            if colour is None:
                surfaces.append(page.add_mesh_trimesh(f"{node}/{k}", mesh))
            else:
                shape = mesh.vertices, mesh.faces
                surfaces.append(
                    page.add_mesh_simple(
                        f"{node}/{k}", *shape, color=rgb_bytes(colour), side="double"
                    )
                )
        self._surfaces[link] = surfaces or [self._drawing.draw_hull(f"{node}/0", link, ARM_COLOUR)]
        if link in self._robot.spheres:  # the mark shows what the check sees
            self._marks[link] = self._drawing.draw_hull(f"{node}/mark", link, MARK_COLOUR)
            self._marks[link].visible = False

    def _draw_object(self, node: str, name: str, shapes: Sequence[Shape]) -> None:
        """The node's frame is that of the first shape, so that any later scene can place it."""
        T_first_holder = inverse(shapes[0].pose)
        self._surfaces[name] = [
            self._drawing.draw_shape(
                f"{node}/{k}",
                shape.moved(T_first_holder),
                OBSTACLE_COLOUR,
                0.2 if isinstance(shape, Plane) else 0.55,
            )
            for k, shape in enumerate(shapes)
        ]
