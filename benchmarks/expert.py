"""What the arm's expert adds: the controller without a route, with only its sampler switched."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.problems import Problem, load_problems
from benchmarks.table import print_table, rate_with_interval
from tt_robot import Robot, load_robot
from ttgo_planner import Planner
from ttmpc_controller import ArmController, ControllerOptions, Run, simulate
from ttmpc_controller.warm_up import warm_up

_GIVE_UP_S = 2.0
_CALIBRATIONS = 3


def run(batch: Path, quick: bool) -> None:
    """Print the table."""
    planner = Planner(robot := load_robot("panda"))
    warm_up(robot)
    problems = load_problems(batch, planner, quick)
    reported, calibrating, rows = problems[2::3], problems[1::45], []
    product = ControllerOptions(sampler="poe", give_up_s=_GIVE_UP_S)
    plain = replace(product, sampler="gaussian")
    more = replace(plain, samples=_samples_in_equal_time(robot, product, calibrating))
    sides = {
        "product of experts": product,
        "plain, equal samples": plain,
        "plain, equal time": more,
        # With no model to fit per group, plain MPPI can afford this.
        "plain, equal time, a detour each": replace(more, detours=more.samples),
    }
    results = drive_by_turns(robot, list(sides.values()), reported)
    reached = np.array([[one.ok for one in runs] for runs, _ in results])
    for (name, options), (runs, step_s), ok in zip(sides.items(), results, reached, strict=True):
        times_s = [one.trajectory.duration_s for one in runs if one.ok]
        rows.append(
            {
                "sampler": name,
                "samples": options.samples,
                "CPU ms a step": 1e3 * step_s,
                "reached, %": rate_with_interval(ok),
                "only the product": int((reached[0] & ~ok).sum()),
                "only this": int((ok & ~reached[0]).sum()),
                "median s to the goal": float(np.median(times_s or [np.inf])),
            }
        )
    print_table(f"Unguided, on {len(reported)} problems, at the default noise and detours", rows)


def drive_by_turns(
    robot: Robot, sides: Sequence[ControllerOptions], problems: Sequence[Problem]
) -> list[tuple[list[Run], float]]:
    """Per side, its runs and its mean CPU time per step. By turns, all meet the same machine."""
    runs, spent_s = [list[Run]() for _ in sides], np.zeros(len(sides))
    for problem in problems:
        for k, options in enumerate(sides):
            controller = ArmController(robot, problem.start, problem.scene, options)
            controller.reach(problem.request)
            began = time.process_time()
            runs[k].append(simulate(controller))
            spent_s[k] += time.process_time() - began
    steps = [sum(len(one.step_times_s) for one in side) for side in runs]
    return list(zip(runs, (spent_s / steps).tolist(), strict=True))


def _samples_in_equal_time(
    robot: Robot, product: ControllerOptions, problems: Sequence[Problem]
) -> int:
    """How many Gaussian samples make a step as long as the product's, by secant steps."""
    samples = 4 * product.samples
    for _ in range(_CALIBRATIONS):
        plain = [replace(product, sampler="gaussian", samples=n) for n in (4, samples)]
        (_, wanted_s), (_, fixed_s), (_, plain_s) = drive_by_turns(
            robot, [product, *plain], problems
        )
        share = np.clip((wanted_s - fixed_s) / max(plain_s - fixed_s, 1e-6), 0.25, 4)
        samples = max(round(samples * share), product.samples)
    return samples
