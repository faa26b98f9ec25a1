"""Where a command's long work runs, and what its checkpoint is known by."""

import contextlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import astuple, dataclass
from pathlib import Path

from tt_core import Checkpoint, open_executor
from tt_core.jobs.executors import core_count
from tt_core.support.cache import digest
from tt_robot import Robot


@dataclass(frozen=True)
class Workers:
    """`--workers` and `--scheduler`."""

    count: int | None = None
    scheduler: str | None = None

    def open(self, useful: int | None = None) -> contextlib.AbstractContextManager[Executor | None]:
        """By default one process per core, or fewer if more are not `useful`. One is this one."""
        if self.scheduler is not None:
            return open_executor(self.count, self.scheduler)
        count = self.count or min(core_count(), core_count() if useful is None else useful)
        return open_executor(count) if count > 1 else contextlib.nullcontext()


def open_checkpoint(
    path: Path | None, job: str
) -> contextlib.AbstractContextManager[Checkpoint | None]:
    """`--checkpoint`, if it was given."""
    return Checkpoint(path, job) if path else contextlib.nullcontext()


def job_name(robot: Robot, files: Iterable[Path], *options: object) -> str:
    """A digest that changes with the robot, the content of any file, or an option."""
    shape = (tree.leaves for tree in robot.spheres.values())
    rules = sorted(map(sorted, robot.allowed_pairs)), *astuple(robot.limits)
    return digest(robot.fingerprint, *shape, *rules, *map(_content, files), *options)


def dynamics_digest(robot: Robot) -> str:
    """A digest that changes with the robot's inertias, and with its limits on dynamics."""
    moments = (inertia.moments for inertia in robot.inertias.values())
    return digest(*moments, *astuple(robot.dynamic_limits))


def _content(file: Path) -> str:
    try:
        return digest(file.read_bytes())
    except OSError:
        return "unreadable"  # which whoever reads it will report
