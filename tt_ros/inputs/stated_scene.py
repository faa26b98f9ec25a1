"""The objects that a node is told of: by a file, `tt_scene`, MoveIt, and running sequences."""

import contextlib
import importlib.util
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from tt_motion import msg

from tt_core import InputError
from tt_robot import Robot, Scene, read_scene
from tt_robot.problem.handled_objects import HandledObjects
from tt_ros.inputs.handled_objects import SharedHandledObjects
from tt_ros.runtime.parameters import fixed_parameter
from tt_ros.runtime.topics import LATCHED

HAS_MOVEIT = importlib.util.find_spec("moveit_msgs") is not None


class StatedScene:
    """The current scene without perception. Each method returns the same object until it changes.

    After a message that could not be read, and so may hold obstacles, `own` and `known` raise
    `InputError`. The one node that `keeps_records` deletes those that a source has outdated, so
    that they do not count again if the source goes back to what it said before.
    """

    def __init__(self, node: Node, robot: Robot, *, keeps_records: bool = False) -> None:
        self._robot, self._logger, self._keeps_records = robot, node.get_logger(), keeps_records
        file = fixed_parameter(node, "scene", "", "A scene file, under all other sources")
        padding_m = fixed_parameter(
            node, "padding", 0.0, "Metres that every link keeps, for tracking error", (0, 1)
        )
        stored = read_scene(file, robot) if file else Scene()
        self._from_file = self._without_arm(stored.updated(Scene(min_padding_m=padding_m)))
        self._own = self._sources = self._known = self._from_file
        self._error_message, self._monitored = "", None
        self._merged: tuple[Scene, ...] = ()
        self._shared = SharedHandledObjects(node, robot)
        self._handled, self._applied = HandledObjects(), (self._shared.records, self._sources)
        node.create_subscription(msg.PlanningScene, "tt_scene", self._receive, LATCHED)
        if HAS_MOVEIT:
            from tt_ros.moveit.monitored_scene import MonitoredScene

            self._monitored = MonitoredScene(node, robot)

    def own(self) -> Scene:
        """Return the scene of the file and the `tt_scene` topic."""
        if error_message := self._error_message or self._shared.error_message:
            raise InputError(error_message)
        return self._own

    def known(self) -> Scene:
        """Return the scene of `own`, updated by MoveIt's monitored scene and then by `handled`."""
        self._merge_sources()
        self._apply_records()
        return self._known

    def handled(self) -> HandledObjects:
        """Return the records of handled objects that hold over the last sources that were read."""
        with contextlib.suppress(InputError):
            self._merge_sources()
        self._apply_records()
        return self._handled

    def record(self, name: str, state: Scene) -> None:
        """Tell every node that an object is as `state` has it, or lost if `state` lacks it."""
        self._shared.publish(self.handled().with_record(name, state, self._sources))

    def forget_records(self) -> None:
        """Make every node go by its sources alone."""
        self._shared.publish(HandledObjects())

    def _merge_sources(self) -> None:
        own = self.own()
        if self._monitored is None:
            self._sources = own
        elif self._merged != (own, monitored := self._monitored.scene()):
            self._merged, self._sources = (
                (own, monitored),
                self._without_arm(own.updated(monitored)),
            )

    def _apply_records(self) -> None:
        records, sources = self._shared.records, self._sources
        if self._applied == (records, sources):
            return
        current = records.current(sources)
        # Only those that held before: after a start, the records may come ahead of their sources.
        outdated = self._handled.names - current.names if records is self._applied[0] else set()
        if outdated and self._keeps_records:
            self._shared.publish(records := records.without(outdated))
        self._handled, self._known = current, current.laid_over(sources)
        self._applied = records, sources

    def _receive(self, message: Any) -> None:
        try:
            self._own = self._without_arm(read_scene(message, self._robot, self._from_file))
            self._error_message = ""
        except InputError as error:
            self._error_message = f"the last scene on tt_scene was refused: {error}"
            self._logger.error(self._error_message)
        if self._keeps_records:
            self.handled()

    def _without_arm(self, scene: Scene) -> Scene:
        """Drop the planned joints' positions, since a stored scene cannot know the current ones."""
        stored = scene.joint_positions
        held = {name: stored[name] for name in stored if name not in self._robot.joint_names}
        return replace(scene, joint_positions=held)
