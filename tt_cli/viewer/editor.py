"""The handle and the fields with which the user moves goals and obstacles, and saves them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from tt_cli.analysis.problem import Problem
from tt_cli.analysis.tool_paths import requested_lines
from tt_cli.output.request_file import request_text
from tt_cli.output.scene_file import scene_text
from tt_cli.viewer.drawing import SceneDrawing, place, rgb_bytes
from tt_cli.viewer.movables import Movable, movables_of
from tt_core import InputError
from tt_robot import SequenceRequest, make_pose
from tt_robot.geometry.arrays import Floats

_NOTHING = "nothing"
_GOAL_COLOUR = (0.15, 0.15, 0.15)
_MOST_LABELS = 20


class Editor:
    """Keeps the edited `problem`. The page's threads only leave wishes, which `update` takes."""

    def __init__(self, drawing: SceneDrawing, problem: Problem) -> None:
        self._drawing, self._given, self.problem = drawing, problem, problem
        self._movables = {one.label: one for one in movables_of(problem)}
        self._poses = dict[Movable, Floats]()
        self._held: Movable | None = None
        self._handle: Any = None
        self._numbers, self._wants_reset = itertools.count(), False
        self._marks = {
            one: self._draw_mark(f"/goals/{k}", one)
            for k, one in enumerate(self._movables.values())
            if one.obstacle is None
        }
        self._draw_lines()

        gui = drawing.server.gui
        with gui.add_folder("Edit"):
            options, hint = [*self._movables, _NOTHING], "Or click on it in the scene."
            first = next((one.label for one in self._marks), _NOTHING)
            self._choice: Any = gui.add_dropdown("Drag", options, initial_value=first, hint=hint)
            self._position: Any = gui.add_vector3("Position (m)", (0.0, 0.0, 0.0), step=0.001)
            self._typed = self._position.value
            gui.add_button("Undo all moves").on_click(lambda _: setattr(self, "_wants_reset", True))
            self._add_download("scene", lambda one: scene_text(one.robot, one.scene))
            self._add_download("request", request_text)

    def choose_obstacle(self, name: str) -> None:
        """Put the handle on an obstacle, if it can be moved."""
        for one in self._movables.values():
            if one.obstacle == name:
                self._choice.value = one.label

    def update(self) -> bool:
        """Take what the user has done, and return whether the problem has changed."""
        if self._wants_reset:
            self._wants_reset, self._poses = False, {}
            self._hold(self._held)
            return self._apply()
        if (chosen := self._movables.get(self._choice.value)) is not self._held:
            self._hold(chosen)
        if self._held is None:
            return False
        pose = make_pose(self._handle.position, np.roll(self._handle.wxyz, -1))
        if (typed := self._position.value) != self._typed:
            is_new = np.array(typed) != self._typed  # the others are shown rounded
            pose[:3, 3], self._typed = np.where(is_new, typed, pose[:3, 3]), typed
            place(self._handle, pose)
        elif np.allclose(pose, self._pose_of(self._held), rtol=0, atol=1e-6):
            return False
        else:
            self._show_position(pose)
        self._poses[self._held] = pose
        return self._apply()

    def _pose_of(self, movable: Movable) -> Floats:
        return self._poses.get(movable, movable.pose)

    def _apply(self) -> bool:
        problem = self._given
        for movable, pose in self._poses.items():
            problem = movable.placed(problem, pose)
        self.problem = problem
        for movable, mark in self._marks.items():
            place(mark, self._pose_of(movable))
        self._draw_lines()
        return True

    def _hold(self, movable: Movable | None) -> None:
        if self._handle is not None:
            self._handle.remove()
        self._held, self._handle, self._position.disabled = movable, None, movable is None
        if movable is not None:
            # A new name, so that a late message about the last handle cannot move this one.
            self._handle = self._drawing.server.scene.add_transform_controls(
                f"/handle{next(self._numbers)}",
                0.16,
                disable_rotations=not movable.turns,
                depth_test=False,
            )
            place(self._handle, self._pose_of(movable))
            self._show_position(self._pose_of(movable))

    def _show_position(self, pose: Floats) -> None:
        x, y, z = (pose[:3, 3].round(3) + 0.0).tolist()
        self._position.value = self._typed = x, y, z

    def _draw_mark(self, node: str, movable: Movable) -> Any:
        """A goal is a dot with its axes, and a stop also has its number and its blend's ball."""
        page, request = self._drawing.server.scene, self._given.request
        mark = page.add_frame(node, movable.turns, axes_length=0.04, axes_radius=0.0015)
        place(mark, movable.pose)
        dot = page.add_icosphere(f"{node}/dot", 0.008, rgb_bytes(_GOAL_COLOUR), subdivisions=2)
        dot.on_click(lambda _: setattr(self._choice, "value", movable.label))
        if isinstance(request, SequenceRequest) and movable.stop is not None:
            if len(request.stops) <= _MOST_LABELS:
                page.add_label(f"{node}/number", str(movable.stop + 1), position=(0, 0, -0.03))
            if radius_m := request.stops[movable.stop].blend_radius_m:
                page.add_icosphere(
                    f"{node}/blend", radius_m, (120, 120, 120), opacity=0.2, cast_shadow=False
                )
        return mark

    def _draw_lines(self) -> None:
        problem = self.problem
        if isinstance(problem.request, SequenceRequest):
            robot, stops = problem.robot, problem.request.stops
            kinematics = robot.kinematics(problem.scene_at_start.joint_positions)
            if lines := requested_lines(robot, kinematics, stops, problem.start):
                self._drawing.draw_paths("/requested", np.array(lines), _GOAL_COLOUR, 0.002)

    def _add_download(self, kind: str, text_of: Callable[[Problem], str]) -> None:
        """The browser saves the file, so that no page can make this process write one."""

        def send(event: Any) -> None:
            try:
                content = text_of(self.problem).encode()
            except InputError as error:
                event.client.add_notification(
                    f"The {kind} cannot be saved", str(error), color="red"
                )
            else:
                event.client.send_file_download(f"{kind}.yaml", content, save_immediately=True)

        self._drawing.server.gui.add_button(f"Save {kind}").on_click(send)
