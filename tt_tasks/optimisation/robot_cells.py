"""Cells of real arms, whose costs come from the collision checker."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tt_robot import Box, CollisionChecker, Robot, Scene, load_robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, pose_from_rpy, transform_points
from tt_tasks.optimisation.cell import Cell


class RobotCell(Cell):
    """Any robot in any scene. The tool must point up, with the axes of the base."""

    margin_m = 0.01

    def __init__(
        self, robot: Robot, link: str, regions: Sequence[Floats], scene: Scene | None = None
    ) -> None:
        self.robot, self.link, self.regions, self.scene = robot, link, regions, scene or Scene()
        self.home = robot.rest
        # One turn holds every pose, and a little more keeps solutions off the domain's edge.
        self.bounds = np.clip(robot.limits.reachable, -math.pi - 0.7, math.pi + 0.7)
        padded = Scene(self.scene.objects, padding_m=dict.fromkeys(robot.link_names, self.margin_m))
        self._checkers = CollisionChecker(robot, self.scene), CollisionChecker(robot, padded)
        self._kinematics = robot.kinematics()

    def tool(self, q: Floats) -> Floats:
        """See `Cell`."""
        return self._kinematics.position(q, self.link)

    def obstacle_cost(self, q: Floats) -> Floats:
        """See `Cell`."""
        return self._checkers[0].obstacle_cost(q, self.margin_m)

    def collides(self, q: Floats, margin: bool = False) -> NDArray[np.bool_]:
        """Whether the arm collides with the scene or with itself."""
        return self._checkers[margin].in_collision(q)

    def orientation_cost(self, q: Floats) -> Floats:
        """The squared sine of half the angle to the wanted orientation."""
        return (3 - np.einsum("...ii", self._rotation(q))) / 4

    def _rotation(self, q: Floats) -> Floats:
        return self._kinematics.pose(q, self.link)[..., :3, :3]


_SHELF_CELL = {
    "table": [((-1.06, -0.17, -0.03), (0.13, 0.78, 0.01))],
    "box": [
        ((-0.33, 0.41, 0.01), (-0.31, 0.75, 0.325)),
        ((-0.05, 0.41, 0.01), (-0.03, 0.75, 0.325)),
        ((-0.33, 0.41, 0.01), (-0.03, 0.43, 0.325)),
        ((-0.33, 0.73, 0.01), (-0.03, 0.75, 0.325)),
    ],
    "shelf": [
        ((0.41, -0.17, -0.07), (0.83, -0.15, 0.93)),
        ((0.41, 0.755, -0.07), (0.83, 0.775, 0.93)),
        ((0.81, -0.17, -0.07), (0.83, 0.775, 0.93)),
        *(((0.5, -0.17, z - 0.01), (0.83, 0.775, z + 0.01)) for z in (-0.06, 0.27, 0.6)),
    ],
}
_IN_SHELF = np.array([(0.45, -0.07, 0.0), (0.75, 0.68, 0.75)])
_OVER_BOX = np.array([(-0.28, 0.46, 0.42), (-0.08, 0.7, 0.52)])


class ShelfCell(RobotCell):
    """The TTGO paper's Panda at a table, a box and a shelf. Positions are in the table's frame.

    The gripper must lie level, and may turn about the vertical. The paper leaves these open: walls
    are 2 cm thick, the shelf is 0.93 m high, the tool is the point between the fingers, and motions
    start at the ready pose. Places lie 10 to 20 cm above the box. A few targets are out of reach.
    """

    boxes = _SHELF_CELL
    """The lower and upper corners of each object's boxes."""
    T_table_base = pose_from_rpy((0, 0, 0.01), (0, 0, math.radians(52)))

    def __init__(self) -> None:
        objects = {
            name: [
                Box(
                    np.ptp(corners, 0),
                    pose=inverse(self.T_table_base) @ make_pose(np.mean(corners, 0)),
                )
                for corners in parts
            ]
            for name, parts in self.boxes.items()
        }
        super().__init__(
            load_robot("panda"), "panda_hand_tcp", [_IN_SHELF, _OVER_BOX], Scene(objects)
        )

    def tool(self, q: Floats) -> Floats:
        """See `Cell`."""
        return transform_points(self.T_table_base, super().tool(q))

    def orientation_cost(self, q: Floats) -> Floats:
        """The squared level part of the axis that turns the gripper from a level orientation.

        That one points along −y. No target is reached so, and there the axis would be undefined.
        """
        level = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
        turn = self.T_table_base[:3, :3] @ self._rotation(q) @ level.T
        return 2 * (1 - turn[..., 2, 2]) / np.maximum(3 - np.einsum("...ii", turn), 1e-12)

    def is_valid_target(self, point: Floats) -> bool:
        """Whether the point is at least 8 cm from every surface."""
        corners = np.concatenate(list(self.boxes.values()))
        return bool(
            np.linalg.norm(point - point.clip(*corners.swapaxes(0, 1)), axis=1).min() > 0.08
        )
