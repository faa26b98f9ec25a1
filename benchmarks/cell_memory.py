"""A memory of the bundled cell, on variations that it has not seen."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tt_robot import load_robot, make_pose, read_request, read_scene
from tt_robot.resources import bundled
from ttgo_planner import MotionMemory, VariedCell
from ttgo_planner.training.memory_assessment import assess
from ttsdf_perception import Workspace, describe_shapes, descriptor_grid
from ttsdf_perception.rendered_view import RenderedView

_REQUESTS = Path(__file__).parents[1] / "examples/requests"
_T_BASE_CAMERA = make_pose((-0.6, 0.6, 1.3), (-0.4545, 0.7616, -0.3967, 0.2367))  # behind the arm


def shelf_cell() -> VariedCell:
    """Two usual requests, with the defaults of `ttmotion memory`."""
    robot = load_robot("panda")
    scene = read_scene(bundled("config/shelf_cell.yaml"), robot)
    requests = [
        read_request(_REQUESTS / f"{n}.yaml", robot, scene) for n in ("reach", "shelf_region")
    ]
    return VariedCell(robot, scene, requests, descriptor_grid(Workspace()), describe_shapes)


def run(quick: bool) -> None:
    """Assess predictors that learn from one camera's views, and one that gets no descriptor."""
    cell, scenes, began = shelf_cell(), 200 if quick else 1000, time.perf_counter()
    cell = replace(cell, describe=RenderedView(cell.robot, _T_BASE_CAMERA))
    database = cell.build_database(scenes)
    print(f"{len(database)} motions from {scenes} scenes, in {time.perf_counter() - began:.0f} s")
    zeros = np.zeros_like(database.descriptors)
    blind = replace(cell, describe=lambda *_: zeros[0]), replace(database, descriptors=zeros)
    for title, kind, (asked, known) in (
        ("tt", "tt", (cell, database)),
        ("tt without the descriptor", "tt", blind),
        ("mdn", "mdn", (cell, database)),
    ):
        began, memory = time.perf_counter(), MotionMemory.train(known, kind)
        print(f"\n{title}, trained in {time.perf_counter() - began:.1f} s")
        print(assess(memory, asked, range(scenes, scenes + scenes // 5)))
