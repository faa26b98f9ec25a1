"""The TTGO paper's planar arms and UR10, for which it shows pictures and gives no rates."""

import math
import time
from functools import partial

import numpy as np
import torch

from benchmarks.oracle import UR10_URDF
from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.draw_arms import draw_solutions
from benchmarks.papers.report import Report, percent
from benchmarks.papers.seeding import costs_at_most, fit_to_solutions, flat_model, train_on_examples
from benchmarks.table import print_table, rate_with_interval
from tt_robot import load_robot
from tt_robot.geometry.arrays import Floats
from tt_tasks import ArmProblem, PlanarCell, RobotCell
from ttgo_planner import Ttgo, refine_by_slsqp

_UR10_REGION = np.array([(0.4, -0.3, 0.2), (0.8, 0.3, 0.6)])  # all of it has eight solutions
_UR10_REFINEMENTS = 48


def solutions(
    problem: ArmProblem, model: Ttgo, wanted: int, samples: int, alpha: float, seed: int
) -> Floats:
    """Distinct whole points, for a random task, that are free and within 1 cm of it."""
    rng = np.random.default_rng(seed)
    task = problem.random_task(rng)
    modes = model.solve(
        problem.cost,
        task,
        solutions=wanted,
        samples=samples,
        alpha=alpha,
        separation=0.25,
        refine=refine_by_slsqp,
        rng=rng,
    )
    points = np.array([[*task, *mode.point] for mode in modes])
    return points[problem.solves(points)]


def compare_planar(report: Report) -> None:
    """One refined sample each; on the cluttered cell's one task, several different motions.

    The scenes are our own, and the 4-link arm's goal is a position.
    """
    problems = {
        "3-link IK": (ArmProblem(PlanarCell.scattered(), "ik"), 24, 1),
        "3-link reaching": (ArmProblem(PlanarCell.scattered(), "reach"), None, 1),
        "4-link reaching, three ways": (ArmProblem(PlanarCell.cluttered(), "reach"), 12, 3),
    }
    rows, drawn, seeds = [], {}, report.seeds(4 if report.quick else 100)
    for name, (problem, cross_rank, wanted) in problems.items():
        began = time.perf_counter()
        if cross_rank:
            model = train_on_examples(problem, cross_rank, 0.1, tries=12)
        else:  # the cost has minima that graze a disc, and a cross would propose those too
            model = fit_to_solutions(problem, 4, 0.3, (100, 100), problem.solves)
        row: dict[str, object] = {"task": name, "training s": time.perf_counter() - began}
        asked = (1, 1, 0.9) if wanted == 1 else (2 * wanted, 100, 0.5)
        for label, seeder in ("uniform %", flat_model(problem)), ("TTGO %", model):
            found = on_all_cores(partial(solutions, problem, seeder, *asked), seeds)
            solved = [len(points) >= wanted for points in found]
            row[label] = rate_with_interval(solved)
        rows.append(row)
        report.add(name, percent(solved), 100)
        drawn[name] = problem, solutions(problem, model, 4, 200, 0.5, seed=0)
    print_table(f"Planar arms, free and within 1 cm, in {len(seeds)} trials", rows)
    report.save("planar arms", draw_solutions(drawn))


def ur10_problem() -> ArmProblem:
    """With the flange facing up."""
    return ArmProblem(RobotCell(load_robot(UR10_URDF), "tool0", [_UR10_REGION]), "ik")


def ur10_model(problem: ArmProblem) -> Ttgo:
    """From uniform seeds alone, and smoothed widely, so that every pose gets every branch.

    A cross draws no sample near some of a pose's branches.
    """
    return fit_to_solutions(problem, 64, 0.3, [384], partial(costs_at_most, problem, 0.01))


def branches(problem: ArmProblem, model: Ttgo, seed: int) -> Floats:
    """Whole points that meet a random pose to 1 mm and 0.01 rad, and differ by more than turns.

    The cheapest samples are refined in turn, except those near a seed or a solution so far.
    """
    rng = np.random.default_rng(seed)
    task = problem.random_task(rng)
    cost, samples = model.bind(problem.cost, task), model.propose(2000, task, alpha=0, rng=rng)
    samples, found = samples[cost(torch.from_numpy(samples)).argsort()], np.empty((0, 6))
    for _ in range(_UR10_REFINEMENTS):
        if len(found) == 8 or not len(samples):
            break
        q = refine_by_slsqp(cost, samples[0], model.decision_grid, rng)
        samples = samples[_apart_rad(samples, samples[0]) > 0.5]
        turn_rad = 2 * math.sqrt(abs(problem.cell.orientation_cost(q)))
        is_exact = math.dist(problem.cell.tool(q), task) < 1e-3 and turn_rad < 0.01
        if is_exact and (_apart_rad(found, q) > 0.1).all():
            found, samples = np.vstack([found, q]), samples[_apart_rad(samples, q) > 1.0]
    return np.hstack([np.tile(task, (len(found), 1)), found])


def _apart_rad(rows: Floats, q: Floats) -> Floats:
    return np.abs((rows - q + math.pi) % math.tau - math.pi).max(1)


def compare_ur10(report: Report) -> None:
    """All eight solutions of a pose. Like the paper's, they may touch the arm itself."""
    problem, began = ur10_problem(), time.perf_counter()
    model = ur10_model(problem)
    seconds, rows, seeds = time.perf_counter() - began, [], report.seeds(4 if report.quick else 100)
    for label, seeder in ("uniform", flat_model(problem)), ("TTGO", model):
        found = on_all_cores(partial(branches, problem, seeder), seeds)
        counts = np.array([len(points) for points in found])
        rate = rate_with_interval(counts == 8)
        rows.append({"seeds": label, "all eight %": rate, "mean": counts.mean()})
    print_table(f"UR10: branches of {len(seeds)} poses, after {seconds:.1f} s of training", rows)
    report.add("UR10, all eight branches", percent(counts == 8), 100)
    report.save("ur10", draw_solutions({"The branches of one pose": (problem, found[0])}))
