"""A goal of any ROS action as a `Command`, which is polled and never blocks."""

from collections.abc import Callable
from typing import Any

from rclpy.action.client import ActionClient

from ttgo_planner.execution.interfaces import Reply
from ttgo_planner.execution.outcomes import Outcome


class ActionCommand:
    """Sends a goal at once. `read` turns the action's result into the reply."""

    def __init__(self, client: ActionClient, goal: Any, read: Callable[[Any], Reply]) -> None:
        self.reply: Reply | None = None
        self.feedback_count = 0
        self._read, self._is_cancelled = read, False
        self._handle: Any = None
        client.send_goal_async(goal, self._note_feedback).add_done_callback(self._note_acceptance)

    def cancel(self) -> None:
        """Cancel the goal, now or as soon as it has been accepted."""
        if self._handle and not self._is_cancelled:
            self._handle.cancel_goal_async()
        self._is_cancelled = True

    def _note_acceptance(self, future: Any) -> None:
        if not (handle := future.result()).accepted:
            self.reply = Reply(False, Outcome.BAD_INPUT, "the goal was rejected")
            return
        self._handle = handle
        handle.get_result_async().add_done_callback(self._note_result)
        if self._is_cancelled:
            handle.cancel_goal_async()

    def _note_feedback(self, _: Any) -> None:
        self.feedback_count += 1

    def _note_result(self, future: Any) -> None:
        self.reply = self._read(future.result().result)
