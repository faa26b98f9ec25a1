"""Tables 1 to 3 of the TT-PoE-MPPI paper, against plain and projected MPPI."""

import functools
import itertools
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tt_tasks
from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.draw_control import draw_episodes
from benchmarks.papers.report import Report, percent
from benchmarks.table import print_table, rate_with_interval
from tt_tasks import ControlTask, Episode, run_episode
from ttmpc_controller import GaussianSampler, Mppi, MppiOptions, ProductOfExperts, ProjectedSampler

SAMPLES = 16, 64, 512
METHODS = "plain", "projected", "product"
_NOISE_SCALES = 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4
_TUNING_SEED, _TUNING_SAMPLES = 10_000, 64


class _Published(NamedTuple):
    """Per number of samples. Steps and cost are the product's, as log ratios to plain MPPI."""

    task: type[ControlTask]
    plain: tuple[int, ...]
    product: tuple[int, ...]
    steps: tuple[float, ...]
    cost: tuple[float, ...]
    clip: bool = False
    """Ours: whether the product's Gaussian is clipped to the speed limit, or cut off there.

    Cut off, it seldom draws full speed. Plain MPPI's is clipped.
    """


# fmt: off
PAPER = {
    "obstacle grid": _Published(
        tt_tasks.ObstacleGrid, (46, 81, 93), (96, 100, 100),
        (-0.81, -0.69, -0.65), (-0.35, -0.90, -0.78)),
    "sphere manifold": _Published(
        tt_tasks.SphereManifold, (73, 93, 100), (100, 100, 100),
        (-0.32, -0.39, -0.89), (-1.08, -4.38, -3.08)),
    "sinusoid manifold": _Published(
        tt_tasks.SinusoidManifold, (31, 44, 55), (100, 100, 100),
        (-1.58, -2.37, -1.92), (-1.86, -2.03, -2.40)),
    "online obstacles": _Published(
        tt_tasks.OnlineObstacles, (73, 73, 69), (84, 86, 89),
        (-0.09, -0.31, -0.46), (-0.13, -0.44, -0.66), clip=True),
    "pushing a cylinder": _Published(
        tt_tasks.PushCylinder, (89, 96, 97), (95, 100, 100),
        (-0.35, -0.38, -0.38), (-0.41, -0.45, -0.45)),
    "pushing a box": _Published(
        tt_tasks.PushBox, (100, 100, 100), (100, 100, 100),
        (-0.17, -0.25, -0.01), (-0.21, -0.29, -0.03)),
    "pushing a bottle": _Published(
        tt_tasks.PushBottle, (70, 75, 75), (89, 91, 91),
        (-0.21, -0.33, -0.26), (-0.25, -0.34, -0.28)),
}
# fmt: on


def run(quick: bool, figures: Path, only: str, seed: int) -> None:
    """Print a table per task."""
    Report(quick, figures, seed).run(
        {name: functools.partial(_compare, name) for name in PAPER}, only
    )


def trial(name: str, method: str, samples: int, noise: float, seed: int) -> Episode:
    """One episode, with `noise` times the paper's deviation. The plan is always one sample."""
    row = PAPER[name]
    task = row.task(seed)
    sigma = [noise * math.sqrt(task.variance)] * task.action_size
    plain = GaussianSampler(sigma, -task.max_speed, task.max_speed)
    sampler: GaussianSampler | ProjectedSampler | ProductOfExperts = plain
    if method == "projected":
        sampler = ProjectedSampler(plain, task.is_feasible, shares=5)
    elif method == "product":
        sampler = ProductOfExperts(task.expert(), sigma, task.features, clip=row.clip)
    return run_episode(task, sampler, MppiOptions(samples, task.horizon, plan_sample=True), seed)


def _trials(
    name: str, method: str, samples: int, noises: Sequence[float], seeds: range
) -> list[list[Episode]]:
    """Per noise, per seed."""
    cases = itertools.product(noises, seeds)
    episodes = on_all_cores(lambda case: trial(name, method, samples, *case), cases)
    return [episodes[k : k + len(seeds)] for k in range(0, len(episodes), len(seeds))]


def _tuned_noise(name: str, method: str, quick: bool) -> float:
    """The scale with the fewest failures, and then steps, on trials of its own, in two rounds."""
    scores = dict.fromkeys(_NOISE_SCALES[::2] if quick else _NOISE_SCALES, (0, 0))
    best, first = list(scores), _TUNING_SEED
    for count, kept in [(1, 1)] if quick else [(3, 3), (12, 1)]:
        runs = _trials(name, method, _TUNING_SAMPLES, best, range(first, first + count))
        for scale, episodes in zip(best, runs, strict=True):
            failures, steps = scores[scale]
            scores[scale] = (
                failures + sum(not episode.success for episode in episodes),
                steps + sum(episode.steps for episode in episodes),
            )
        best, first = sorted(best, key=scores.__getitem__)[:kept], first + count
    return best[0]


def _log_ratios(episodes: Sequence[Episode], plain: Sequence[Episode]) -> tuple[float, float]:
    """Of steps and of cost: the means over the trials in which neither crashed."""
    ratios = [
        (ours.steps / theirs.steps, ours.cost / theirs.cost)
        for ours, theirs in zip(episodes, plain, strict=True)
        if not (ours.crashed or theirs.crashed)
    ]
    steps, cost = np.log(ratios).mean(0) if ratios else (math.nan, math.nan)
    return steps, cost


def _compare(name: str, report: Report) -> None:
    paper, began = PAPER[name], time.perf_counter()
    task = paper.task(0)
    expert, fitting_s = task.expert(), time.perf_counter() - began
    # Loads the kernels, which each forked process would otherwise do again.
    sampler = ProductOfExperts(expert, [1.0] * task.action_size, task.features)
    Mppi(task.dynamics, [task.cost], sampler).step(task.start)
    noises = {method: _tuned_noise(name, method, report.quick) for method in METHODS}
    rows, seeds = [], report.seeds(2 if report.quick else 100)
    for k, samples in enumerate(SAMPLES):
        runs = {m: _trials(name, m, samples, [noises[m]], seeds)[0] for m in METHODS}
        if not k:
            drawing = draw_episodes(paper.task, {m: episodes[:2] for m, episodes in runs.items()})
        rates = {m: rate_with_interval(e.success for e in episodes) for m, episodes in runs.items()}
        steps, cost = _log_ratios(runs["product"], runs["plain"])
        projected = _log_ratios(runs["projected"], runs["plain"])
        rows.append(
            {
                "samples": samples,
                "plain %": f"{rates['plain']} ({paper.plain[k]})",
                "projected %": rates["projected"],
                "product %": f"{rates['product']} ({paper.product[k]})",
                "product: log steps": f"{steps:.2f} ({paper.steps[k]:.2f})",
                "log cost": f"{cost:.2f} ({paper.cost[k]:.2f})",
                "projected: log steps, cost": "{:.2f}, {:.2f}".format(*projected),
                "crashes": "/".join(str(sum(e.crashed for e in runs[m])) for m in METHODS),
            }
        )
        report.add(
            f"{name}, {samples} samples",
            percent(e.success for e in runs["product"]),
            paper.product[k],
        )
    tuned = ", ".join(f"{method} {scale:g}" for method, scale in noises.items())
    print_table(
        f"{name}: {len(seeds)} trials, the paper's figures in brackets. The expert took "
        f"{fitting_s:.2f} s. Noise, as a multiple of the paper's: {tuned}",
        rows,
    )
    report.save(name, drawing)
