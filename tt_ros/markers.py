"""Solutions as RViz markers."""

from collections.abc import Sequence

from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tt_robot import Kinematics, Robot
from tt_robot.drawing import outline, solution_colour
from tt_robot.kernels.geometry import Floats
from tt_ros.conversions import point_message, pose_message

_LINK_DETAIL = 48
_ROLLOUT_LIFE_NS = 500_000_000


class SolutionMarkers:
    """Per solution, in its own colour and namespace: the tip's route, and the arm at its end."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        # Built once: making thousands of point messages takes longer than planning does.
        self._hulls = {}
        for link, tree in robot.spheres.items():
            vertices, faces = outline(tree, _LINK_DETAIL)
            self._hulls[link] = [point_message(vertex) for vertex in vertices[faces.ravel()]]

    def __call__(self, paths: Sequence[Floats], kinematics: Kinematics) -> MarkerArray:
        """Markers that replace all earlier ones. A path of one configuration has no route."""
        markers = [Marker(action=Marker.DELETEALL)]
        for rank, path in enumerate(paths):
            for number, (link, hull) in enumerate(self._hulls.items(), 1):
                if kinematics.mount(link)[0]:
                    marker = self._marker(rank, number, Marker.TRIANGLE_LIST, scale=1.0, alpha=0.6)
                    marker.pose = pose_message(kinematics.pose(path[-1], link))
                    marker.points.extend(hull)
                    markers.append(marker)
            if len(path) > 1:
                marker = self._marker(rank, 0, Marker.LINE_STRIP, scale=0.006, alpha=1.0)
                marker.points.extend(
                    map(point_message, kinematics.position(path, self._robot.tip_link))
                )
                markers.append(marker)
        return MarkerArray(markers=markers)

    def _marker(self, rank: int, number: int, kind: int, scale: float, alpha: float) -> Marker:
        red, green, blue = solution_colour(rank)
        marker = Marker(ns=f"solution_{rank + 1}", id=number, type=kind)
        marker.header.frame_id = self._robot.base_link
        marker.scale = Vector3(x=scale, y=scale, z=scale)
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
        return marker


def rollout_markers(tip_paths: Floats, weights: Floats, frame: str) -> MarkerArray:
    """Paths × points × 3, from grey to green by weight. They vanish unless they are renewed."""
    markers = []
    for number, (path, weight) in enumerate(zip(tip_paths, weights / weights.max(), strict=True)):
        marker = Marker(ns="rollouts", id=number, type=Marker.LINE_STRIP)
        marker.header.frame_id, marker.lifetime.nanosec = frame, _ROLLOUT_LIFE_NS
        marker.scale.x, grey = 0.002 + 0.004 * float(weight), 0.6 * (1 - float(weight))
        marker.color = ColorRGBA(r=grey, g=0.8 - grey / 3, b=grey, a=0.8)
        marker.points.extend(map(point_message, path))
        markers.append(marker)
    return MarkerArray(markers=markers)
