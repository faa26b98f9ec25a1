"""What the planner shows in RViz. All of it is latched, so that late viewers get it too."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from tt_core import InputError
from tt_robot import Kinematics, Robot, Scene, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.markers import SolutionMarkers, scene_markers, sphere_markers
from tt_ros.runtime.topics import LATCHED


class PlannerDisplays:
    """Publishes the solutions, and the scene from `get_scene` with what the last call added."""

    def __init__(self, node: Node, robot: Robot, get_scene: Callable[[], Scene]) -> None:
        self._robot, self._get_scene, self._markers = robot, get_scene, SolutionMarkers(robot)
        self._added, self._drawn = Scene(), (Scene(), Scene())
        self._solutions, self._modes, self._scene, self._spheres = (
            node.create_publisher(MarkerArray, f"~/{name}", LATCHED)
            for name in ("solutions", "ik_modes", "scene", "spheres")
        )
        self._undrawn: dict[Any, Callable[[], MarkerArray]] = {}
        self._spheres.publish(sphere_markers(robot))
        node.create_timer(0.2, self._draw_for_viewers)

    def show(
        self,
        motions: Sequence[tuple[Trajectory, str]],
        modes: Sequence[Floats],
        kinematics: Kinematics,
        added: Scene,
    ) -> None:
        """Replace the shown solutions by one call's trajectories or IK configurations."""
        self._undrawn = {
            self._solutions: partial(self._markers.of_motions, motions, kinematics),
            self._modes: partial(self._markers.of_modes, modes, kinematics),
        }
        self._added = added
        self._draw_solutions()

    def _draw_solutions(self) -> None:
        """Drawing takes longer than planning, and holds up the next call. So it awaits a viewer."""
        for publisher in [one for one in self._undrawn if one.get_subscription_count()]:
            publisher.publish(self._undrawn.pop(publisher)())

    def _draw_for_viewers(self) -> None:
        self._draw_solutions()
        with contextlib.suppress(InputError):  # which the scene has logged
            now = self._get_scene(), self._added
            if self._scene.get_subscription_count() and now != self._drawn:
                self._scene.publish(scene_markers(now[0].updated(now[1]), self._robot.base_link))
                self._drawn = now
