"""The executor and the checkpoint of a command's long work."""

import contextlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import astuple, dataclass
from pathlib import Path

from tt_core import Checkpoint, open_executor
from tt_core.jobs.executors import core_count
from tt_core.support.cache import digest
from tt_robot import Robot
from tt_robot.io.moveit.mesh_resources import named_mesh_files


@dataclass(frozen=True)
class Workers:
    """The values of `--workers` and `--scheduler`."""

    count: int | None = None
    scheduler: str | None = None

    def open(self, useful: int | None = None) -> contextlib.AbstractContextManager[Executor | None]:
        """Open an executor, by default of one process per core, and at most `useful`.

        For a single process it yields None, and the work runs in this one.
        """
        if self.scheduler is not None:
            return open_executor(self.count, self.scheduler)
        count = self.count or min(core_count(), core_count() if useful is None else useful)
        return open_executor(count) if count > 1 else contextlib.nullcontext()


def open_checkpoint(
    path: Path | None, job: str
) -> contextlib.AbstractContextManager[Checkpoint | None]:
    """Open the `--checkpoint` file, or yield None if none was given."""
    return Checkpoint(path, job) if path else contextlib.nullcontext()


def job_name(robot: Robot, files: Iterable[Path], *options: object) -> str:
    """Return a digest that changes with the robot, the content of any file, or an option."""
    files = list(files)
    files += [mesh for file in dict.fromkeys(files) for mesh in named_mesh_files(file)]
    shape = (tree.leaves for tree in robot.spheres.values())
    pairs_and_limits = sorted(map(sorted, robot.allowed_pairs)), *astuple(robot.limits)
    return digest(robot.fingerprint, *shape, *pairs_and_limits, *map(_content, files), *options)


def dynamics_digest(robot: Robot) -> str:
    """Return a digest of the robot's inertias and dynamic limits."""
    moments = (inertia.moments for inertia in robot.inertias.values())
    return digest(*moments, *astuple(robot.dynamic_limits))


def _content(file: Path) -> str:
    try:
        return digest(file.read_bytes())
    except OSError:
        return "unreadable"  # which whoever reads it will report
