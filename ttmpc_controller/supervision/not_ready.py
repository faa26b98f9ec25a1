"""The error by which supervision holds back a goal."""

from tt_core import TtMotionError
from ttmpc_controller.outcomes import Ending, Outcome


class NotReadyError(TtMotionError):
    """The arm must not start or go on. `ending` says why, and `may_pass` whether to wait."""

    def __init__(self, outcome: Outcome, message: str, *, may_pass: bool = False) -> None:
        super().__init__(message)
        self.ending, self.may_pass = Ending(outcome, message), may_pass
