"""Fields of two real table-top clouds: how true, how quick, how small, and planned against."""

import math
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from benchmarks.clouds import CAMERAS
from benchmarks.oracle import MeshOracle
from benchmarks.table import print_table
from tt_core import tt_svd
from tt_robot import CollisionChecker, Constraints, Request, Robot, Scene, load_robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import transform_points
from ttgo_planner import Planner
from ttsdf_perception import TtSdf, VoxelMap, Workspace, read_clouds
from ttsdf_perception.clouds.messages import Cloud

_WORKSPACE = Workspace((-0.5, -0.8, -0.19), (1.1, 0.8, 1.01))  # 80×80×60


def run(folder: Path, quick: bool) -> None:
    """Print the tables."""
    robot = load_robot("panda")
    clouds = {name: next(read_clouds(folder / name)) for name in CAMERAS}
    spaces = {"80×80×60": _WORKSPACE, "default": Workspace()}
    rows = [
        {
            "cloud": name.split("_")[0],
            "voxels": label,
            **_accuracy(cloud, CAMERAS[name], space, quick),
        }
        for name, cloud in clouds.items()
        for label, space in spaces.items()
    ]
    print_table("Against brute force", rows)
    milk, pose = next(iter(clouds.values())), next(iter(CAMERAS.values()))
    _speed(robot, milk, pose, quick)
    rows = [
        {"cloud": name.split("_")[0], **_reach(robot, cloud, CAMERAS[name], quick)}
        for name, cloud in clouds.items()
    ]
    print_table("Reaching across the objects", rows)


def _accuracy(cloud: Cloud, pose: Floats, space: Workspace, quick: bool) -> dict[str, object]:
    voxels, rng, count = VoxelMap(space), np.random.default_rng(0), 5000 if quick else 50_000
    points = voxels.add_cloud(cloud, pose)
    field = TtSdf.of_map(voxels).field
    near = points[rng.integers(len(points), size=count)] + rng.uniform(-0.1, 0.1, (count, 3))
    queries = np.vstack([near, rng.uniform(space.box[0] - 0.3, space.box[1] + 0.3, (count, 3))])
    true = KDTree(points, balanced_tree=False, compact_nodes=False).query(queries)[0]
    understated = true - field.distance(queries)
    return {
        "queries": len(queries),
        "overstated": np.count_nonzero(understated < 0),
        "median understatement within 10 cm, mm": 1e3 * float(np.median(understated[true < 0.1])),
        "ranks": field.train.ranks,
        "bound mm": 1e3 * field.bound_m,
    }


def _plain_pipeline(cloud: Cloud, pose: Floats) -> None:
    """The same field by numpy, SciPy and SVD, with no self-filter, speckle filter or rays."""
    points = transform_points(pose, cloud[np.isfinite(cloud).all(1)].astype(np.float64))
    cells = np.floor((points - _WORKSPACE.box[0]) / _WORKSPACE.voxel_m).astype(np.int64)
    occupied = np.zeros(_WORKSPACE.shape, np.bool_)
    occupied[tuple(cells[((cells >= 0) & (cells < occupied.shape)).all(1)].T)] = True
    sdf = ndimage.distance_transform_edt(~occupied) - ndimage.distance_transform_edt(occupied)
    tt_svd(np.minimum(sdf * _WORKSPACE.voxel_m, 0.3).astype(np.float32), max_rank=20)


def _speed(robot: Robot, cloud: Cloud, pose: Floats, quick: bool) -> None:
    """From a PointCloud2 to the bytes that DDS would send."""
    from rclpy.serialization import serialize_message
    from std_msgs.msg import Header

    from tt_ros.messages.fields import cloud_message, field_message
    from ttsdf_perception import decode_cloud

    def ours(points: Cloud, space: Workspace) -> Callable[[], bytes]:
        voxels, message = VoxelMap(space), cloud_message(points, Header())

        def step() -> bytes:
            voxels.add_cloud(decode_cloud(message), pose, (CollisionChecker(robot), robot.rest))
            sdf = TtSdf.of_map(voxels)
            return serialize_message(field_message(sdf.field, sdf.descriptor, Header()))

        return step

    tenfold = np.tile(cloud, (10, 1)) + np.random.default_rng(0).normal(
        0, 1e-3, (10 * len(cloud), 3)
    )
    pipelines: dict[str, Callable[[], object]] = {
        "plain numpy, SciPy and SVD": lambda: _plain_pipeline(cloud, pose),
        "ours": ours(cloud, _WORKSPACE),
        "ours, ten times the points": ours(tenfold.astype(np.float32), _WORKSPACE),
        "ours, default workspace": ours(cloud, Workspace()),
    }
    seconds = {
        name: float(np.median(timeit.repeat(step, number=1, repeat=5 if quick else 25)))
        for name, step in pipelines.items()
    }
    plain = next(iter(seconds.values()))
    rows = [
        {"pipeline": k, "ms": 1e3 * s, "Hz": 1 / s, "times as fast": plain / s}
        for k, s in seconds.items()
    ]
    print_table(f"{len(cloud)} points on {_WORKSPACE.shape} voxels", rows)
    size, dense = len(ours(cloud, _WORKSPACE)()), 4 * math.prod(_WORKSPACE.shape)
    print(f"\nThe message has {size} bytes, {dense / size:.1f} times fewer than the dense field.")


def _reach(robot: Robot, cloud: Cloud, pose: Floats, quick: bool) -> dict[str, object]:
    """Between random hand poses low among the objects, judged on the meshes and the raw points."""
    voxels, rng, planner = VoxelMap(), np.random.default_rng(0), Planner(robot)
    voxels.add_cloud(cloud, pose, (CollisionChecker(robot), robot.rest))
    scene, oracle = Scene({"field": [TtSdf.of_map(voxels).field]}), MeshOracle(robot, Scene())
    raw = transform_points(pose, cloud[np.isfinite(cloud).all(1)].astype(np.float64))
    planner.warm_up()

    def goal(side: int) -> Constraints:
        place = rng.uniform((0.4, 0.15, 0.06), (0.65, 0.45, 0.15)) * (1, side, 1)
        return Constraints.at_pose(
            "panda_hand_tcp", make_pose(place, (1, 0, 0, 0)), 0, (0, 0, math.pi)
        )

    trials: list[tuple[bool, bool, float, float]] = []
    drawn = 0
    while len(trials) < (3 if quick else 20):
        drawn += 1
        ends = [Request([goal(side)], robot.rest_positions) for side in (-1, 1)]
        start, end = (planner.solve_ik(one, scene, nearest=True) for one in ends)
        if start.ok and end.ok:
            positions = robot.named(start.solutions[0].positions)
            request = Request(ends[1].goals, positions)
            result, unaware = (
                planner.plan(request, scene),
                planner.plan(request).solutions[0].trajectory,
            )
            least = [
                oracle.distance_to_points(
                    m.trajectory.sample(np.arange(0, m.trajectory.duration_s, 0.01)), raw
                )
                for m in result.solutions
            ]
            hits = oracle.distance_to_points(unaware.positions, raw) <= 0
            trials.append(
                (result.ok, hits, 1e3 * result.planning_time_s, min(least, default=np.inf))
            )
    solved, would_hit, ms, least_m = np.transpose(trials)
    return {
        "solved": f"{solved.sum():.0f}/{len(trials)}",
        "would hit without the field": int(would_hit.sum()),
        "median ms": float(np.median(ms)),
        "least distance to a raw point, mm": 1e3 * float(least_m.min()),
        "pairs of poses that are free": f"{len(trials)}/{drawn}",
    }
