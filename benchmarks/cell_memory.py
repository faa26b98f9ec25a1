"""A memory of the bundled cell, on variations that it has not seen."""

import time
from pathlib import Path

from tt_robot import load_robot, read_request, read_scene
from tt_robot.resources import bundled
from ttgo_planner import MotionMemory, VariedCell
from ttgo_planner.training.memory_assessment import assess
from ttsdf_perception import Workspace, describe_shapes, descriptor_grid

_REQUESTS = Path(__file__).parents[1] / "examples/requests"


def shelf_cell() -> VariedCell:
    """Two usual requests, with the defaults of `ttmotion memory`."""
    robot = load_robot("panda")
    scene = read_scene(bundled("config/shelf_cell.yaml"), robot)
    requests = [
        read_request(_REQUESTS / f"{n}.yaml", robot, scene) for n in ("reach", "shelf_region")
    ]
    return VariedCell(robot, scene, requests, descriptor_grid(Workspace()), describe_shapes)


def run(quick: bool) -> None:
    """Print each predictor's assessment."""
    cell, scenes, began = shelf_cell(), 200 if quick else 1000, time.perf_counter()
    database = cell.build_database(scenes)
    print(f"{len(database)} motions from {scenes} scenes, in {time.perf_counter() - began:.0f} s")
    for kind in "mdn", "knn":
        began, memory = time.perf_counter(), MotionMemory.train(database, kind)
        print(f"\n{kind}, trained in {time.perf_counter() - began:.1f} s")
        print(assess(memory, cell, range(scenes, scenes + scenes // 5)))
