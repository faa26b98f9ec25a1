"""Solutions, scenes, spheres and rollouts as RViz markers."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tt_robot import Kinematics, Robot, Scene, Trajectory
from tt_robot.drawing import OBSTACLE_COLOUR, outline, solution_colour
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.conversions import point_message, pose_message

_LINK_DETAIL = 48
_ARM_SNAPSHOTS = ((1.0, 0.6), (0.5, 0.2))  # the share of the motion's time, and the opacity
_LABEL_HEIGHT_M = 0.04
_RADIUS_STEP_M = 0.004  # a list of spheres has one size
_SPHERE_COLOUR = (0.85, 0.87, 0.9)
_ROLLOUT_LIFE_NS = 500_000_000


class SolutionMarkers:
    """Draws each solution in its own colour and namespace. Each array replaces all earlier ones."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        # Built once: making thousands of point messages takes longer than planning does.
        self._hulls = {}
        for link, tree in robot.spheres.items():
            vertices, faces = outline(tree, _LINK_DETAIL)
            self._hulls[link] = [point_message(vertex) for vertex in vertices[faces.ravel()]]

    def of_motions(
        self, motions: Sequence[tuple[Trajectory, str]], kinematics: Kinematics
    ) -> MarkerArray:
        """The arm half-way and at the end, the tip's path, and the rank, cost and source."""
        groups = []
        for rank, (motion, source) in enumerate(motions):
            colour, group = solution_colour(rank), []
            for share, alpha in _ARM_SNAPSHOTS:
                group += self._arm(
                    motion.sample(share * motion.duration_s), kinematics, colour, alpha
                )
            tips = kinematics.position(motion.positions, self._robot.tip_link)
            group.append(
                _marker(Marker.LINE_STRIP, self._robot.base_link, 0.006, colour, 1.0, tips)
            )
            text = f"{rank + 1}: {motion.length_rad:.2f} rad, {motion.duration_s:.2f} s, {source}"
            group.append(self._label(text, tips[-1], rank, len(motions)))
            groups.append((f"solution_{rank + 1}", group))
        return _replacing_all(groups)

    def of_modes(self, modes: Sequence[Floats], kinematics: Kinematics) -> MarkerArray:
        """The arm in each configuration, and its rank."""
        groups = []
        for rank, q in enumerate(modes):
            label = self._label(
                f"{rank + 1}", kinematics.position(q, self._robot.tip_link), rank, len(modes)
            )
            groups.append(
                (
                    f"solution_{rank + 1}",
                    [*self._arm(q, kinematics, solution_colour(rank), 0.6), label],
                )
            )
        return _replacing_all(groups)

    def _arm(
        self, q: Floats, kinematics: Kinematics, colour: Sequence[float], alpha: float
    ) -> list[Marker]:
        markers = []
        for link, hull in self._hulls.items():
            if kinematics.mount(link)[0]:
                marker = _marker(Marker.TRIANGLE_LIST, self._robot.base_link, 1.0, colour, alpha)
                marker.pose = pose_message(kinematics.pose(q, link))
                marker.points.extend(hull)
                markers.append(marker)
        return markers

    def _label(self, text: str, tip: Floats, rank: int, count: int) -> Marker:
        """Return a label. Solutions share their goal, so the labels form a column above it."""
        marker = _marker(
            Marker.TEXT_VIEW_FACING,
            self._robot.base_link,
            _LABEL_HEIGHT_M,
            solution_colour(rank),
            1.0,
        )
        marker.text = text
        marker.pose.position = point_message(
            tip + (0, 0, 0.35 + 1.3 * _LABEL_HEIGHT_M * (count - rank))
        )
        return marker


def scene_markers(scene: Scene, frame: str) -> MarkerArray:
    """Draw a scene, with a namespace per object. Attachments follow their links through tf."""
    placed = [(name, frame, shape) for name, shape in scene.obstacles]
    placed += [(name, one.link, s) for name, one in scene.attachments.items() for s in one.shapes]
    groups: dict[str, list[Marker]] = {}
    for name, link, shape in placed:
        marker = _marker(
            Marker.TRIANGLE_LIST, link, 1.0, OBSTACLE_COLOUR, 0.6, shape.triangles().reshape(-1, 3)
        )
        marker.frame_locked = link != frame
        groups.setdefault(name, []).append(marker)
    return _replacing_all(list(groups.items()))


def sphere_markers(robot: Robot) -> MarkerArray:
    """The collision spheres, each to 2 mm of its radius. They follow their links through tf."""
    groups = []
    for link, tree in robot.spheres.items():
        sizes, group = np.maximum((tree.leaves[:, 3] / _RADIUS_STEP_M).round(), 1), []
        for size in np.unique(sizes):
            diameter, centres = 2 * _RADIUS_STEP_M * size, tree.leaves[sizes == size, :3]
            group.append(_marker(Marker.SPHERE_LIST, link, diameter, _SPHERE_COLOUR, 1.0, centres))
            group[-1].frame_locked = True
        groups.append((link, group))
    return _replacing_all(groups)


def rollout_markers(tip_paths: Floats, weights: Floats, frame: str) -> MarkerArray:
    """Draw paths × points × 3, from grey to green by weight. They vanish unless renewed."""
    markers = []
    for number, (path, weight) in enumerate(zip(tip_paths, weights / weights.max(), strict=True)):
        grey = 0.6 * (1 - weight)
        marker = _marker(
            Marker.LINE_STRIP,
            frame,
            0.002 + 0.004 * weight,
            (grey, 0.8 - grey / 3, grey),
            0.8,
            path,
        )
        marker.ns, marker.id, marker.lifetime.nanosec = "rollouts", number, _ROLLOUT_LIFE_NS
        markers.append(marker)
    return MarkerArray(markers=markers)


def _marker(
    kind: int,
    frame: str,
    scale: float,
    colour: Sequence[float],
    alpha: float,
    points: Floats | None = None,
) -> Marker:
    red, green, blue = map(float, colour)
    marker = Marker(type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=alpha))
    marker.header.frame_id, marker.scale = (
        frame,
        Vector3(x=float(scale), y=float(scale), z=float(scale)),
    )
    if points is not None:
        marker.points.extend(map(point_message, points))
    return marker


def _replacing_all(groups: Sequence[tuple[str, Sequence[Marker]]]) -> MarkerArray:
    markers = [Marker(action=Marker.DELETEALL)]
    for name, group in groups:
        for number, marker in enumerate(group):
            marker.ns, marker.id = name, number
            markers.append(marker)
    return MarkerArray(markers=markers)
