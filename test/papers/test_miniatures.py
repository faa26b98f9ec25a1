"""Seeded miniatures of the papers' benchmarks. The control tasks' are with those tasks."""

import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.papers import contest, cores, ttgo_arms, ttgo_functions, ttgo_tables, ttts
from benchmarks.papers.seeding import (
    costs_at_most,
    flat_model,
    refine_best_sample,
    train_on_examples,
)
from benchmarks.table import rate_with_interval
from tt_tasks import (
    ArmProblem,
    BimanualTurn,
    BlackBoxArmProblem,
    PlanarCell,
    ShelfCell,
    Wells,
)

from support.paths import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    """A test process has threads, and so must not fork."""
    monkeypatch.setattr(cores, "CORES", 1)


@pytest.mark.parametrize("name", ttgo_functions.FUNCTIONS)
def test_ttgo_finds_the_optima_of_each_function(name):
    assert ttgo_functions.trial(name, seed=0)[1]


def test_ttgo_finds_all_eight_branches_of_the_ur10():
    problem = ttgo_arms.ur10_problem()
    model = ttgo_arms.ur10_model(problem)
    points = ttgo_arms.branches(problem, model, seed=0)
    assert len(points) == 8
    poses = problem.cell.robot.kinematics().pose(points[:, 3:], "tool0")
    assert np.abs(poses[:, :3, 3] - points[:, :3]).max() < 1e-3
    assert np.abs(poses[:, :3, :3] - np.eye(3)).max() < 0.01


@pytest.mark.parametrize(("kind", "rank", "targets"), [("ik", 16, 12), ("reach", 8, 4)])
def test_the_shelf_model_gives_cheaper_seeds_than_chance_and_they_converge(kind, rank, targets):
    problem, rng = ArmProblem(ShelfCell(), kind), np.random.default_rng(0)
    tasks = [problem.random_task(rng) for _ in range(targets)]
    ours, uniform = (
        np.array([refine_best_sample(problem, model, task, 10, 0.9, 0)[:2] for task in tasks])
        for model in (train_on_examples(problem, rank, 0.5, 2), flat_model(problem))
    )
    assert np.median(ours[:, 0]) < np.median(uniform[:, 0]) / 2
    assert np.median(ours[:, 1]) < ttgo_tables.GOOD_COST


def test_pick_and_place_is_fitted_only_to_motions_that_are_free(monkeypatch):
    problem = ArmProblem(ShelfCell(), "pick-place")
    q = np.random.default_rng(0).uniform(*problem.cell.bounds, (1000, 7))
    points = np.hstack([np.tile(problem.cell.tool(q), 2), q, q, np.zeros((len(q), 42))])
    cheap = points[costs_at_most(problem, ttgo_tables.GOOD_COST, points)]
    collides = problem.cell.collides(problem.paths(cheap, 256)).any(1)
    assert 0 < collides.sum() < len(cheap)
    monkeypatch.setattr(ttgo_tables, "fit_to_solutions", lambda *arguments: arguments[-1])
    are_good = ttgo_tables.train(problem, shrink=1)
    assert (are_good(cheap) == ~collides).all()


@pytest.mark.parametrize("mixed", [False, True])
def test_tree_search_finds_the_global_optimum_from_a_rank_two_model(mixed):
    assert all(ttts.toy_trial(mixed, "tree search", 0.2, seed).success for seed in range(4))


@pytest.mark.parametrize("method", contest.SETTINGS)
def test_every_method_gets_the_same_evaluations_and_keeps_its_best(method):
    problem, costs = Wells(mixed=True), []
    model, cost = problem.train(2, 1.0), problem.cost
    problem.cost = lambda points: costs.append(cost(points)) or costs[-1]
    setting = contest.SETTINGS[method][0]
    best = contest.Contest(problem, model, 333).solve(method, setting, np.empty(0), seed=0)
    assert sum(map(len, costs)) == 333
    assert best.cost == min(batch.min() for batch in costs)
    assert best.point[0] == round(best.point[0])


def test_tree_search_folds_the_arm_through_the_narrow_passage():
    problem = BlackBoxArmProblem(PlanarCell.narrow_passage(), "reach")
    match = contest.Contest(problem, problem.train(12, 1.0, sweeps=2), 4000)
    result = ttts.task_trial(match, "tree search", 0.2, seed=0)
    straight = result.solution * (np.arange(len(problem.grid)) < 5)
    assert result.success
    assert not problem.solves(straight[None])


def test_two_arms_turn_the_box_to_within_three_degrees():
    pytest.importorskip("mujoco")
    match = ttts.bimanual_contest(BimanualTurn(), 160, rounds=())
    assert any(ttts.bimanual_trial(match, "tree search", 1.0, seed).success for seed in (1, 2, 3))


@pytest.mark.parametrize(
    ("benchmark", "part", "rows"),
    [("ttgo-paper", "table ik", 2), ("poe-paper", "online", 3), ("ttts-paper", "mixed", 1)],
)
def test_a_benchmark_draws_and_ends_with_its_rates(tmp_path, benchmark, part, rows):
    options = "--quick", "--only", part, "--figures", tmp_path
    output = subprocess.check_output(
        [sys.executable, "-m", "benchmarks", benchmark, *options], cwd=ROOT
    )
    rates = json.loads(output.splitlines()[-1])["rows"]
    assert [sorted(row) for row in rates] == [["name", "ours", "paper"]] * rows
    assert all(50 <= row["ours"] <= 100 for row in rates)
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_an_interval_is_wilsons():
    assert rate_with_interval([True] * 81 + [False] * 182) == "30.8 [26-37]"
    assert rate_with_interval([False] * 20) == "0 [0-16]"
