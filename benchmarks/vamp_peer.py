"""VAMP's RRT-Connect and simplification, with its own Panda of 59 spheres and its own settings.

The manual's figures are of VAMP 0.6.4, built with upstream nigh in place of its fork.
"""

import numpy as np
import vamp
from scipy.spatial.transform import Rotation

from benchmarks.problems import Problem
from tt_core import InputError
from tt_robot import Box, Cylinder
from tt_robot.geometry.arrays import Floats


class Vamp:
    """Plans to a configuration. Building its environment is left out of its time."""

    def __init__(self) -> None:
        self._panda, self._plan, self._settings, self._simplifying = (
            vamp.configure_robot_and_planner_with_kwargs("panda", "rrtc")
        )
        self._sampler = self._panda.halton()

    def plan(self, problem: Problem, goal: Floats) -> tuple[Floats | None, float]:
        """The untimed path, or None; and the seconds that VAMP measured in its C++."""
        world, ends = _environment(problem), (problem.start.tolist(), goal.tolist())
        if not all(self._panda.validate(end, world) for end in ends):
            return None, np.nan  # it would search until its last iteration
        self._sampler.reset()
        found = self._plan(*ends, world, self._settings, self._sampler)
        if not found.solved:
            return None, 1e-9 * found.nanoseconds
        short = self._panda.simplify(found.path, world, self._simplifying, self._sampler)
        return np.array(short.path.numpy(), float), 1e-9 * (found.nanoseconds + short.nanoseconds)


def _environment(problem: Problem) -> vamp.Environment:
    """As in VAMP's own evaluation, a cylinder is a capsule, but in the scenario `box` a cuboid."""
    world = vamp.Environment()
    for _, shape in problem.scene.obstacles:
        if not isinstance(shape, Box | Cylinder):
            raise InputError("the peers are set up for boxes and cylinders")
        angles = Rotation.from_matrix(shape.pose[:3, :3]).as_euler("xyz").tolist()
        centre = shape.pose[:3, 3].tolist()
        if isinstance(shape, Cylinder) and not problem.scenario.startswith("box"):
            world.add_capsule(vamp.Cylinder(centre, angles, shape.radius, shape.height))
        else:
            world.add_cuboid(vamp.Cuboid(centre, angles, list(shape.half_size)))
    return world
