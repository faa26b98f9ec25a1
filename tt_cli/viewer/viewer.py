"""A problem and its answer in the browser: one solid arm, the other solutions, and playback."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from tt_cli.analysis.failure import Solve
from tt_cli.analysis.measures import sample_times
from tt_cli.analysis.problem import Problem
from tt_cli.viewer.answers import Answer, Replanner, ShownSolution
from tt_cli.viewer.bodies import Bodies, open_page
from tt_cli.viewer.drawing import Arm, paragraph
from tt_cli.viewer.editor import Editor
from tt_cli.viewer.panel import panel_html
from tt_cli.viewer.robot_meshes import LinkMeshes
from tt_robot import Scene
from tt_robot.drawing import solution_colour
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Motion, Result

_PAUSE_S, _PATIENCE_S = 1.0, 0.5
_GHOST_OPACITY, _THICK_M, _THIN_M, _PATH_STRIDE = 0.2, 0.009, 0.004, 3


class Viewer:
    """One thread draws, and reads the controls for each frame. `solve` answers edited problems."""

    def __init__(
        self, problem: Problem, result: Result[Any], solve: Solve, meshes: LinkMeshes, port: int
    ) -> None:
        self._answer, self._replanner = Answer.of(problem, result, solve), Replanner(solve)
        robot, scene = problem.robot, problem.scene_at_start
        self.drawing = open_page(robot, scene, port)
        self._bodies, gui = Bodies(self.drawing, robot, scene, meshes), self.drawing.server.gui
        self._text = gui.add_html("")
        self._choice: Any = gui.add_dropdown("Solution", ["1"])
        is_ik = any(not isinstance(one, Motion) for one in result.solutions)
        self._shows_ghosts = gui.add_checkbox("Ghosts", is_ik, hint="The other solutions' arms.")
        self._playing: Any = gui.add_checkbox("Play", True)
        self._time: Any = gui.add_slider("Time (s)", 0.0, 1.0, 0.01, 0.0)
        self._editor = Editor(self.drawing, problem)
        self._bodies.on_click(self._editor.choose_obstacle)
        self._paths, self._ghosts = list[Any](), list[Arm]()
        self._drawn: tuple[Any, ...] = ()
        self._clock_s, self._ticked_s, self._asked_s = 0.0, time.monotonic(), math.inf
        self._show(self._answer)
        self.redraw()

    def serve(self) -> None:
        """Print the viewer's address, and serve until Ctrl-C."""
        self.drawing.serve(self.redraw)

    def redraw(self) -> None:
        """Take the user's changes and any new answer, and draw the next frame."""
        with self.drawing.server.atomic():
            if self._editor.update():
                self._replanner.ask(self._editor.problem)
                self._asked_s = min(self._asked_s, time.monotonic())
            if answer := self._replanner.take():
                self._show(answer)
            self._advance()
            chosen = min(int(self._choice.value), max(len(self._answer.solutions), 1)) - 1
            is_late = time.monotonic() - self._asked_s > _PATIENCE_S
            frame = self._editor.problem, self._time.value, self._shows_ghosts.value
            state = (self._answer, chosen, is_late), frame
            if state[:1] != self._drawn[:1]:
                text = paragraph("Planning…") if is_late else panel_html(self._answer, chosen)
                self._text.content = f'<div style="min-height: 9em">{text}</div>'
                for rank, path in enumerate(self._paths):
                    path.thickness = _THICK_M if rank == chosen else _THIN_M
            if state != self._drawn:
                self._pose_all(chosen, self._time.value)
            self._drawn = state

    def _show(self, answer: Answer) -> None:
        """Replace the paths, and fit the controls to the new solutions."""
        self._answer, robot = answer, answer.problem.robot
        self._asked_s = math.inf if answer.problem is self._editor.problem else time.monotonic()
        motions = [one.solution for one in answer.solutions if isinstance(one.solution, Motion)]
        for path in self._paths[len(motions) :]:
            path.remove()
        kinematics = robot.kinematics(answer.problem.scene_at_start.joint_positions)
        self._paths = []
        for rank, motion in enumerate(one.trajectory for one in motions):
            q = motion.sample([*sample_times(motion)[::_PATH_STRIDE], motion.time[-1]])
            lines = np.array([kinematics.position(q, tool) for tool in robot.tool_links])
            colour = solution_colour(rank)
            self._paths.append(self.drawing.draw_paths(f"/paths/{rank}", lines, colour, _THIN_M))
        count = len(answer.solutions)
        self._choice.options = [str(number) for number in range(1, max(count, 1) + 1)]
        # Disabled, not hidden, so that the fields below stay under the user's pointer.
        self._choice.disabled = self._shows_ghosts.disabled = count < 2
        self._playing.disabled = self._time.disabled = not motions
        longest_s = max((one.trajectory.duration_s for one in motions), default=1.0)
        was_at_end = self._time.value >= self._time.max and not self._playing.value
        self._time.max = math.ceil(100 * longest_s) / 100
        if was_at_end or self._time.value > self._time.max:
            self._clock_s = self._time.value = self._time.max

    def _advance(self) -> None:
        """Play in real time, with a pause at the end, until the user moves the slider."""
        now_s, end_s = time.monotonic(), self._time.max
        if self._time.value != round(min(self._clock_s, end_s), 2):
            self._clock_s, self._playing.value = self._time.value, False
        elif self._playing.value and self._paths:
            self._clock_s = (self._clock_s + now_s - self._ticked_s) % (end_s + _PAUSE_S)
            self._time.value = round(min(self._clock_s, end_s), 2)
        self._ticked_s = now_s

    def _pose_all(self, chosen: int, time_s: float) -> None:
        answer, failure = self._answer, self._answer.failure
        if answer.solutions:
            scene, q = _state_at(answer.solutions[chosen], time_s)
        else:
            assert failure is not None
            scene, q = failure.scene, failure.q
        if answer.problem is not self._editor.problem:  # a dragged obstacle does not wait
            scene = _with_moves(scene, answer.problem.scene, self._editor.problem.scene)
        self._bodies.pose(scene, q, failure.culprits if failure else frozenset())

        wanted = len(answer.solutions) * self._shows_ghosts.value
        for rank in range(len(self._ghosts), wanted):
            colour, node = solution_colour(rank), f"/ghosts/{rank}"
            self._ghosts.append(self.drawing.draw_arm(node, colour, opacity=_GHOST_OPACITY))
        for rank, ghost in enumerate(self._ghosts):
            is_shown = rank < wanted and rank != chosen
            for link in ghost.values():
                link.visible = is_shown
            if is_shown:
                self.drawing.pose_arm(ghost, _state_at(answer.solutions[rank], time_s)[1])


def _state_at(shown: ShownSolution, time_s: float) -> tuple[Scene, Floats]:
    phase = next((one for one in shown.phases if time_s < one.end_s), shown.phases[-1])
    one = shown.solution
    return phase.scene, one.trajectory.sample(time_s) if isinstance(one, Motion) else one.positions


def _with_moves(scene: Scene, planned: Scene, edited: Scene) -> Scene:
    moved = {n: now for n, now in edited.objects.items() if now is not planned.objects[n]}
    return replace(scene, objects={**scene.objects, **moved})
