"""The clock that leaves loading out, on a stand-in for the wall clock."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from tt_core.support import loading_time
from tt_core.support.loading_time import loading, work_time_s


def test_nested_loading_is_left_out_once_and_only_for_its_own_thread(monkeypatch):
    wall = SimpleNamespace(now_s=0.0, perf_counter=lambda: wall.now_s)
    monkeypatch.setattr(loading_time, "time", wall)
    monkeypatch.setattr(loading_time, "_state", loading_time._ThreadState())
    wall.now_s += 1
    with loading():
        wall.now_s += 10
        with loading():
            wall.now_s += 100
    wall.now_s += 2
    assert work_time_s() == 3
    with ThreadPoolExecutor() as threads:
        assert threads.submit(work_time_s).result() == 113
