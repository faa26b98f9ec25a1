"""Cores and priorities for the processes that keep an arm's commands on time."""

import shutil
import subprocess

from launch import Action
from launch.actions import LogInfo

_CONTROLLER_NICENESS = -10


def can_run(*prefix: str) -> bool:
    """Whether this user may start a program with that prefix."""
    if shutil.which(prefix[0]) is None:
        return False
    trial = subprocess.run([*prefix, "true"], capture_output=True, check=False)
    return not (trial.returncode or trial.stderr)  # nice only warns


def controller_prefix() -> tuple[str, list[Action]]:
    """Return the prefix that puts the controller node before other programs, or a warning."""
    prefix = "nice", "-n", str(_CONTROLLER_NICENESS)
    if can_run(*prefix):
        return " ".join(prefix), []
    advice = f"allow `nice {_CONTROLLER_NICENESS}` in /etc/security/limits.conf"
    return "", [_warning(f"the controller node cannot get a higher priority; {advice}")]


def _warning(text: str) -> Action:
    return LogInfo(msg=f"WARNING: {text}")
