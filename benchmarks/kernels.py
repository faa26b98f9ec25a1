"""The collision kernel against batched torch, on random configurations in the bundled cell."""

import timeit
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from benchmarks.table import print_table
from tt_robot import Box, CollisionChecker, Cylinder, load_robot, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, transform_points
from tt_robot.resources import bundled
from ttgo_planner.query.query import uniform_in

_SPHERES_PER_LINK, _TORCH_BATCH = 5, 512


class TorchChecker:
    """The usual way: five rough spheres a link against every shape, without self-collision."""

    def __init__(self, checker: CollisionChecker) -> None:
        self._origins = [torch.tensor(pose).float() for pose in checker.kinematics.T_parent_frame]
        frames, centres, radii = [], [], []
        for link, tree in checker.robot.spheres.items():
            frame, T_frame_link = checker.kinematics.mount(link)
            for part in np.array_split(tree.clusters, _SPHERES_PER_LINK) if frame else ():
                frames.append(frame)
                centres.append([*transform_points(T_frame_link, part[:, :3].mean(0)), 1.0])
                radii.append(part[:, 3].mean())
        self._frames, self._radii = torch.tensor(frames), torch.tensor(radii).float()
        self._centres = torch.tensor(centres).float()
        self._shapes = {}
        for kind in Box, Cylinder:
            shapes = [shape for _, shape in checker.scene.obstacles if isinstance(shape, kind)]
            T_shape_base = torch.tensor(np.array([inverse(shape.pose)[:3] for shape in shapes]))
            self._shapes[kind] = T_shape_base.float(), torch.tensor([s.half_size for s in shapes])

    def in_collision(self, q: Floats) -> Tensor:
        """For an arm whose frames form one chain of revolute joints."""
        return torch.cat(
            [self._batch(part) for part in torch.from_numpy(q).float().split(_TORCH_BATCH)]
        )

    def _batch(self, q: Tensor) -> Tensor:
        turns = torch.eye(4).repeat(*q.shape, 1, 1)
        turns[..., 0, 0] = turns[..., 1, 1] = q.cos()
        turns[..., 1, 0], turns[..., 0, 1] = q.sin(), -q.sin()
        poses = [torch.eye(4).expand(len(q), 4, 4)]
        for origin, turn in zip(self._origins[1:], turns.unbind(1), strict=True):
            poses.append(poses[-1] @ origin @ turn)
        centres = torch.einsum(
            "nsij,sj->nsi", torch.stack(poses, 1)[:, self._frames], self._centres
        )
        touching = torch.zeros(len(q), dtype=torch.bool)
        for kind, (T_shape_base, half_sizes) in self._shapes.items():
            local = torch.einsum("oij,nsj->nsoi", T_shape_base, centres)
            if kind is Cylinder:
                local = torch.stack([local[..., :2].norm(dim=-1), local[..., 2]], -1)
                half_sizes = half_sizes[:, 1:]
            squared = (local.abs() - half_sizes).clamp(min=0).square().sum(-1)
            touching |= (squared < self._radii[:, None] ** 2).flatten(1).any(1)
        return touching


def run(quick: bool) -> None:
    """Print the rates."""
    robot = load_robot("panda")
    checker = CollisionChecker(robot, read_scene(bundled("config/shelf_cell.yaml"), robot))
    q = uniform_in(robot.limits.reachable, 20_000 if quick else 200_000, np.random.default_rng(0))

    def rate(function: Callable[[Floats], object], rows: Floats) -> float:
        function(rows[:16])
        return (
            len(rows)
            / float(np.median(timeit.repeat(lambda: function(rows), number=1, repeat=9)))
            / 1e6
        )

    baseline = rate(TorchChecker(checker).in_collision, q[: len(q) // 20])
    rates = {
        "batched torch: world only, 50 spheres": baseline,
        "world and self-collision": rate(checker.in_collision, q),
        "clearance within 1 cm, and its gradient": rate(
            lambda rows: checker.clearance(rows, 0.01), q
        ),
        "position of the tip": rate(
            lambda rows: checker.kinematics.position(rows, robot.tip_link), q
        ),
    }
    spheres = sum(len(tree.leaves) for tree in robot.spheres.values())
    print_table(
        f"{spheres} spheres, {len(checker.scene.obstacles)} shapes, "
        f"{checker.in_collision(q).mean():.0%} of configurations colliding",
        [
            {"query": name, "million/s": value, "times torch": value / baseline}
            for name, value in rates.items()
        ],
    )
