"""A planner that learns from its requests, and what it keeps."""

import time

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import Constraints, make_pose
from ttgo_planner import Planner
from ttgo_planner.models.examples import example_type
from ttgo_planner.models.tool import Tool
from ttgo_planner.training.experience import MOST_EXAMPLES, Experience
from ttgo_planner.training.learner import Learner
from ttgo_planner.training.learning_round import LearningRound, Solved

from support.arms import AT_CAN, READY, TCP, arm, move


def request(robot, shift_m=0.0):
    return move(
        robot, READY + shift_m, Constraints.at_pose(TCP, make_pose((0, 0, shift_m)) @ AT_CAN)
    )


@pytest.mark.slow
def test_a_round_explores_around_a_request_and_a_new_planner_has_it(planner, panda, cell, tmp_path):
    path = planner.plan(request(panda), cell).solutions[0].trajectory.positions
    work = LearningRound(Experience(panda, tmp_path), [Solved(request(panda), cell, [path])])
    first = work.run()
    assert 20 < first < work.run()
    fresh = Planner(panda)
    Learner(fresh, tmp_path).close()
    assert fresh.plan(request(panda, 0.03), cell).solutions[0].is_from_model


def test_the_store_keeps_only_the_newest_examples_of_its_own_robot(panda, tmp_path):
    examples = np.zeros(MOST_EXAMPLES + 5, example_type(7))
    examples["freedom"] = np.arange(len(examples))
    Experience(panda, tmp_path).store(examples, Tool(TCP))
    kept, tool = Experience(panda, tmp_path).examples()
    assert (len(kept), kept["freedom"][0], tool) == (MOST_EXAMPLES, 5, Tool(TCP))
    with pytest.raises(InputError, match="holds no examples for this robot"):
        Learner(Planner(arm("fr3")), tmp_path)


def test_a_round_that_fails_says_why_and_planning_goes_on(planner, panda, cell, tmp_path):
    taught = Planner(panda)
    learner = Learner(taught, tmp_path)
    (tmp_path / "examples.safetensors").write_text("damaged")
    taught.on_solved = learner.note
    assert taught.plan(request(panda), cell).ok
    deadline = time.monotonic() + 600
    while not learner.problem:
        assert time.monotonic() < deadline
        time.sleep(0.1)
    learner.close()
    assert "examples.safetensors: cannot be read" in learner.problem
    assert (tmp_path / "examples.safetensors").read_text() == "damaged"
    assert taught.plan(request(panda), cell).ok
