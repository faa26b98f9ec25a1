"""Random variations of a cell and of what is asked in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tt_core import InputError
from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    Cylinder,
    Request,
    Robot,
    Scene,
    Shape,
    Sphere,
    make_pose,
)
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import pose_from_rpy

_CLUTTER_SIZE_M, _CLUTTER_SPREAD_M = (0.06, 0.2), 0.12


@dataclass(frozen=True)
class Variation:
    """How much a cell changes from one day to the next."""

    shift_m: float = 0.05
    """The most that a target, or an object, moves along each axis. Objects keep their height."""
    joint_shift_rad: float = 0.2
    """The most that each joint of the start, or of a goal, moves."""
    clutter: int = 2
    """The most extra spheres, boxes and cylinders, which are placed near the tool's path."""
    fixed: Sequence[str] = ()
    """Objects that never move."""

    def __post_init__(self) -> None:
        if not (
            0 <= self.shift_m <= 1 and 0 <= self.joint_shift_rad <= math.pi and self.clutter >= 0
        ):
            raise InputError("need a shift of 0 to 1 m, a joint shift of 0 to π, and clutter ≥ 0")

    def of_scene(self, scene: Scene, rng: np.random.Generator) -> Scene:
        """Return the scene with its objects shifted at random."""
        if unknown := set(self.fixed) - scene.objects.keys():
            raise InputError(
                f"there is no object {min(unknown)}; there are {', '.join(scene.objects)}"
            )
        objects = dict(scene.objects)
        for name in (name for name in objects if name not in self.fixed):
            shift = make_pose((*rng.uniform(-self.shift_m, self.shift_m, 2), 0))
            objects[name] = [shape.moved(shift) for shape in objects[name]]
        return replace(scene, objects=objects)

    def of_request(
        self, request: Request, robot: Robot, scene: Scene, rng: np.random.Generator
    ) -> Request:
        """Return the request with start and goals shifted. A region shrinks to one point."""
        start = {**scene.joint_positions, **request.start}
        moved = self._shifted(robot.configuration(start), robot, rng)
        goals = [self._of_goal(goal, robot, rng) for goal in request.goals]
        return replace(request, start=start | robot.named(moved), goals=goals)

    def cluttered(
        self, scene: Scene, robot: Robot, start: Floats, goal: Floats, rng: np.random.Generator
    ) -> Scene:
        """Return the scene with extra objects near the straight path that touch neither end."""
        tools = robot.kinematics().position(np.linspace(start, goal, 16), robot.tip_link)
        for k in range(rng.integers(self.clutter + 1)):
            place = rng.normal(rng.choice(tools), _CLUTTER_SPREAD_M)
            more = scene.updated(Scene({f"clutter {k}": [_random_shape(place, rng)]}))
            if not CollisionChecker(robot, more).in_collision([start, goal]).any():
                scene = more
        return scene

    def _of_goal(self, goal: Constraints, robot: Robot, rng: np.random.Generator) -> Constraints:
        wanted = {one.joint: one.position for one in goal.joints}
        q = self._shifted(robot.configuration({**robot.rest_positions, **wanted}), robot, rng)
        moved = wanted | robot.named(q)
        joints = [replace(one, position=moved[one.joint]) for one in goal.joints]
        shift_m, positions = rng.uniform(-self.shift_m, self.shift_m, 3), []
        for one in goal.positions:
            inside = one.region.pose @ (*rng.uniform(-1, 1, 3) * one.region.half_size, 1)
            positions.append(
                replace(one, region=Sphere(1e-3, pose=make_pose(inside[:3] + shift_m)))
            )
        return replace(goal, joints=joints, positions=positions)

    def _shifted(self, q: Floats, robot: Robot, rng: np.random.Generator) -> Floats:
        return np.clip(
            q + rng.uniform(-1, 1, len(q)) * self.joint_shift_rad, *robot.limits.reachable
        )


def _random_shape(place: Floats, rng: np.random.Generator) -> Shape:
    x, y, z = rng.uniform(*_CLUTTER_SIZE_M, 3)
    pose = pose_from_rpy(place, (0, 0, rng.uniform(0, math.pi)))
    shapes = Sphere(x / 2, pose=pose), Box((x, y, z), pose=pose), Cylinder(x / 2, z, pose=pose)
    return shapes[rng.integers(len(shapes))]
