"""The gripper's part of a running sequence: moving the fingers, and judging what they hold."""

from collections.abc import Generator
from dataclasses import replace
from typing import TypeVar

from ttgo_planner.execution.fingers import SAME_WIDTH_M, Fingers, Grip
from ttgo_planner.execution.interfaces import Command, Gripper, Reply, World
from ttgo_planner.execution.outcomes import ExecutionError, Outcome

T = TypeVar("T")
Waiting = Generator[None, float, T]
"""Work that yields while it waits, and is resumed with the seconds that have passed."""

# A Franka reports its fingers at 15 Hz, so their last state can be older than the gripper's reply.
_STILL_S, _STILL_M, _LONGEST_SETTLING_S = 0.25, 2e-4, 2.0


class MissedGraspError(ExecutionError):
    """A grasp failed, and the fingers are open again."""


class Gripping:
    """Commands a gripper, and believes it only where the measured fingers agree."""

    def __init__(self, gripper: Gripper, fingers: Fingers, world: World, timeout_s: float) -> None:
        self._gripper, self._fingers, self._world = gripper, fingers, world
        self._timeout_s = timeout_s
        self.grip: Grip | None = None
        """What the fingers hold."""

    @property
    def width_m(self) -> float:
        """The measured width between the fingers."""
        if (width_m := self._fingers.width_m(self._world.joint_positions())) is None:
            raise ExecutionError(Outcome.NO_GRIPPER, f"no state of {self._fingers.joint} has come")
        return width_m

    def adopt(self, name: str, grasped_width_m: float | None) -> None:
        """Take over an object that is already held, with the width that it was grasped at."""
        width_m = grasped_width_m or self.width_m
        empty_m = self._gripper.empty_width_m(width_m) if grasped_width_m else 0.0
        self.grip = Grip(name, width_m, empty_m, 2 * self._fingers.tolerance_m)

    def move(self, width_m: float) -> Waiting[None]:
        """Bring the fingers to a width. Raises `ExecutionError` if they do not get there."""
        # Franka's GripperCommand grasps when it is asked for a hair less than the present width.
        if abs(self.width_m - width_m) < SAME_WIDTH_M:
            return
        reply = yield from self._finish(self._gripper.move(width_m))
        if not reply.ok or abs(self.width_m - width_m) > self._fingers.tolerance_m:
            cause = f"the fingers are {1e3 * self.width_m:.1f} mm apart, not {1e3 * width_m:.1f} mm"
            raise ExecutionError(Outcome.GRIPPER_FAILED, _joined(cause, reply.message))

    def grasp(self, name: str, width_m: float) -> Waiting[None]:
        """Close the fingers on an object. Otherwise open them again, and raise `ExecutionError`."""
        opened_m, tolerance_m = self.width_m, self._fingers.tolerance_m
        grip = Grip(name, width_m, self._gripper.empty_width_m(width_m), tolerance_m)
        reply = yield from self._finish(self._gripper.grasp(width_m))
        cause = grip.fault(self.width_m)
        if reply.ok and not cause:
            self.grip = replace(grip, width_m=self.width_m)
            return
        cause = _joined(cause or f"the gripper did not confirm that it holds {name}", reply.message)
        try:  # or the next motion would drag along whatever they pinch
            yield from self.move(min(opened_m, self._fingers.max_width_m))
        except ExecutionError as error:
            cause += f"; they did not open again: {error}"
            raise ExecutionError(Outcome.GRASP_FAILED, cause) from None
        raise MissedGraspError(Outcome.GRASP_FAILED, cause)

    def release(self, width_m: float) -> Waiting[None]:
        """Open the fingers. Even if that raises, `grip` tells whether they still hold."""
        held_m = self.width_m
        try:
            yield from self.move(width_m)
        finally:
            if self.width_m > held_m + SAME_WIDTH_M:
                self.grip = None
        if self.grip:
            cause = f"the fingers did not open from {1e3 * held_m:.1f} mm"
            raise ExecutionError(Outcome.GRIPPER_FAILED, cause)

    def _finish(self, command: Command) -> Waiting[Reply]:
        """Wait for the reply, and then for the measured fingers to stand still."""
        waited_s = 0.0
        while (reply := command.reply) is None:
            if not self._gripper.is_available:
                raise ExecutionError(Outcome.NO_GRIPPER, "the gripper has gone")
            if waited_s > self._timeout_s:
                command.cancel()
                cause = f"the gripper did not answer within {self._timeout_s:g} s"
                raise ExecutionError(Outcome.GRIPPER_FAILED, cause)
            waited_s += yield
        last_m, waited_s, moved_s = self.width_m, 0.0, 0.0
        while waited_s < min(moved_s + _STILL_S, _LONGEST_SETTLING_S):
            waited_s += yield
            if abs(self.width_m - last_m) > _STILL_M:
                last_m, moved_s = self.width_m, waited_s
        return reply


def _joined(cause: str, gripper_message: str) -> str:
    return f"{cause} (the gripper says: {gripper_message})" if gripper_message else cause
