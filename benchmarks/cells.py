"""Four cells for a Panda, each with the task of reaching into one region."""

import math
from pathlib import Path

import numpy as np

from tt_robot import (
    Box,
    Constraints,
    Cylinder,
    OrientationConstraint,
    PositionConstraint,
    Request,
    Robot,
    Scene,
    Shape,
    make_pose,
    read_request,
    read_scene,
)
from tt_robot.resources import bundled

_TOOL = "panda_hand_tcp"
_DOWN, _LEVEL = (1.0, 0.0, 0.0, 0.0), (math.sqrt(0.5), 0.0, math.sqrt(0.5), 0.0)
Triple = tuple[float, float, float]


def cells(robot: Robot) -> dict[str, tuple[Scene, Request]]:
    """The scene and the task of each cell."""
    shelf = read_scene(bundled("config/shelf_cell.yaml"), robot)
    task = read_request(Path(__file__).parents[1] / "examples/requests/shelf_region.yaml", robot)
    table = {"table": shelf.objects["table"]}

    def reaching(size: Triple, centre: Triple, turn: tuple[float, ...]) -> Request:
        region = PositionConstraint(_TOOL, _box(size, centre))
        turned = OrientationConstraint(_TOOL, make_pose((0, 0, 0), turn), (0.3, 0.3, math.pi))
        return Request([Constraints((), [region], [turned])], task.start)

    return {
        "shelf": (shelf, task),
        "bin": (Scene(table | _bin()), reaching((0.24, 0.36, 0.12), (0.5, 0.2, 0.1), _DOWN)),
        "cage": (Scene(table | _cage()), reaching((0.16, 0.4, 0.3), (0.7, 0.0, 0.5), _LEVEL)),
        "clutter": (Scene(table | _clutter()), reaching((0.35, 0.9, 0.1), (0.5, 0.0, 0.1), _DOWN)),
    }


def _box(size: Triple, centre: Triple) -> Shape:
    return Box(size, pose=make_pose(centre))


def _bin() -> dict[str, list[Shape]]:
    """It is 30 cm deep, and open at the top."""
    walls = [_box((0.01, 0.54, 0.3), (x, 0.2, 0.15)) for x in (0.3, 0.7)]
    return {"bin": walls + [_box((0.4, 0.01, 0.3), (0.5, y, 0.15)) for y in (-0.07, 0.47)]}


def _cage() -> dict[str, list[Shape]]:
    """A closed box, whose front has four openings between bars."""
    walls = [_box((0.4, 0.7, 0.02), (0.75, 0, z)) for z in (0.22, 0.8)]
    walls += [_box((0.4, 0.02, 0.6), (0.75, y, 0.51)) for y in (-0.35, 0.35)]
    walls.append(_box((0.02, 0.7, 0.6), (0.95, 0, 0.51)))
    bars = [_box((0.02, 0.7, 0.02), (0.55, 0, 0.51)), _box((0.02, 0.02, 0.6), (0.55, 0, 0.51))]
    return {"cage": walls, "bars": bars}


def _clutter() -> dict[str, list[Shape]]:
    """Ten bottles and boxes of up to 35 cm."""
    rng, objects = np.random.default_rng(0), dict[str, list[Shape]]()
    for k in range(10):
        x, y, width, height = rng.uniform((0.35, -0.55, 0.04, 0.15), (0.75, 0.55, 0.09, 0.35))
        upright = Cylinder(width / 2, height) if k % 2 else Box((width, width, height))
        objects[f"object {k}"] = [upright.placed(make_pose((x, y, height / 2)))]
    return objects
