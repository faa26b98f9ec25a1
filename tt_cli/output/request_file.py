"""A request or a sequence as the fields of its file, posed in the base frame."""

import math
from dataclasses import asdict

import numpy as np

from tt_cli.analysis.problem import Problem
from tt_cli.output.scene_file import (
    Fields,
    joint_state_fields,
    numbers,
    pose_fields,
    primitive_fields,
    state_fields,
    those_set,
)
from tt_core import InputError
from tt_robot import (
    Constraints,
    OrientationConstraint,
    PositionConstraint,
    Request,
    Stop,
    StraightMove,
)
from tt_robot.io.parsing.yaml_files import yaml_text
from tt_robot.problem.frames import BASE_FRAME


def request_text(problem: Problem) -> str:
    """Return the YAML, which belongs with the `scene_text` of the same problem."""
    request, writer = problem.request, _Writer(problem)
    state = state_fields(request.start, request.attachments)
    velocities, accelerations = (
        [rates.get(name, 0.0) for name in request.start] if rates else []
        for rates in (request.start_velocities, request.start_accelerations)
    )
    if velocities:
        state["joint_state"]["velocity"] = velocities
    speed_m_s = request.max_cartesian_speed_m_s
    fields: Fields = {
        "group_name": problem.group_name,
        "start_state": state,
        "start_accelerations": accelerations,
        "allowed_planning_time": request.time_limit_s,
        "max_velocity_scaling_factor": request.velocity_scale,
        "max_acceleration_scaling_factor": request.acceleration_scale,
        "max_cartesian_speed": speed_m_s if math.isfinite(speed_m_s) else 0.0,
        "cartesian_speed_limited_link": request.cartesian_speed_link,
    }
    if isinstance(request, Request):
        fields |= writer.goals(request)
        return yaml_text("moveit_msgs/msg/MotionPlanRequest", those_set(fields))
    fields["stops"] = [writer.stop(stop) for stop in request.stops]
    return yaml_text("tt_motion/msg/SequenceRequest", those_set(fields))


class _Writer:
    """Writes the parts that name a frame."""

    def __init__(self, problem: Problem) -> None:
        self._base = problem.robot.base_link
        self._frames = {self._base: np.eye(4)} | dict(problem.scene.frames)

    def goals(self, owner: Request | Stop) -> Fields:
        return {
            "goal_constraints": [self._constraints(goal) for goal in owner.goals],
            "path_constraints": self._constraints(owner.path_constraints),
        }

    def stop(self, stop: Stop) -> Fields:
        fields = self.goals(stop) | {
            "motion": stop.motion if stop.motion != "free" else "",
            "blend_radius": stop.blend_radius_m,
            "approach": self._move(stop.approach),
            "retreat": self._move(stop.retreat),
            "detach": stop.detach,
            "support_surface_name": stop.support,
            "joint_state": joint_state_fields(stop.joint_positions),
        }
        if stop.arc_point_m is not None:
            fields["arc_point"] = self._header() | {"point": numbers(stop.arc_point_m)}
        if grasp := stop.attach:
            touching = {"touch_links": sorted(grasp.touch_links), "weight": grasp.mass_kg}
            fields["attach"] = {"id": grasp.object, "link_name": grasp.link} | those_set(touching)
        return those_set(fields)

    def _header(self, frame: str | None = None) -> Fields:
        return {"header": {"frame_id": self._base if frame is None else frame}}

    def _move(self, move: StraightMove | None) -> Fields:
        if move is None:
            return {}
        direction = self._header(move.link or BASE_FRAME) | {"vector": numbers(move.direction)}
        return {"direction": direction, "desired_distance": move.distance_m}

    def _constraints(self, constraints: Constraints) -> Fields:
        joints = [asdict(one) for one in constraints.joints]
        return those_set(
            {
                "joint_constraints": [{"joint_name": one.pop("joint"), **one} for one in joints],
                "position_constraints": list(map(self._position, constraints.positions)),
                "orientation_constraints": list(map(self._orientation, constraints.orientations)),
            }
        )

    def _position(self, one: PositionConstraint) -> Fields:
        region = {
            "primitives": [primitive_fields(one.region)],
            "primitive_poses": [pose_fields(one.region.pose)],
        }
        offset = {"target_point_offset": numbers(one.offset)} if any(one.offset) else {}
        return self._header() | {"link_name": one.link, "constraint_region": region} | offset

    def _orientation(self, one: OrientationConstraint) -> Fields:
        frame, target, axes = self._base, one.target, one.rotation_vector_axes
        if axes is not None:  # such tolerances lie along the header's axes
            alike = (n for n, at in self._frames.items() if np.allclose(at[:3, :3], axes[:3, :3]))
            if (found := next(alike, None)) is None:
                raise InputError(f"no frame has the axes of the tolerances of {one.link} any more")
            frame, target = found, np.linalg.inv(axes) @ target
        fields = {"link_name": one.link, "orientation": pose_fields(target)["orientation"]}
        for axis, angle in zip("xyz", one.tolerance_rad, strict=True):
            fields[f"absolute_{axis}_axis_tolerance"] = min(float(angle), math.pi)
        return self._header(frame) | fields | ({} if axes is None else {"parameterization": 1})
