"""The path through several stops, with the corner at each rounded within its blend radius."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tt_core import InputError
from tt_core.support.loading_time import loading
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import flatten_pose
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.results import Motion
from ttgo_planner.sequence.arrival import Arrival, CartesianPath
from ttgo_planner.sequence.kernels.tool_following import project_onto_poses
from ttgo_planner.sequence.tool_path import pose_records

_SPACING_RAD = 0.002, 0.01  # of control points: half of the least radius, for a lever of a metre
_MOST_CONTROLS = 12_000
_SAMPLE_S = 0.004  # of a free motion
_STILL_RAD = 1e-5  # a shorter way to a stop has no direction


class BlendedPath(NamedTuple):
    """The control points of a spline path, and where the tool should be at each."""

    controls: Floats
    poses: Floats
    stop_places: Floats
    """The index of the control point nearest to each stop, as a fraction."""
    blends: NDArray[np.int64]
    """For each control point, the stop whose blend it lies in, or −1."""


class Corners:
    """The ways to several stops in a row, as one polyline in joint space.

    A blend adds the way out of a stop to the way into it, while the first speeds up and the second
    slows down. So it is tangent to both, and a parabola between straight lines. Between two
    Cartesian paths that sum is taken in the tool's poses, so it stays in their plane.
    """

    def __init__(self, arrivals: Sequence[Arrival]) -> None:
        with loading():  # slow to import, and a plain sequence does not need it
            from scipy.interpolate import make_interp_spline

        query = self._query = arrivals[0].query
        self._kinematics = query.checker.kinematics
        tools = {one.way.tool for one in arrivals if isinstance(one.way, CartesianPath)}
        if len(tools) > 1:
            raise InputError(
                f"stops {arrivals[0].number + 1} to {arrivals[-1].number + 1} are blended,"
                " so their linear and circular goals must be for one point of one link"
            )
        self.tool = tools.pop() if tools else Tool(query.robot.tool_link)
        paths = [self._points(one.way) for one in arrivals]
        q, poses = (
            np.concatenate([paths[0][k][:1], *(path[k][1:] for path in paths)]) for k in range(2)
        )
        self._ends = q[[0, -1]]
        steps_rad = np.linalg.norm(np.diff(q, axis=0), axis=1) + 1e-12
        self._arc_rad = np.append(0, steps_rad.cumsum())
        steps_m = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1) + 1e-6 * steps_rad
        self._arc_m = np.append(0, steps_m.cumsum())
        self._q, self._poses = (make_interp_spline(self._arc_rad, one, 1) for one in (q, poses))
        self._marks = np.cumsum([len(path[0]) - 1 for path in paths])
        self._is_cartesian = np.array([isinstance(one.way, CartesianPath) for one in arrivals])
        self.stop_positions = poses[self._marks, :3, 3]

    def blended(self, radii_m: Floats) -> BlendedPath:
        """Return the path with these radii at all stops but the last.

        A blend takes at most half of the way to each neighbouring stop.
        """
        zones, total_rad = self._zones(radii_m), self._arc_rad[-1]
        spacing_rad = np.clip(radii_m.min(initial=np.inf) / 2, *_SPACING_RAD)
        count = min(max(int(total_rad / spacing_rad), 4), _MOST_CONTROLS)
        # A blend is shorter than its corner, and the timing wants evenly spaced points.
        rough = np.linspace(0, total_rad, 2 * count)
        into, out, corner, _ = _blend_arcs(rough, zones)
        q = self._q(into) + self._q(out) - self._q(corner)
        arc = np.append(0, np.linalg.norm(np.diff(q, axis=0), axis=1).cumsum()) + 1e-9 * rough
        arcs_rad = np.interp(np.linspace(0, arc[-1], count), arc, rough)
        into, out, corner, blends = _blend_arcs(arcs_rad, zones)
        controls = self._q(into) + self._q(out) - self._q(corner)
        a, b, c = self._poses(into), self._poses(out), self._poses(corner)
        poses = a + b - c
        poses[:, :3, :3] = a[:, :3, :3] @ c[:, :3, :3].swapaxes(1, 2) @ b[:, :3, :3]
        stops_rad = self._arc_rad[self._marks]
        is_exact = self._is_cartesian[stops_rad[:-1].searchsorted([into, out])].all(0)
        self._put_on_poses(controls, poses, is_exact)
        controls[[0, -1]] = self._ends
        poses[~is_exact] = self.tool.poses(self._kinematics, controls[~is_exact])
        vertices_rad = (zones[0] + zones[2]) / 2  # where the parabolas come nearest their corners
        passes_rad = np.interp(stops_rad, [0, *zones[1], total_rad], [0, *vertices_rad, total_rad])
        return BlendedPath(controls, poses, np.interp(passes_rad, arcs_rad, range(count)), blends)

    def _points(self, way: Motion | CartesianPath) -> tuple[Floats, Floats]:
        if isinstance(way, CartesianPath):
            return way.q, way.poses
        duration_s = way.trajectory.duration_s
        q = way.trajectory.sample(np.linspace(0, duration_s, int(duration_s / _SAMPLE_S) + 2))
        return q, self.tool.poses(self._kinematics, q)

    def _zones(self, radii_m: Floats) -> Floats:
        """Rows of each blend's first, middle and last arc length, and of its stop."""
        stops_rad, stops_m = self._arc_rad[self._marks], self._arc_m[self._marks]
        # Of several stops in one place, the first has the blend, with the least of their radii.
        kept = np.flatnonzero(np.diff(stops_rad, prepend=0) > _STILL_RAD)
        halves = (np.append(0, stops_rad[kept[:-1]]) + stops_rad[kept]) / 2
        radii_m, kept = np.minimum.reduceat(np.append(radii_m, 0.0), kept)[:-1], kept[:-1]
        ends_m = stops_m[kept] + np.outer([-1, 1], radii_m)
        first, last = np.interp(ends_m, self._arc_m, self._arc_rad)
        first, last = np.maximum(first, halves[:-1]), np.minimum(last, halves[1:])
        return np.array([first, stops_rad[kept], last, kept])

    def _put_on_poses(self, controls: Floats, poses: Floats, chosen: NDArray[np.bool_]) -> None:
        query, q = self._query, controls[chosen]
        records = pose_records(self.tool, query.robot, self._kinematics)
        targets = flatten_pose(poses[chosen])
        project_onto_poses(self._kinematics.frames, records, query.passable, targets, q)
        controls[chosen] = q


def _blend_arcs(
    arcs_rad: Floats, zones: Floats
) -> tuple[Floats, Floats, Floats, NDArray[np.int64]]:
    """The arc lengths on the way in, on the way out and at the corner, and each blend's stop.

    Outside the blends, the three are the given one.
    """
    into, out, corner, blends = *np.tile(arcs_rad, (3, 1)), np.full(len(arcs_rad), -1)
    if zones.size:
        first, middle, last, stop = zones[:, zones[0].searchsorted(arcs_rad).clip(1) - 1]
        inside = (first < arcs_rad) & (arcs_rad < last)
        u = ((arcs_rad - first) / (last - first + 1e-30))[inside]
        into[inside] = middle[inside] - (middle - first)[inside] * (1 - u) ** 2
        out[inside] = middle[inside] + (last - middle)[inside] * u**2
        corner[inside], blends[inside] = middle[inside], stop[inside]
    return into, out, corner, blends
