"""Planning anew in the background."""

import threading

import pytest

from tt_cli.analysis.problem import Problem
from tt_cli.viewer.answers import Replanner
from tt_core import InputError
from tt_robot import Scene
from ttgo_planner import Result, Status

from support.arms import OVER_BIN, READY, move


def next_answer(replanner):
    for _ in range(60_000):
        if answer := replanner.take():
            return answer
        threading.Event().wait(0.001)
    pytest.fail("no answer came")


def test_a_long_search_follows_a_short_one_and_holds_up_no_newer_problem(planner, panda):
    hard, easy = (Problem(panda, Scene(), move(panda, READY, OVER_BIN)) for _ in range(2))
    is_searching, may_end = threading.Event(), threading.Event()

    def solve(problem):
        if problem.scene is hard.scene and problem.request.time_limit_s < 1:
            return Result(Status.TIMED_OUT, "out of time", (), 0.3)
        if problem is hard:
            is_searching.set()
            may_end.wait(60)
        return planner.plan(hard.request, problem.scene)

    replanner = Replanner(solve)
    replanner.ask(hard)
    assert not next_answer(replanner).is_final
    assert is_searching.wait(60)
    replanner.ask(easy)
    assert next_answer(replanner).problem is easy

    may_end.set()
    replanner.ask(hard)
    while not (answer := next_answer(replanner)).is_final or answer.problem is easy:
        pass
    assert answer.result.ok


def test_an_edit_that_is_bad_input_is_answered_as_such(panda):
    def solve(problem):
        raise InputError("three points on one line")

    replanner = Replanner(solve)
    replanner.ask(Problem(panda, Scene(), move(panda, READY, OVER_BIN)))
    assert next_answer(replanner).result.message == "three points on one line"
