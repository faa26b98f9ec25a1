"""The TTGO paper's planar arms and UR10, for which it shows pictures and gives no rates."""

import math
import time
from functools import partial

import numpy as np

from benchmarks.oracle import SHARE
from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.draw_arms import draw_solutions
from benchmarks.papers.report import Report, percent
from benchmarks.papers.seeding import flat_model, solved_examples
from benchmarks.table import print_table
from tt_robot import load_robot
from tt_tasks import ArmProblem, PlanarCell, RobotCell
from tt_tasks.optimisation.problem import Floats
from ttgo_planner import Ttgo, refine_by_slsqp

UR10_URDF = SHARE / "example-robot-data/robots/ur_description/urdf/ur10_robot.urdf"
_UR10_REGION = np.array([(0.4, -0.3, 0.2), (0.8, 0.3, 0.6)])  # all of it has eight solutions


def train_on_examples(problem: ArmProblem, rank: int, temperature: float) -> Ttgo:
    """One sweep, from solutions that uniform seeds have led to."""
    examples = solved_examples(problem, flat_model(problem), rank, tries=4)
    return problem.train(rank, temperature, sweeps=1, cost=problem.squared_cost, examples=examples)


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
    """One refined sample each; on the cluttered cell's one task, several different motions."""
    problems = {
        "3-link IK": (ArmProblem(PlanarCell.scattered(), "ik"), 24, 1),
        "3-link reaching": (ArmProblem(PlanarCell.scattered(), "reach"), 24, 1),
        "4-link reaching, three ways": (ArmProblem(PlanarCell.cluttered(), "reach"), 12, 3),
    }
    rows, drawn, seeds = [], {}, range(4 if report.quick else 100)
    for name, (problem, rank, wanted) in problems.items():
        began = time.perf_counter()
        model = train_on_examples(problem, rank, 0.1)
        row: dict[str, object] = {"task": name, "training s": time.perf_counter() - began}
        samples, alpha = (1, 0.9) if wanted == 1 else (100, 0.5)
        for label, seeder in ("uniform %", flat_model(problem)), ("TTGO %", model):
            found = on_all_cores(partial(solutions, problem, seeder, wanted, samples, alpha), seeds)
            row[label] = rate = percent(len(points) == wanted for points in found)
        rows.append(row)
        report.add(name, rate, 100)
        drawn[name] = problem, solutions(problem, model, 4, 200, 0.5, seed=0)
    print_table(f"Planar arms, free and within 1 cm, in {len(seeds)} trials", rows)
    report.save("planar arms", draw_solutions(drawn))


def ur10_problem() -> ArmProblem:
    """With the flange facing up."""
    return ArmProblem(RobotCell(load_robot(UR10_URDF), "tool0", [_UR10_REGION]), "ik")


def branches(problem: ArmProblem, model: Ttgo, seed: int, refined: int = 48) -> Floats:
    """Whole points that meet a random pose to 1 mm and 0.01 rad, and differ by more than turns."""
    rng = np.random.default_rng(seed)
    task = problem.random_task(rng)
    seeds = model.solve(
        problem.cost,
        task,
        solutions=refined,
        samples=2000,
        alpha=0,
        separation=0.25,
        refine=None,
        rng=rng,
    )
    cost, grid = model.bind(problem.cost, task), model.decision_grid
    points = np.array([[*task, *refine_by_slsqp(cost, one.point, grid, rng)] for one in seeds])
    turn_rad = 2 * np.sqrt(np.abs(problem.cell.orientation_cost(problem.stops(points)[:, 0])))
    points = points[(problem.miss_m(points)[:, 0] < 1e-3) & (turn_rad < 0.01)]
    apart_rad = np.abs((points[:, None] - points + math.pi) % math.tau - math.pi).max(2, initial=0)
    return points[~np.tril(apart_rad < 0.1, -1).any(1)]


def compare_ur10(report: Report) -> None:
    """All eight solutions of a pose. Like the paper's, they may touch the arm itself."""
    problem, began = ur10_problem(), time.perf_counter()
    model = train_on_examples(problem, 96, 0.1)
    seconds, rows, seeds = time.perf_counter() - began, [], range(4 if report.quick else 100)
    for label, seeder in ("uniform", flat_model(problem)), ("TTGO", model):
        found = on_all_cores(partial(branches, problem, seeder), seeds)
        counts = np.array([len(points) for points in found])
        rows.append({"seeds": label, "all eight %": percent(counts == 8), "mean": counts.mean()})
    print_table(f"UR10: branches of {len(seeds)} poses, after {seconds:.1f} s of training", rows)
    report.add("UR10, all eight branches", percent(counts == 8), 100)
    report.save("ur10", draw_solutions({"The branches of one pose": (problem, found[0])}))
