"""How the tree search benchmark spends its evaluations, on two bowls that a choice selects."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch

from benchmarks.papers.contest import SETTINGS, Contest
from benchmarks.papers.seeding import flat_model
from tt_core import Axis, Grid
from tt_tasks import Problem

IN_SHALLOW_BOWL = np.array([0, 0.5, 0.5, 0.5])


class TwoBowls(Problem):
    """Choice 0 is shallow and costs at least 1. Choice 1 falls steeply to 0, between the nodes."""

    grid = Grid([Axis.choices(2), *Grid.uniform([0] * 3, 1, 5)])
    evaluations = 0

    def cost(self, points):
        self.evaluations += len(points)
        distance = (points[:, 1:] - 0.4).norm(dim=1)
        return torch.where(points[:, 0] == 0, 1 + distance, 12 * distance)


def solve(contest, method, known=None):
    return contest.solve(method, SETTINGS[method][1], np.empty(0), 0, known)


@pytest.fixture
def contest():
    problem = TwoBowls()
    return Contest(problem, flat_model(problem), 600, separation=1.0)


def test_parallel_seeds_find_the_deeper_minimum_behind_a_dearer_seed(contest):
    assert solve(contest, "tree search").cost >= 1
    assert solve(replace(contest, parallel_seeds=2), "tree search").cost < 0.2


@pytest.mark.parametrize("method", SETTINGS)
def test_perturbed_costs_reject_a_brittle_point_within_the_same_evaluations(contest, method):
    def perturbed(points):
        return contest.problem.cost(points) + 10 * points[:, 0]

    contest = replace(contest, parallel_seeds=2, perturbed_costs=[perturbed])
    assert solve(contest, method, IN_SHALLOW_BOWL).point[0] == 0
    assert contest.problem.evaluations == 600


def test_every_method_keeps_a_known_decision_that_refines_well(contest):
    contest = replace(contest, evaluations=1500, warm_start_below=math.inf, keep_below=1.5)
    (point,) = {tuple(solve(contest, method, IN_SHALLOW_BOWL).point) for method in SETTINGS}
    assert point == pytest.approx((0, 0.4, 0.4, 0.4), abs=1e-3)
    assert solve(replace(contest, keep_below=0.5), "tree search", IN_SHALLOW_BOWL).point[0] == 1
