"""A planner that learns its cell while it works."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from tt_core import TtMotionError
from ttgo_planner.planner import Planner
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion
from ttgo_planner.training import learning_round
from ttgo_planner.training.experience import Experience
from ttgo_planner.training.learning_round import LearningRound, Solved

_MOST_WAITING = 64  # each holds its scene
_QUIET_S, _LONGEST_WAIT_S = 0.5, 10.0


class Learner:
    """Gives a planner the model in a folder, and a better one after requests that it missed.

    A process of the lowest priority does the work. A round begins after half a second without a
    request, or after ten seconds of waiting for such a pause.
    """

    def __init__(self, planner: Planner, folder: Path) -> None:
        self._planner, self._experience = planner, Experience(planner.robot, folder)
        planner.learned_model = self._experience.model()
        self.examples = len(self._experience.examples()[0])
        self.rounds, self.problem = 0, ""
        """`problem` says why the last round failed, if it did."""
        self._waiting: deque[Solved] = deque(maxlen=_MOST_WAITING)
        self._asked_s, self._is_closing = 0.0, threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._learn, daemon=True)
        self._thread.start()

    def note(self, query: MotionQuery, motions: Sequence[Motion]) -> None:
        """Take in the answer to a query, on any thread."""
        self._asked_s = time.monotonic()
        if not all(motion.is_from_model for motion in motions):
            paths = [motion.trajectory.positions for motion in motions]
            self._waiting.append(Solved(query.request, query.scene, paths))

    def close(self) -> None:
        """Stop learning. The folder keeps the last round that was finished."""
        self._is_closing.set()
        while self._thread.is_alive():
            if process := self._process:
                process.kill()
            self._thread.join(0.05)

    def _learn(self) -> None:
        waited_s = 0.0
        while not self._is_closing.wait(_QUIET_S):
            waited_s += _QUIET_S * bool(self._waiting)
            is_quiet = time.monotonic() - self._asked_s >= _QUIET_S
            if not self._waiting or not (is_quiet or waited_s >= _LONGEST_WAIT_S):
                continue
            waited_s, solved = 0.0, [self._waiting.popleft() for _ in range(len(self._waiting))]
            try:
                self.examples = self._run(LearningRound(self._experience, solved))
                self._planner.learned_model = self._experience.model()
                self.rounds, self.problem = self.rounds + 1, ""
            except (TtMotionError, OSError) as error:
                self.problem = str(error)

    def _run(self, work: LearningRound) -> int:
        command, pipe = [sys.executable, "-m", learning_round.__name__], subprocess.PIPE
        settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        with subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.STDOUT,
            env=os.environ | settings,
            process_group=0,  # Ctrl-C is for the planner, which ends the process
        ) as process:
            self._process = process
            assert process.stdin is not None
            assert process.stdout is not None
            os.sched_setscheduler(process.pid, os.SCHED_IDLE, os.sched_param(0))
            with contextlib.suppress(BrokenPipeError):  # its output says why
                pickle.dump(work, process.stdin)
                process.stdin.flush()
            *_, last_line = "it was killed", *process.stdout.read().decode().splitlines()
            if process.wait():
                raise TtMotionError(f"learning failed: {last_line}")
        return int(last_line)
