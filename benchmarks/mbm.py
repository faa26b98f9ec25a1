"""Us and the peers on a batch, problem by problem in turn, so that both see the same machine."""

import importlib.util
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

from benchmarks.oracle import MeshOracle
from benchmarks.peers import Pytracik, peer_allowed_pairs, plan_with_roboplan
from benchmarks.problems import Problem, load_problems
from benchmarks.table import print_table
from tt_robot import Scene, load_robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Motion, Planner, Result
from ttgo_planner.query.paths import polyline_length, resampled

if TYPE_CHECKING:
    from benchmarks.vamp_peer import Vamp

_MESH_STEP_RAD = 0.005


@dataclass(frozen=True)
class Run:
    """One solver on one problem. What does not apply is NaN."""

    scenario: str
    ms: float
    solutions: int
    length_rad: float = np.nan
    duration_s: float = np.nan
    touches: bool = False
    source: str = ""


def run(batch: Path, quick: bool, plot: Path) -> None:
    """Print the tables, and plot the share solved over time."""
    planner = Planner(load_robot("panda"))
    pytracik, runs = Pytracik(planner.robot), defaultdict(list)
    vamp = None
    if importlib.util.find_spec("vamp"):
        from benchmarks.vamp_peer import Vamp

        vamp = Vamp()
    else:
        print("VAMP cannot be imported, and is left out.")
    for problem in tqdm(load_problems(batch, planner, quick), leave=False, disable=None):
        for name, one in _compare(planner, pytracik, vamp, problem).items():
            runs[name].append(one)

    print_table("All problems", [{"solver": name, **_summary(runs[name])} for name in runs])
    for ours, peer in ("ours", "VAMP"), ("ours", "roboplan"), ("ours, IK", "pytracik"):
        if ours in runs and peer in runs:
            print_table(f"{ours} against {peer}", _by_scenario(runs[ours], runs[peer]))
    ratios = [("ours, 3 solutions", "roboplan"), ("ours, 8 IK solutions", "pytracik")]
    for ours, peer in (pair for pair in ratios if pair[0] in runs):
        ratio = _percentile(runs[ours], 50) / _percentile(runs[peer], 50)
        print(f"\n{ours}: median time {ratio:.2f} of {peer}'s")
    _plot(runs, plot)
    print(f"\nPlot: {plot}")


def _compare(
    planner: Planner, pytracik: Pytracik, vamp: "Vamp | None", problem: Problem
) -> dict[str, Run]:
    robot, request, scene = planner.robot, problem.request, problem.scene
    # Judged by the pairs that the peer was told to check, which ours include.
    oracle = MeshOracle(robot, scene.updated(Scene(allowed_pairs=peer_allowed_pairs())))

    def touches(path: Floats) -> bool:
        return any(
            map(oracle.collides, resampled(path, int(polyline_length(path) / _MESH_STEP_RAD) + 2))
        )

    def of_plan(result: Result[Motion]) -> Run:
        ms = 1e3 * result.planning_time_s
        if not result.ok:
            return Run(problem.scenario, ms, 0)
        motions = [one.trajectory for one in result.solutions]
        touched = any(touches(m.sample(np.arange(0, m.duration_s + 1e-3, 1e-3))) for m in motions)
        best, source = motions[0], result.solutions[0].source
        return Run(
            problem.scenario, ms, len(motions), best.length_rad, best.duration_s, touched, source
        )

    runs = {
        "ours": of_plan(planner.plan(request, scene)),
        "ours, 3 solutions": of_plan(planner.plan(request, scene, solutions=3)),
    }
    goal: Floats | None
    if problem.has_pose_goal:
        for name, count in ("ours, IK", 1), ("ours, 8 IK solutions", 8):
            found = planner.solve_ik(request, scene, solutions=count)
            touched = any(oracle.collides(one.positions) for one in found.solutions)
            runs[name] = Run(
                problem.scenario, 1e3 * found.planning_time_s, len(found.solutions), touches=touched
            )
        goal, ik_s = pytracik.solve(problem)
        runs["pytracik"] = Run(problem.scenario, 1e3 * ik_s, int(goal is not None))
    else:
        by_name = {one.joint: one.position for one in request.goals[0].joints}
        goal, ik_s = robot.configuration(by_name), 0.0
    peers: dict[str, Callable[[Problem, Floats], tuple[Floats | None, float]]]
    peers = {"roboplan": partial(plan_with_roboplan, robot)}
    if vamp:
        peers["VAMP"] = vamp.plan
    for name, plan in peers.items():
        path, plan_s = (None, 0.0) if goal is None else plan(problem, goal)
        ms = 1e3 * (ik_s + plan_s)
        runs[name] = (
            Run(problem.scenario, ms, 0)
            if path is None
            else Run(problem.scenario, ms, 1, polyline_length(path), touches=touches(path))
        )
    return runs


def _percentile(runs: Sequence[Run], percent: float) -> float:
    return float(np.nanpercentile([one.ms for one in runs], percent))


def _median(values: Sequence[float]) -> float | str:
    known = [value for value in values if not np.isnan(value)]
    return float(np.median(known)) if known else ""


def _summary(runs: Sequence[Run]) -> dict[str, object]:
    most = max(one.solutions for one in runs)
    sourced = [one.source != "rrt" for one in runs if one.source]
    return {
        "solved": f"{sum(one.solutions > 0 for one in runs)}/{len(runs)}",
        "with all solutions": sum(one.solutions == most for one in runs) if most > 1 else "",
        "touching meshes": sum(one.touches for one in runs),
        "median ms": _percentile(runs, 50),
        "p95 ms": _percentile(runs, 95),
        "median rad": _median([one.length_rad for one in runs]),
        "median motion s": _median([one.duration_s for one in runs]),
        "not from rrt": f"{np.mean(sourced):.0%}" if sourced else "",
    }


def _by_scenario(ours: Sequence[Run], theirs: Sequence[Run]) -> list[dict[str, object]]:
    rows = []
    for scenario in [*dict.fromkeys(one.scenario for one in ours), "all"]:
        a, b = (
            [one for one in runs if scenario in (one.scenario, "all")] for runs in (ours, theirs)
        )
        row: dict[str, object] = {"scenario": scenario, "solved": _summary(a)["solved"]}
        for label, percent in ("median", 50), ("p95", 95):
            us, them = _percentile(a, percent), _percentile(b, percent)
            row |= {
                f"{label} ms": us,
                f"peer's {label}": them,
                f"{label} ratio": round(us / them, 3),
            }
        rows.append(row)
    return rows


def _plot(runs: Mapping[str, Sequence[Run]], path: Path) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, of_solver in runs.items():
        times = sorted(one.ms for one in of_solver if one.solutions)
        solved = 100 * np.arange(1, len(times) + 1) / len(of_solver)
        axes.step(times, solved, "-" if name.startswith("ours") else "--", where="post", label=name)
    axes.set(xscale="log", xlabel="time (ms)", ylabel="problems solved (%)", ylim=(0, 101))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
