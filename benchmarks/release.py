"""This checkout against another one, such as a release. They take turns on one core."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.clouds import CAMERAS
from benchmarks.table import print_table
from tt_core import InputError
from tt_robot.io.batch_file import read_batch

_WORKER = Path(__file__).with_name("release_worker.py")
_CONTROLLED_PROBLEMS, _CLOUD_TURNS = 14, 10


def run(other: Path, data: Path, only: str, turn: int, quick: bool) -> None:
    """Print a row for each kind of work whose name holds `only`, in turns of so many problems."""
    if not (other / "ttgo_planner").is_dir():
        raise InputError(f"{other} is no checkout of tt_motion")
    with _start(other) as theirs, _start(_WORKER.parents[1]) as ours:
        rows = [
            {
                "work": name,
                **_compared(jobs, turn if name.startswith(("plan", "IK")) else 1, theirs, ours),
            }
            for name, jobs in _work(data, quick).items()
            if only in name
        ]
    if not rows:
        raise InputError(f"no work has {only!r} in its name")
    print_table(f"{other} / this checkout", rows)


def _work(data: Path, quick: bool) -> dict[str, list[list[Any]]]:
    every = 10 if quick else 1
    joint, pose = (
        [list(map(str, files)) for files in read_batch(data / f"mbm/{name}_goals.txt")[::every]]
        for name in ("joint", "pose")
    )
    controlled = joint[:: len(joint) * (4 if quick else 1) // _CONTROLLED_PROBLEMS]
    work: dict[str, list[list[Any]]] = {
        "plan, one solution, joint goals": [["plan", files, 1] for files in joint],
        "plan, one solution, pose goals": [["plan", files, 1] for files in pose],
        "plan, three solutions, joint goals": [["plan", files, 3] for files in joint],
        "plan, three solutions, pose goals": [["plan", files, 3] for files in pose],
        "IK, one solution": [["ik", files, 1] for files in pose],
        "IK, eight solutions": [["ik", files, 8] for files in pose],
        "controller step, 512 × 20": [["control", files, 512] for files in controlled],
    }
    for name, camera in CAMERAS.items():
        turn = ["perceive", str(data / "clouds" / name), camera.tolist()]
        work[f"cloud to field, {name.split('_')[0]}"] = [turn] * _CLOUD_TURNS
    return work


def _start(checkout: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-P", _WORKER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, "PYTHONPATH": str(checkout.resolve())},
    )


def _ask(worker: subprocess.Popen[str], jobs: Sequence[Any]) -> list[dict[str, Any]]:
    assert worker.stdin
    assert worker.stdout
    print(json.dumps(jobs), file=worker.stdin, flush=True)
    answer: list[dict[str, Any]] = json.loads(worker.stdout.readline())
    return answer


def _compared(jobs: Sequence[Any], turn: int, *workers: subprocess.Popen[str]) -> dict[str, str]:
    sides: list[list[dict[str, Any]]] = [[] for _ in workers]
    for first in range(0, len(jobs), turn):
        for side, worker in zip(sides, workers, strict=True):
            side += _ask(worker, jobs[first : first + turn])
    row: dict[str, str] = {}
    for label, percent in ("median", 50), ("p95", 95):
        theirs, ours = (
            1e3 * np.percentile([s for one in side for s in one["seconds"]], percent)
            for side in sides
        )
        row |= {f"{label} ms": f"{theirs:.3g} / {ours:.3g}", f"{label} ×": f"{theirs / ours:.2f}"}
    row["solved"] = " / ".join(str(sum(one["solutions"] > 0 for one in side)) for side in sides)
    row["solutions"] = " / ".join(str(sum(one["solutions"] for one in side)) for side in sides)
    for key in "rad", "motion_s":
        values = [[one[key] for one in side if key in one] for side in sides]
        row[f"mean {key}"] = " / ".join(f"{np.mean(one):.3f}" for one in values if one)
    return row
