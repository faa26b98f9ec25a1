"""Time and memory at a usual size of each input, and at ten times that."""

import ctypes
import itertools
import math
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
import yaml

from benchmarks.table import print_table
from tt_core import Sampler, TensorTrain
from tt_robot import Mesh, Scene, Sphere, load_robot, make_pose, read_request, read_scene
from tt_robot.resources import bundled
from ttgo_planner import Planner
from ttsdf_perception import TtSdf, VoxelMap, Workspace

Job = Callable[[], object]


class _Jobs:
    """Each method prepares the job of one size."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._robot = folder, load_robot("panda")
        self._cell = read_scene(bundled("config/shelf_cell.yaml"), self._robot)
        self._reach = read_request(bundled("examples/requests/reach.yaml"), self._robot)
        self._planner, self._rng = Planner(self._robot), np.random.default_rng(0)
        self._planner.warm_up()

    def points(self, count: int, voxel_m: float = 0.02) -> Job:
        """A cloud of a table, to a field."""
        cloud = self._rng.uniform((-1, -1, -1.005), (1, 1, -0.995), (count, 3)).astype(np.float32)

        def job() -> TtSdf:
            voxels = VoxelMap(Workspace(voxel_m=voxel_m))
            voxels.add_cloud(cloud, make_pose((0, 0, 1)))
            return TtSdf.of_map(voxels)

        return job

    def voxels(self, count: int) -> Job:
        """The same, on a finer grid."""
        return self.points(307_200, 0.02 * (math.prod(Workspace().shape) / count) ** (1 / 3))

    def obstacles(self, count: int) -> Job:
        """A plan in the bundled cell, with balls within the arm's reach behind it."""
        places = self._rng.uniform((-0.8, -0.6, 0), (-0.5, 0.6, 1), (count, 3))
        balls = Scene(
            {f"ball {k}": [Sphere(0.01, pose=make_pose(p))] for k, p in enumerate(places)}
        )
        return lambda: self._plan(self._cell.updated(balls))

    def triangles(self, count: int) -> Job:
        """The same, with a rough sheet over the table, which is new to the planner each time."""
        side = round((count / 2) ** 0.5) + 1
        xy = np.indices((side, side)).reshape(2, -1).T / (side - 1) * (0.35, 1.0) + (0.2, -0.7)
        vertices = np.column_stack([xy, self._rng.uniform(0, 0.005, len(xy))])
        corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
        faces = (corners + np.array([0, 1, side, 1, side + 1, side])).reshape(-1, 3)
        return lambda: self._plan(self._cell.updated(Scene({"sheet": [Mesh(vertices, faces)]})))

    def solutions(self, count: int) -> Job:
        """Distinct plans in the bundled cell."""
        return lambda: self._plan(self._cell, count)

    def rank(self, rank: int) -> Job:
        """1000 samples of a train of 10 axes of 32 nodes."""
        ranks = [1, *[rank] * 9, 1]
        train = TensorTrain(torch.rand(a, 32, b).double() for a, b in itertools.pairwise(ranks))
        return lambda: Sampler(train).sample(1000)

    def objects_in_a_file(self, count: int) -> Job:
        """Reading a scene."""
        sizes = self._rng.uniform(0.1, 0.3, (count, 3)).round(3).tolist()
        items = [
            {"id": k, "primitives": [{"type": 1, "dimensions": s}]} for k, s in enumerate(sizes)
        ]
        path = self._folder / f"{count}.yaml"
        path.write_text(yaml.safe_dump({"world": {"collision_objects": items}}))
        return lambda: read_scene(path, self._robot)

    def _plan(self, scene: Scene, solutions: int = 1) -> None:
        result = self._planner.plan(self._reach, scene, solutions=solutions)
        assert len(result.solutions) == solutions, result.message


def run(quick: bool) -> None:
    """A train holds the square of its rank in numbers, so its job grows a hundredfold."""
    usual = {
        "points": 307_200,
        "voxels": math.prod(Workspace().shape),
        "obstacles": 200,
        "triangles": 20_000,
        "solutions": 3,
        "rank": 24,
        "objects_in_a_file": 1000,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        jobs = _Jobs(Path(folder))
        for name, size in usual.items():
            (s, mb), (large_s, large_mb) = (
                _measure(getattr(jobs, name)(n), 3 if quick else 9) for n in (size, 10 * size)
            )
            rows.append(
                {
                    "input": name.replace("_", " "),
                    "usual": f"{size:,}",
                    "job grows": 100 if name == "rank" else 10,
                    "ms": f"{1e3 * s:.1f} → {1e3 * large_s:.1f}",
                    "time grows": large_s / s,
                    "peak MB": f"{mb:.1f} → {large_mb:.1f}",
                }
            )
    print_table("From the usual size to ten times that", rows)


def _measure(job: Job, repeats: int) -> tuple[float, float]:
    """The median seconds, and the most megabytes that were resident beyond those before."""
    job()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, seconds = _status_mb("VmRSS"), []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), _status_mb("VmHWM") - before


def _status_mb(key: str) -> float:
    (kilobytes,) = re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kilobytes) * 1024 / 1e6
