"""The values of `--out` and `--plot`: checked before the work, and written after it."""

import os
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tt_cli.analysis.problem import Problem
from tt_cli.output.solution_files import WRITERS
from tt_core import InputError
from tt_core.support.versioned_files import write_atomically
from ttgo_planner import Result

_PLOT_SUFFIXES = ".png", ".svg", ".pdf", ".jpg", ".jpeg"


@dataclass(frozen=True)
class Destinations:
    """The files to write, if any."""

    out: Path | None = None
    plot: Path | None = None

    def check(self, inputs: Iterable[Path | None]) -> None:
        """Refuse an unknown suffix, a folder, or a file that the problem is read from."""
        existing = [path for path in inputs if path and os.path.exists(path)]
        _check_path("--out", self.out, WRITERS, existing)
        _check_path("--plot", self.plot, _PLOT_SUFFIXES, existing)

    def write(self, problem: Problem, result: Result[Any]) -> None:
        """Write the files. Without a solution, say so of any older one that could pass for new."""
        if not result.solutions:
            for path in filter(os.path.exists, filter(None, (self.out, self.plot))):
                print(f"ttmotion: {path} is not written, and holds older content", file=sys.stderr)
            return
        if self.out:
            write_atomically(self.out, WRITERS[self.out.suffix.lower()](result).encode())
        if self.plot:
            from tt_cli.output.plot import plot_bytes  # matplotlib is slow to import

            kind = self.plot.suffix.lower().lstrip(".")
            write_atomically(self.plot, plot_bytes(problem, result.solutions[0], kind))


def _check_path(
    option: str, path: Path | None, suffixes: Collection[str], inputs: Iterable[Path]
) -> None:
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option}: {path} must end in one of {', '.join(suffixes)}")
    if os.path.isdir(path):
        raise InputError(f"{option}: {path} is a folder")
    if os.path.exists(path) and any(map(path.samefile, inputs)):
        raise InputError(f"{option}: {path} is an input, and would be overwritten")
