"""What a user waits for: the first `ttmotion plan` ever, and every later one."""

import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks.table import print_table
from tt_robot.resources import bundled

_IMPORTS = [sys.executable, "-c", "import numpy, numba"]


def run(quick: bool) -> None:
    """Print the table. The warm commands take turns, and their figures are medians."""
    files = bundled("config/shelf_cell.yaml"), bundled("examples/requests/reach.yaml")
    plan = [sys.executable, "-m", "tt_cli", "plan", *map(str, files)]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"TT_MOTION_CACHE": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installation has its bytecode
        first = _wall_and_cpu_s(plan, environment)
        turns = [
            [_wall_and_cpu_s(command, environment) for command in (plan, _IMPORTS)]
            for _ in range(3 if quick else 11)
        ]
    warm, imports = np.median(turns, axis=0).tolist()
    rows = [
        {"command": name, "wall s": wall_s, "CPU s": cpu_s, "CPU, in imports": cpu_s / imports[1]}
        for name, (wall_s, cpu_s) in (
            ("plan, with an empty cache", first),
            ("plan, warm", warm),
            ("import numpy, numba", imports),
        )
    ]
    print_table("Start-up of the bundled reach", rows)


def _wall_and_cpu_s(command: list[str], environment: dict[str, str]) -> list[float]:
    began = time.perf_counter(), _children_cpu_s()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return [time.perf_counter() - began[0], _children_cpu_s() - began[1]]


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
