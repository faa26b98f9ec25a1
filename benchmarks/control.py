"""The arm controller: its step against pytorch-mppi's, its samples, and how often it arrives."""

import contextlib
import functools
import io
import itertools
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from benchmarks import intruders
from benchmarks.oracle import PANDA_URDF
from benchmarks.problems import Problem, load_problems
from benchmarks.table import print_table
from tt_robot import CollisionChecker, check_trajectory, load_robot
from ttgo_planner import Planner
from ttmpc_controller import ArmController, Command, ControllerOptions, Run, simulate
from ttmpc_controller.warm_up import warm_up

_SAMPLERS = {"poe": "product of experts", "gaussian": "plain MPPI"}


def run(batch: Path, quick: bool) -> None:
    """Print the tables."""
    planner = Planner(load_robot("panda"))
    warm_up(planner.robot)
    problems = load_problems(batch, planner, quick)
    _step_times(planner, problems[:: len(problems) // (3 if quick else 14) or 1])
    _guided(planner, problems)
    _feasible_shares(planner, problems)
    _intruders(planner, 6 if quick else 100)


def _drive(
    planner: Planner,
    problem: Problem,
    options: ControllerOptions,
    guided: bool,
    on_step: Callable[[Command], None] | None = None,
) -> Run:
    controller = ArmController(planner.robot, problem.start, problem.scene, options)
    controller.reach(problem.request, plan_first=guided)
    plan = functools.partial(intruders.plan_route, planner) if guided else None
    return simulate(controller, planner=plan, on_step=on_step)


def _peer_step() -> Callable[[], object]:
    """pytorch-mppi with the hand's distance from a point as its only cost."""
    import pytorch_kinematics
    from pytorch_mppi import MPPI

    with contextlib.redirect_stderr(io.StringIO()):  # it lists each attribute that it does not know
        chain = pytorch_kinematics.build_serial_chain_from_urdf(
            PANDA_URDF.read_bytes(), "panda_hand"
        )
    target = torch.tensor([0.5, 0.0, 0.4])

    def cost(q: Tensor, _: Tensor) -> Tensor:
        return (chain.forward_kinematics(q).get_matrix()[:, :3, 3] - target).square().sum(1)

    peer = MPPI(lambda q, u: q + 0.08 * u, cost, 7, torch.eye(7), num_samples=512, horizon=20)
    return functools.partial(peer.command, torch.zeros(7))


def _step_times(planner: Planner, problems: Sequence[Problem]) -> None:
    peer, ours, theirs = _peer_step(), [], []
    for problem in problems:  # by turns, so that both meet the same machine
        ours += list(_drive(planner, problem, ControllerOptions(samples=512), True).step_times_s)
        for _ in range(10):
            began = time.perf_counter()
            peer()
            theirs.append(time.perf_counter() - began)
    rows = [
        {
            "controller": name,
            "median ms": 1e3 * np.median(times),
            "times as fast": np.median(theirs) / np.median(times),
        }
        for name, times in (("ours, whole step", ours), ("pytorch-mppi, no collision", theirs))
    ]
    print_table(f"512 samples × 20 steps, along {len(problems)} problems", rows)


def _guided(planner: Planner, problems: Sequence[Problem]) -> None:
    runs = [_drive(planner, problem, ControllerOptions(), guided=True) for problem in problems]
    step_ms = 1e3 * np.concatenate([one.step_times_s for one in runs])
    faults = (
        check_trajectory(one.trajectory, CollisionChecker(planner.robot, problem.scene))
        for one, problem in zip(runs, problems, strict=True)
    )
    row = {
        "reached": f"{sum(one.ok for one in runs)}/{len(runs)}",
        "faults": sum(fault is not None for fault in faults),
        "needed a new route": sum(one.routes > 1 for one in runs),
        "median s": np.median([one.trajectory.duration_s for one in runs]),
        "step, median ms": np.median(step_ms),
        "step, p99 ms": np.percentile(step_ms, 99),
    }
    print_table("Guided by the planner, at default settings", [row])


def _feasible_shares(planner: Planner, problems: Sequence[Problem]) -> None:
    """Of all positions in one batch, drawn with the arm at a goal, which lies near obstacles."""
    routes = (intruders.plan_route(planner, one.request, one.scene) for one in problems)
    goals = [
        (p, route[-1])
        for p, route in zip(problems, routes, strict=True)
        if not isinstance(route, str)
    ]
    rows = []
    for noise in ControllerOptions().noise, 2 * ControllerOptions().noise:
        shares = np.empty((len(goals), len(_SAMPLERS)))
        for (k, (problem, q)), (s, sampler) in itertools.product(
            enumerate(goals), enumerate(_SAMPLERS)
        ):
            options = ControllerOptions(samples=512, sampler=sampler, noise=noise)
            controller = ArmController(planner.robot, q, problem.scene, options)
            controller.reach(problem.request)
            proposal = controller.step().proposal
            assert proposal is not None
            checker = CollisionChecker(planner.robot, problem.scene)
            shares[k, s] = 1 - checker.in_collision(proposal.rollouts[1:, 2:]).mean()
        for name, chosen in ("all", shares), ("Gaussian under 50%", shares[shares[:, 1] < 0.5]):
            means = 100 * chosen.sum(0) / max(len(chosen), 1)
            percent = {
                f"{label}, %": mean for label, mean in zip(_SAMPLERS.values(), means, strict=True)
            }
            rows.append({"noise": noise, "goals": f"{name}: {len(chosen)}", **percent})
    print_table("Samples that are free of collision", rows)


def _intruders(planner: Planner, trials: int) -> None:
    rows = []
    for scale, count in (1.0, trials), (0.25, trials // 3):
        options, verdicts = ControllerOptions(velocity_scale=scale, acceleration_scale=scale), []
        for seed in range(count):
            trial = intruders.make_trial(planner, options, seed)
            done = intruders.run_trial(planner, options, trial, seed)
            verdicts.append(intruders.judge(planner, trial, done.trajectory, done.ok))
        rows.append(
            {
                "speed scale": scale,
                "trials": count,
                "avoided and reached": sum(v.reached and not v.touched for v in verdicts),
                "drove into it": sum(verdict.drove_in for verdict in verdicts),
                "least distance, mm": 1e3 * min(verdict.least_m for verdict in verdicts),
            }
        )
    print_table(f"A ball that moves into the route at {intruders.SPEED_M_S} m/s", rows)
