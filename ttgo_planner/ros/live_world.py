"""The node's joint states and scene, as a running sequence uses them."""

from tt_robot import Scene
from tt_ros.inputs.joint_states import JointStateListener
from tt_ros.inputs.live_scene import LiveScene


class LiveWorld:
    """The `World` of the planner node."""

    def __init__(
        self, joint_states: JointStateListener, scene: LiveScene, max_age_s: float
    ) -> None:
        self._joint_states, self._scene, self._max_age_s = joint_states, scene, max_age_s

    def joint_positions(self) -> dict[str, float]:
        """Return the measured positions, without the planned joints that are too old."""
        return self._joint_states.positions(self._max_age_s)

    def scene(self) -> Scene:
        """Return the known objects, with every record applied."""
        return self._scene.known()

    def perceived(self) -> Scene:
        """Return a scene of only the field. Raises `StaleFieldError`."""
        return self._scene.perceived()

    def handled(self) -> Scene:
        """Return the objects that have a record, and where the fingers grasped any that is held."""
        return self._scene.handled().scene

    def record(self, name: str, state: Scene) -> None:
        """Tell every node that an object is as `state` has it, or lost if `state` lacks it."""
        self._scene.record(name, state)

    def with_live_state(self, stored: Scene) -> Scene:
        """Return a scene with the measured positions and the field."""
        return stored.in_state(self.joint_positions()).updated(self.perceived())
