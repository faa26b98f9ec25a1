"""`ttmotion memory`, and batches on several workers."""

import json
import subprocess
import time

import numpy as np
import psutil
import pytest

from tt_core import TensorTrain
from ttgo_planner import CellModel, MotionDatabase

from support.command import COMMAND, json_lines, ttmotion
from support.memories import database
from support.paths import CELL, REACH, SHELF_REGION
from support.work import dask_cluster

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("compiled")]


def test_a_memory_is_built_across_a_kill_and_then_seeds_plans(tmp_path):
    out, log = tmp_path / "cell.memory", tmp_path / "cell.memory.checkpoint-wal"
    arguments = "memory", CELL, REACH, "--out", out, "--voxel", 0.1, "--scenes"
    with subprocess.Popen([*COMMAND, *map(str, (*arguments, 10_000, "--workers", 2))]) as first:
        deadline = time.monotonic() + 300
        while not (log.exists() and log.stat().st_size > 100_000):
            assert first.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.01)
        workers = psutil.Process(first.pid).children()
        first.kill()
    assert len(workers) >= 2
    deadline = time.monotonic() + 60
    while any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in workers):
        assert time.monotonic() < deadline
        time.sleep(0.05)

    assert "other inputs or options" in ttmotion(*arguments, 30, "--seed", 1, status=2).stderr
    assert "unseen scenes" in ttmotion(*arguments, 30, "--workers", 1).stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == [out.name, f"{out.name}.database"]
    assert np.array_equal(MotionDatabase.load(f"{out}.database").paths, database().paths)
    (answer,) = json_lines(ttmotion("plan", CELL, REACH, "--memory", out, "--json"))
    assert answer["solutions"][0]["source"] == "memory"


def test_a_batch_and_a_model_are_the_same_on_a_cluster(tmp_path):
    batch, kept = tmp_path / "batch.txt", tmp_path / "kept"
    batch.write_text(f"{CELL} {REACH}\n{CELL} missing.yaml\n{CELL} {SHELF_REGION}\n")
    plan = "plan", "--batch", batch, "--json"
    train = "train", CELL, SHELF_REGION, "--kind", "ik", "--rank", 3, "--sweeps", 1
    cross, fit = (*train, "--method", "cross", "--out"), (*train, "--problems", 40, "--out")
    with dask_cluster(1) as cluster:
        remote = "--scheduler", cluster.scheduler_address
        shared = ttmotion(*plan, *remote, "--checkpoint", kept, status=2)
        ttmotion(*cross, tmp_path / "shared", *remote)
        ttmotion(*fit, tmp_path / "shared fit", *remote)
    assert ttmotion(*plan, "--checkpoint", kept, status=2).stdout == shared.stdout  # times and all
    answers = [json_lines(done) for done in (shared, ttmotion(*plan, status=2))]
    assert [one["status"] for one in answers[0]] == ["solved", "bad_input", "solved"]
    assert len({json.dumps([one["solutions"] for one in lines]) for lines in answers}) == 1
    ttmotion(*cross, tmp_path / "alone")
    ttmotion(*fit, tmp_path / "own fit", "--workers", 1)
    fits = (CellModel.load(tmp_path / name).train for name in ("shared fit", "own fit"))
    assert np.array_equal(*(one.arrays["emissions"] for one in fits))
    first, second = (TensorTrain.load(tmp_path / name) for name in ("shared", "alone"))
    assert (first - second).norm() < 1e-9 * first.norm()
