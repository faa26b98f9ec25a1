"""Tables I to III of the TT-SDF paper.

The predictors' settings were chosen on the training flights of datasets iii and vi. Tracking pins
both ends of a prediction, so the goal's error is zero by construction.
"""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from benchmarks.papers.cores import on_all_cores
from benchmarks.papers.report import Report, percent
from benchmarks.table import print_table, rate_with_interval
from tt_tasks import FLIGHT_DATASETS, Flights, improve, warm_start
from tt_tasks.flight.datasets import GRID
from tt_tasks.flight.ilqr import track
from ttgo_planner import MotionDatabase, MotionMemory
from ttsdf_perception import Workspace, describe_shapes
from ttsdf_perception.field.sdf import sdf_of_shapes

SAMPLES = {"knn": 1, "mlp": 1, "mdn": 10}
PAPER = {
    "i": (70.0, 87.3, 92.0),
    "ii": (84.7, 77.0, 90.6),
    "iii": (75.9, 58.6, 92.3),
    "iv": (36.7, 35.3, 65.7),
    "v": (46.4, 33.7, 82.8),
    "vi": (36.4, 34.7, 80.6),
    "vii": (62.6, 52.1, 75.7),
    "viii": (36.3, 24.5, 67.4),
}
"""Collision-free predictions in percent, in the order of `SAMPLES`."""
_PAPER_BY_RANK = {2: 75.9, 3: 77.0, 5: 77.0, 10: 75.1, None: 31.0}
_WARM_STARTED, _ITERATIONS = ("iii", "vi", "vii", "viii"), [5, 10, 50]
_TRAINING_SHARE = 0.7
Row = dict[str, Any]


def run(quick: bool, figures: Path, only: str) -> None:
    """Print the tables."""
    Report(quick, figures).run({"predictors": _compare_predictors, "ranks": _compare_ranks}, only)


def predict(kind: str, database: MotionDatabase, flights: Flights) -> tuple[Row, Any]:
    """Train on the first flights. For the others: the scores, and the tracked predictions."""
    split = int(_TRAINING_SHARE * len(database))
    memory, unseen = MotionMemory.train(database[:split], kind), database[split:]
    flown, paths = warm_start(memory, flights[split:], unseen.descriptors, SAMPLES[kind])
    errors = np.square(paths - unseen.paths)
    single = warm_start(memory, flights[split:], unseen.descriptors, 1)[0]
    return {
        "free": percent(flights[split:].are_free(flown.states)),
        "single": flights[split:].are_free(single.states),
        "MSE": errors.mean(),
        "goal MSE": errors[:, -1].mean(),
    }, flown


def _dataset(count: int, name: str) -> tuple[dict[str, Row], Row, Row, list[Row], Figure]:
    dataset = FLIGHT_DATASETS[name]
    database, flights = dataset.build_database(count)
    unseen = flights[int(_TRAINING_SHARE * len(database)) :]
    results = {kind: predict(kind, database, flights) for kind in SAMPLES}
    lines = track(unseen, np.linspace(unseen.starts, unseen.goals, database.paths.shape[1], axis=1))
    undescribed = replace(database, descriptors=0 * database.descriptors[:, :1])
    blind = {kind: predict(kind, undescribed, flights) for kind in SAMPLES}
    guesses = {
        "cold": dataset.cold_start(unseen),
        "mlp": results["mlp"][1],
        "mdn": results["mdn"][1],
        "blind mdn": blind["mdn"][1],
    }
    costs = []
    for start, guess in guesses.items() if name in _WARM_STARTED else ():
        means = improve(unseen, guess, _ITERATIONS[-1])[1].mean(0)
        costs.append(
            {"dataset": name, "start": start} | {str(k): means[k] for k in [0, *_ITERATIONS]}
        )
    drawing = _draw(unseen, {kind: flown.states for kind, (_, flown) in results.items()})
    scores = {kind: score for kind, (score, _) in results.items()}
    controls = {
        "straight line": percent(unseen.are_free(lines.states)),
        "blind mdn": blind["mdn"][0]["free"],
    }
    singles = {
        f"{label}{kind}": rate_with_interval(outcomes[kind][0]["single"])
        for kind in SAMPLES
        for label, outcomes in (("", results), ("blind ", blind))
    }
    return scores, controls, {"dataset": name} | singles, costs, drawing


def _compare_predictors(report: Report) -> None:
    count, rows, costs = 200 if report.quick else 1000, [], []
    outcomes = on_all_cores(functools.partial(_dataset, count), PAPER)
    for (name, paper), (scores, controls, _, more, _) in zip(PAPER.items(), outcomes, strict=True):
        rates = zip(scores.items(), paper, strict=True)
        rows.append(
            {"dataset": name, **controls}
            | {kind: f"{score['free']:.1f} ({theirs:.1f})" for (kind, score), theirs in rates}
            | {"MSE m²": " / ".join(f"{score['MSE']:.4f}" for score in scores.values())}
            | {"largest goal MSE": f"{max(score['goal MSE'] for score in scores.values()):.0e}"}
        )
        costs += more
        report.add(f"dataset {name}", scores["mdn"]["free"], paper[-1])
    print_table(f"Table I: free predictions in % (the paper's), of {count} flights less 70%", rows)
    print_table("Single predictions, with the descriptor and blind", [one[2] for one in outcomes])
    print_table("Table III: mean cost after a number of iterations of iLQR", costs)
    report.save("memory of motion", outcomes[list(PAPER).index("vi")][-1])


def _rank_row(database: MotionDatabase, flights: Flights, rank: int | None) -> Row:
    box = Workspace(GRID.lower, (1, 1, 1), GRID.voxel_m)
    descriptors = [
        describe_shapes(shapes, replace(GRID, rank=rank))
        if rank
        else sdf_of_shapes(shapes, box, GRID.max_distance_m).ravel()
        for shapes in map(flights.shapes, range(len(database)))
    ]
    score = predict("mlp", replace(database, descriptors=np.array(descriptors)), flights)[0]
    free = f"{score['free']:.1f} ({_PAPER_BY_RANK[rank]})"
    return {
        "rank": rank or "raw",
        "length": len(descriptors[0]),
        "free": free,
        "MSE m²": score["MSE"],
    }


def _compare_ranks(report: Report) -> None:
    solved = FLIGHT_DATASETS["ii"].build_database(200 if report.quick else 1000)
    rows = on_all_cores(functools.partial(_rank_row, *solved), _PAPER_BY_RANK)
    print_table("Table II: the descriptor's rank, for the mlp on dataset ii", rows)


def _draw(flights: Flights, predictions: dict[str, Any]) -> Figure:
    """Three unseen scenes of spheres, seen along the way and from its side."""
    figure = Figure(figsize=(13, 8), layout="constrained")
    along, across = np.ones(3) / 3**0.5, np.array([1, -1, 0]) / 2**0.5
    views = np.array([along, across]), np.array([np.cross(along, across), across])
    for row, view in zip(figure.subplots(2, 3), views, strict=True):
        for k, panel in enumerate(row):
            for obstacle in flights.obstacles[k][flights.obstacles[k, :, 6] > 0]:
                panel.add_patch(Circle(view @ obstacle[:3], obstacle[6], color="0.5", alpha=0.25))
            for kind, states in predictions.items():
                verdict = "free" if flights.are_free(states)[k] else "collides"
                panel.plot(*view @ states[k, :, :3].T, label=f"{kind}: {verdict}")
            panel.set(aspect="equal")
            panel.legend()
    return figure
