import functools
import os
import signal
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from tt_core import (
    Checkpoint,
    CrossOptions,
    Grid,
    InputError,
    TtMotionError,
    open_executor,
    run_jobs,
    tt_cross,
)

from support.work import bowl, dask_cluster, die_at_five, note_and_square, noted

pytestmark = pytest.mark.slow

GRID, OPTIONS = Grid.uniform([0] * 3, 1, 9), CrossOptions(max_rank=4, max_sweeps=3)


def squares(count):
    return [str(k * k).encode() for k in range(count)]


def test_a_job_that_was_cut_off_resumes_with_nothing_lost_or_done_twice(tmp_path):
    work = functools.partial(note_and_square, tmp_path / "log")
    with Checkpoint(tmp_path / "kept", "squares") as checkpoint:
        results = run_jobs(work, range(10), checkpoint=checkpoint)
        assert [next(results) for _ in range(4)] == squares(4)
    with Checkpoint(tmp_path / "kept", "squares") as checkpoint, ThreadPoolExecutor(3) as pool:
        assert list(run_jobs(work, range(10), executor=pool, checkpoint=checkpoint)) == squares(10)
    assert sorted(number for number, _ in noted(tmp_path / "log")) == list(range(10))


def test_a_checkpoint_of_anything_else_is_refused_and_left_alone(tmp_path):
    kept, text, foreign = (tmp_path / name for name in ("kept", "text", "foreign"))
    Checkpoint(kept, "a job that never got a result").close()
    with Checkpoint(kept, "one job") as checkpoint:
        checkpoint["0"] = b"result"
        with pytest.raises(InputError, match="another process is using it"):
            Checkpoint(kept, "one job")
    text.write_text("a user's notes, of some length\n" * 10)
    with sqlite3.connect(foreign) as other:
        other.execute("CREATE TABLE people (name)")
    other.close()
    for path, cause in (kept, "other inputs"), (text, "not a database"), (foreign, "unknown data"):
        before = path.read_bytes()
        with pytest.raises(InputError, match=cause):
            Checkpoint(path, "another job")
        assert path.read_bytes() == before


def test_a_local_worker_that_dies_ends_the_job_and_loses_no_finished_work(tmp_path):
    with Checkpoint(tmp_path / "kept", "") as checkpoint, open_executor(1) as pool:
        with pytest.raises(TtMotionError, match="a worker died"):
            list(run_jobs(die_at_five, range(8), executor=pool, checkpoint=checkpoint))
        assert [str(k) in checkpoint for k in range(8)] == [True] * 5 + [False] * 3


def test_a_dask_cluster_outlives_a_killed_worker_and_gives_the_same_cross(tmp_path):
    work, results = functools.partial(note_and_square, tmp_path / "log"), []
    with dask_cluster(2) as cluster, open_executor(scheduler=cluster.scheduler_address) as pool:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        for result in run_jobs(work, range(200), executor=pool):
            results.append(result)
            if len(results) == 1:
                victim, done = noted(tmp_path / "log")[0][1], len(noted(tmp_path / "log"))
                os.kill(victim, signal.SIGKILL)
        shared = tt_cross(bowl, GRID, OPTIONS, executor=pool).train
    assert done < 200
    assert results == squares(200)
    assert torch.equal(shared.dense(), tt_cross(bowl, GRID, OPTIONS).train.dense())


def test_a_cross_resumes_from_its_checkpoint(tmp_path):
    evaluated, whole = [], tt_cross(bowl, GRID, OPTIONS)

    def failing(limit, points):
        if sum(evaluated) >= limit:
            raise KeyboardInterrupt
        evaluated.append(len(points))
        return bowl(points)

    with Checkpoint(tmp_path / "kept", "") as checkpoint:
        with pytest.raises(KeyboardInterrupt):
            tt_cross(functools.partial(failing, 500), GRID, OPTIONS, checkpoint=checkpoint)
        resumed = tt_cross(functools.partial(failing, 1e9), GRID, OPTIONS, checkpoint=checkpoint)
    assert 500 < sum(evaluated) <= whole.evaluations
    assert torch.equal(resumed.train.dense(), whole.train.dense())


def test_what_cannot_run_says_why(monkeypatch):
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="must be picklable"):
        list(run_jobs(lambda item: item, [1], executor=pool))
    monkeypatch.setitem(sys.modules, "distributed", None)
    for arguments, cause in (
        ((0,), "at least one worker"),
        ((2, "tcp://127.0.0.1:1"), "either"),
        ((None, "tcp://127.0.0.1:1"), r"tt_motion\[dask\]"),
    ):
        with pytest.raises(InputError, match=cause), open_executor(*arguments):
            pass
