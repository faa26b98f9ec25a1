"""The tree search paper's tasks. It gives no rates, so the reference is our best baseline."""

import functools
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from matplotlib.figure import Figure
from scipy.optimize import minimize

from benchmarks.papers.contest import SETTINGS, Contest, tuned_trials
from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.draw_arms import draw_solutions
from benchmarks.papers.draw_control import draw_box_turns, draw_pushes
from benchmarks.papers.report import Report, percent
from benchmarks.papers.seeding import EXAMPLE_SEED, flat_model
from benchmarks.papers.ttgo_functions import draw_cost
from benchmarks.table import print_table, rate_with_interval
from tt_core import CrossOptions, CrossResult, TtMotionError
from tt_robot.geometry.arrays import Floats
from tt_tasks import (
    BimanualTurn,
    BlackBoxArmProblem,
    FaceSwitching,
    PlanarCell,
    Problem,
    ShelfCell,
    TwoArms,
    Wells,
)
from tt_tasks.optimisation.cell import Cell
from tt_tasks.two_arms import box_tilt_rad, box_yaw_rad
from ttgo_planner import Mode, TreeSearch, Ttgo

_TOY_EVALUATIONS = 1500
_ROBUST_COST = 5.0  # of a bimanual plan: a mean error of about 5°


class Result(NamedTuple):
    """Of one trial."""

    success: bool
    cost: float
    solution: Floats


def run(quick: bool, figures: Path, only: str, seed: int) -> None:
    """Print a table per task."""
    parts: dict[str, Callable[[Report], None]] = {
        "continuous toy": functools.partial(_compare_toys, False),
        "mixed-integer toy": functools.partial(_compare_toys, True),
        **{name: functools.partial(_compare_arms, name) for name in ARMS},
        "face switching": _compare_pushing,
        "bimanual": _compare_bimanual,
    }
    Report(quick, figures, seed).run(parts, only)


def _contest(
    report: Report,
    name: str,
    terms: str,
    trial: Callable[[str, float, int], Result],
    tuning: int = 8,
    count: int = 50,
    settings: Mapping[str, Sequence[float]] = SETTINGS,
) -> list[Result]:
    """Print and report the methods' rates, and return the results of tree search."""

    def timed(method: str, setting: float, seed: int) -> tuple[bool, float, float, Result]:
        began = time.perf_counter()
        result = trial(method, setting, seed)
        return result.success, result.cost, time.perf_counter() - began, result

    if report.quick:
        tuning, count = 1, max(count // 12, 2)
    runs, rows, rates = tuned_trials(timed, settings, tuning, report.seeds(count)), [], {}
    for method, (setting, outcomes) in runs.items():
        successes, costs, seconds, _ = zip(*outcomes, strict=True)
        rates[method] = percent(successes)
        medians = {"median cost": np.median(costs), "median s": np.median(seconds)}
        rows.append(
            {
                "method": method,
                "setting": setting,
                "success %": rate_with_interval(successes),
                **medians,
            }
        )
    print_table(f"{name}: {count} trials; {terms}", rows)
    report.add(name, rates.pop("tree search"), max(rates.values()))
    return [outcome[-1] for outcome in runs["tree search"][1]]


def trained_contest(problem: Problem, rank: int, temperature: float, evaluations: int) -> Contest:
    """A first model solves random tasks by tree search, and the second is fitted about those."""
    first = Contest(problem, problem.train(rank, temperature, sweeps=3), evaluations)
    seeds = range(EXAMPLE_SEED, EXAMPLE_SEED + rank)
    solved = on_all_cores(lambda seed: task_trial(first, "tree search", 0.2, seed), seeds)
    examples = np.array([result.solution for result in solved])
    return replace(first, model=problem.train(rank, temperature, sweeps=1, examples=examples))


def fitted_ik_contest(contest: Contest, rank: int, rounds: Sequence[int]) -> Contest:
    """With a model fitted to the free solutions of so many random targets per round.

    A collision costs no more than a miss of 2 cm, which is less than the grid resolves. So neither
    a cross nor a tree can tell free seeds from others, and the cheapest seeds often all collide.
    Hence seeds lie far apart, eight are refined at once, and rollouts keep the fit's rare modes.
    """
    contest = replace(contest, rollout_alpha=0.0, separation=0.25, parallel_seeds=8)
    solved = list[Result]()
    for count in rounds:
        seeds = range(first := EXAMPLE_SEED + len(solved), first + count)
        solved += on_all_cores(functools.partial(task_trial, contest, "tree search", 1.0), seeds)
        # A solution that costs 1 lies within the margin.
        free = np.array([one.solution for one in solved if one.success and one.cost < 1])
        contest = replace(contest, model=contest.problem.fit(free, rank, task_width=0.05))
    return contest


def _since(began: float, model: Ttgo) -> str:
    seconds = time.perf_counter() - began
    return f"the rank-{max(model.density.ranks)} model took {seconds:.0f} s beforehand"


def least_cost(problem: Wells) -> float:
    """By brute force on a grid ten times as fine, and descent from its best node."""
    first, second = (axis.refined(10).nodes for axis in problem.grid)
    points = torch.cartesian_prod(torch.from_numpy(first), torch.from_numpy(second))
    best = points[problem.cost(points).argmin()].numpy()
    bounds = np.where(problem.grid.discrete, best, [problem.grid.lower, problem.grid.upper]).T
    return minimize(lambda x: float(problem.cost(torch.tensor(x)[None])), best, bounds=bounds).fun


def toy_trial(mixed: bool, method: str, setting: float, seed: int) -> Result:
    """A random function. Training its rank-2 model counts against the methods that use it.

    The grid is so small that either tree visits nearly every node.
    """
    problem, sweeps = Wells(mixed, seed), list[CrossResult]()
    options = CrossOptions(max_rank=2, max_sweeps=1, rank_step=0, probes=32)
    model = Ttgo.train(problem.cost, problem.grid, options, on_sweep=sweeps.append, rng=seed)
    spent = sweeps[-1].evaluations * (method in ("tree search", "TTGO"))
    contest = Contest(problem, model, _TOY_EVALUATIONS - spent, rollouts=1)
    best = contest.solve(method, setting, np.empty(0), seed)
    excess = best.cost - least_cost(problem)
    return Result(excess < 1e-3, excess, best.point)


def _compare_toys(mixed: bool, report: Report) -> None:
    name = "mixed-integer toy" if mixed else "continuous toy"
    terms = f"{_TOY_EVALUATIONS} evaluations with training; costs are above the global optimum"
    results = _contest(report, name, terms, functools.partial(toy_trial, mixed), 30, 100)
    figure = Figure(figsize=(12, 4), layout="constrained")
    for seed, result, panel in zip(report.seeds(3), results, figure.subplots(1, 3), strict=False):
        draw_cost(panel, Wells(mixed, seed), np.empty(0))
        panel.plot(*result.solution, "r*", markersize=14)
    report.save(name, figure)


ARMS: dict[str, tuple[Callable[[], Cell], str, int, int]] = {
    "3-joint IK": (PlanarCell.scattered, "ik", 21, 1000),
    "7-joint IK": (ShelfCell, "ik", 21, 3000),
    "3-joint narrow passage": (PlanarCell.narrow_passage, "reach", 41, 4000),
    "7-joint planning": (ShelfCell, "reach", 21, 6000),
}
"""The cell, the kind of problem, the paper's rank, and the evaluations per query."""


def task_trial(contest: Any, method: str, setting: float, seed: int) -> Result:
    """A random task of the problem."""
    task = contest.problem.random_task(np.random.default_rng(seed))
    best = contest.solve(method, setting, task, seed)
    return Result(bool(contest.problem.solves(best.point[None])[0]), best.cost, best.point)


def _modes(contest: Contest, task: Floats, count: int, separation: float = 0.3) -> Floats:
    """Whole points of several solutions, from a search with no limit on its evaluations."""
    search = TreeSearch(contest.model, contest.problem.cost, task)
    return np.array(
        [[*task, *mode.point] for mode in search.solve(solutions=count, separation=separation)]
    )


def _compare_arms(name: str, report: Report) -> None:
    cell, kind, rank, evaluations = ARMS[name]
    problem, began = BlackBoxArmProblem(cell(), kind), time.perf_counter()
    contest = trained_contest(problem, rank // (1 + report.quick), 1.0, evaluations)
    sizes: dict[str, Any] = {}
    if name == "7-joint IK":
        contest = fitted_ik_contest(contest, rank, (30,) if report.quick else (120, 500))
        wider = dict.fromkeys(("tree search", "MCTS"), (0.2, 1.0, 3.0))
        sizes = {"tuning": 100, "count": 200, "settings": SETTINGS | wider}
    terms = f"free and within 1 cm on {evaluations} evaluations; {_since(began, contest.model)}"
    results = _contest(report, name, terms, functools.partial(task_trial, contest), **sizes)
    points = _modes(contest, results[0].solution[: problem.task_axes], 3)
    report.save(name, draw_solutions({name: (problem, points[problem.solves(points)])}))


def _compare_pushing(report: Report) -> None:
    problem, evaluations, began = FaceSwitching(), 2000, time.perf_counter()
    contest = trained_contest(problem, 41 // (1 + report.quick), 0.03, evaluations)
    # The cheapest seeds often share one sequence of faces, which no refinement can leave.
    contest = replace(contest, separation=1.0, parallel_seeds=4)
    terms = f"within 1 cm and 3° on {evaluations} evaluations; {_since(began, contest.model)}"
    _contest(report, "face switching", terms, functools.partial(task_trial, contest), count=200)
    points = _modes(contest, np.array([0.25, 0.25, -math.pi / 2]), 16, 1.0)  # the paper's start
    by_faces = {problem.faces(point): point for point in points[problem.solves(points)][::-1]}
    print(f"\nSequences of faces that solve the paper's start: {sorted(by_faces)}")
    report.save("face switching", draw_pushes(problem, list(by_faces.values())[:4]))


def bimanual_trial(contest: Any, method: str, setting: float, seed: int, plans: int = 5) -> Result:
    """Replan every second, for a box whose weight and friction the model does not know."""
    rng, problem = np.random.default_rng(seed), contest.problem
    real = TwoArms(box_kg=rng.uniform(1.5, 2.5), friction=rng.uniform(0.3, 0.5))
    states, decision = [real.turned(real.start, rng.uniform(-math.pi / 2, math.pi / 2))], None
    target_rad = box_yaw_rad(states[0]) + rng.choice([-1, 1]) * rng.uniform(
        math.pi / 6, math.pi / 2
    )
    for plan in range(plans):
        problem.state, known = states[-1], problem.rest_of(decision)
        best = contest.solve(method, setting, problem.task(target_rad), plans * seed + plan, known)
        decision = best.point[problem.task_axes :]
        for commands in problem.commands(decision)[: None if plan == plans - 1 else 1]:
            states.append(real.move(states[-1], commands))
    error_deg = abs(math.degrees(math.remainder(box_yaw_rad(states[-1]) - target_rad, math.tau)))
    stands = box_tilt_rad(states[-1]) < math.radians(10)
    return Result(error_deg < 3 and stands, error_deg, np.array(states))


def bimanual_contest(problem: BimanualTurn, evaluations: int, rounds: Sequence[int]) -> Contest:
    """With a model fitted to robust plans, of so many random tasks per round.

    The cheapest plans often tip the box onto an edge, and fail with any other friction. So plans
    are also simulated with a box that is 15% lighter and smoother, and 15% heavier and rougher.
    """

    def cost_in(world: TwoArms, points: torch.Tensor) -> torch.Tensor:
        perturbed = BimanualTurn(world)
        perturbed.state = problem.state
        return perturbed.cost(points)

    worlds = TwoArms(box_kg=1.7, friction=0.34), TwoArms(box_kg=2.3, friction=0.46)
    contest = Contest(
        problem,
        flat_model(problem),
        evaluations,
        rollouts=1,
        rollout_alpha=0.0,
        perturbed_costs=[functools.partial(cost_in, world) for world in worlds],
        warm_start_below=20.0,  # an error of 23°
        keep_below=2.5,  # 3°
    )

    def plan(contest: Contest, seed: int) -> Mode:
        task = problem.random_task(np.random.default_rng(seed))
        return contest.solve("tree search", 0.2, task, seed)

    plans = list[Mode]()
    for count in rounds:
        first = EXAMPLE_SEED + len(plans)
        plans += on_all_cores(functools.partial(plan, contest), range(first, first + count))
        if robust := [one.point for one in plans if one.cost < _ROBUST_COST]:
            contest = replace(contest, model=problem.fit(np.array(robust), 21, task_width=0.1))
    return contest


def _compare_bimanual(report: Report) -> None:
    try:
        problem, evaluations = BimanualTurn(), 60 if report.quick else 160
    except TtMotionError as missing:
        print(f"\nbimanual: skipped, since {missing}")
        return
    began = time.perf_counter()
    contest = bimanual_contest(problem, evaluations, (10, 20) if report.quick else (80, 160))
    training, trial = _since(began, contest.model), functools.partial(bimanual_trial, contest)
    terms = (
        f"upright and within 3°, which is the cost, on {evaluations} simulations a plan; {training}"
    )
    results = _contest(report, "bimanual", terms, trial, tuning=5)
    report.save("bimanual", draw_box_turns(problem.world, results[0].solution))
