"""From our types to messages. `tt_robot`'s readers go the other way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Transform, TransformStamped, Vector3
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from shape_msgs import msg as shape_msgs
from std_msgs.msg import Header
from tt_motion import msg

from tt_core import InputError
from tt_robot import (
    Attachment,
    Box,
    Cone,
    Constraints,
    Cylinder,
    Mesh,
    OrientationConstraint,
    Plane,
    PositionConstraint,
    Request,
    Scene,
    SequenceRequest,
    Shape,
    Sphere,
    Stop,
    StraightMove,
)
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse
from tt_robot.problem.frames import BASE_FRAME, ObjectFrames, SceneFrames, object_frames


def point_message(xyz: Iterable[float]) -> Point:
    """A `geometry_msgs/Point`."""
    x, y, z = map(float, xyz)
    return Point(x=x, y=y, z=z)


def pose_message(pose: Floats) -> Pose:
    """A `geometry_msgs/Pose`."""
    x, y, z, w = Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
    return Pose(position=point_message(pose[:3, 3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def joint_state_message(positions: Mapping[str, float]) -> JointState:
    """A `sensor_msgs/JointState`."""
    return JointState(name=list(positions), position=[float(p) for p in positions.values()])


def scene_message(scene: Scene) -> Any:
    """A `tt_motion/PlanningScene`, posed in the base frame, wherever its reader has the world."""
    frames, state = SceneFrames.of(scene.frames), _state(scene.joint_positions, scene.attachments)
    if "" in frames.stated:
        state.multi_dof_joint_state.transforms = [_transform(inverse(frames.stated[""]))]
    fixed = [
        TransformStamped(
            header=Header(frame_id=name), child_frame_id=BASE_FRAME, transform=_transform(pose)
        )
        for name, pose in frames.stated.items()
        if name
    ]
    objects = [
        _object(name, shapes, frames.of_objects.get(name, {}), BASE_FRAME)
        for name, shapes in scene.objects.items()
    ]
    names = sorted(set().union(*scene.allowed_pairs))
    rows = [[frozenset((a, b)) in scene.allowed_pairs for b in names] for a in names]
    return msg.PlanningScene(
        robot_state=state,
        fixed_frame_transforms=fixed,
        allowed_collision_matrix=msg.AllowedCollisionMatrix(
            entry_names=names, entry_values=[msg.AllowedCollisionEntry(enabled=row) for row in rows]
        ),
        link_padding=[
            msg.LinkPadding(link_name=k, padding=float(v)) for k, v in scene.padding_m.items()
        ],
        world=msg.PlanningSceneWorld(collision_objects=objects),
        min_padding=float(scene.min_padding_m),
    )


def request_message(request: Request) -> Any:
    """A `tt_motion/MotionPlanRequest`, posed in the base frame."""
    return msg.MotionPlanRequest(
        goal_constraints=[_constraints(goal) for goal in request.goals],
        path_constraints=_constraints(request.path_constraints),
        **_common_fields(request),
    )


def sequence_message(request: SequenceRequest) -> Any:
    """A `tt_motion/SequenceRequest`, posed in the base frame."""
    stops = [_stop(stop) for stop in request.stops]
    return msg.SequenceRequest(stops=stops, **_common_fields(request))


def _common_fields(request: Request | SequenceRequest) -> dict[str, Any]:
    speed_m_s = float(request.max_cartesian_speed_m_s)
    state, accelerations = _state(request.start, request.attachments), []
    if moving := {*request.start_velocities, *request.start_accelerations}:
        if unplaced := moving - request.start.keys():
            raise InputError(f"a message needs the start position of {min(unplaced)}, which moves")
        state.joint_state.velocity, accelerations = (
            [float(rates.get(name, 0.0)) for name in request.start]
            for rates in (request.start_velocities, request.start_accelerations)
        )
    return {
        "start_state": state,
        "start_accelerations": accelerations,
        "allowed_planning_time": float(request.time_limit_s),
        "max_velocity_scaling_factor": float(request.velocity_scale),
        "max_acceleration_scaling_factor": float(request.acceleration_scale),
        "cartesian_speed_limited_link": request.cartesian_speed_link,
        "max_cartesian_speed": speed_m_s if math.isfinite(speed_m_s) else 0.0,
    }


def _stop(stop: Stop) -> Any:
    message = msg.Stop(
        goal_constraints=[_constraints(goal) for goal in stop.goals],
        path_constraints=_constraints(stop.path_constraints),
        approach=_translation(stop.approach),
        retreat=_translation(stop.retreat),
        detach=stop.detach or "",
        support_surface_name=stop.support or "",
        joint_state=joint_state_message(stop.joint_positions),
        motion=stop.motion,
        blend_radius=float(stop.blend_radius_m),
    )
    if stop.arc_point_m is not None:
        message.arc_point.header.frame_id = BASE_FRAME
        message.arc_point.point = point_message(stop.arc_point_m)
    if grasp := stop.attach:
        message.attach = msg.Grasp(
            id=grasp.object,
            link_name=grasp.link,
            touch_links=sorted(grasp.touch_links),
            weight=float(grasp.mass_kg),
        )
    return message


def _translation(move: StraightMove | None) -> Any:
    message = msg.GripperTranslation()
    if move:
        x, y, z = map(float, move.direction)
        message.direction.header.frame_id = move.link or BASE_FRAME
        message.direction.vector = Vector3(x=x, y=y, z=z)
        message.desired_distance = float(move.distance_m)
    return message


def _transform(pose: Floats) -> Transform:
    x, y, z = pose[:3, 3].tolist()
    return Transform(translation=Vector3(x=x, y=y, z=z), rotation=pose_message(pose).orientation)


def _state(positions: Mapping[str, float], attachments: Mapping[str, Attachment]) -> Any:
    attached = [
        msg.AttachedCollisionObject(
            link_name=one.link,
            object=_object(name, one.shapes, one.frames, one.link),
            touch_links=sorted(one.touch_links),
            weight=float(one.mass_kg),
        )
        for name, one in attachments.items()
    ]
    return msg.RobotState(
        joint_state=joint_state_message(positions), attached_collision_objects=attached
    )


def _object(name: str, shapes: Sequence[Shape], frames: ObjectFrames, frame_id: str) -> Any:
    item = msg.CollisionObject(header=Header(frame_id=frame_id), id=name)
    if frames:
        pose = object_frames(frames, shapes)[""]
        T_object_holder, item.pose = inverse(pose), pose_message(pose)
        if item.pose == Pose():  # which would count as unset, and yield to a lone shape's pose
            item.pose.orientation.w = -1.0
        item.subframe_names = [subframe for subframe in frames if subframe]
        item.subframe_poses = [pose_message(T_object_holder @ frames[s]) for s in frames if s]
        shapes = [shape.moved(T_object_holder) for shape in shapes]
    for shape in shapes:
        if isinstance(shape, Mesh):
            triangles = [shape_msgs.MeshTriangle(vertex_indices=f) for f in shape.faces.tolist()]
            vertices = [point_message(vertex) for vertex in shape.vertices]
            item.meshes.append(shape_msgs.Mesh(triangles=triangles, vertices=vertices))
            item.mesh_poses.append(pose_message(shape.pose))
        elif isinstance(shape, Plane):
            item.planes.append(shape_msgs.Plane(coef=[0.0, 0.0, 1.0, 0.0]))
            item.plane_poses.append(pose_message(shape.pose))
        else:
            item.primitives.append(_primitive(shape))
            item.primitive_poses.append(pose_message(shape.pose))
    return item


def _primitive(shape: Shape) -> Any:
    primitive, (x, y, z) = shape_msgs.SolidPrimitive, map(float, shape.half_size)
    if isinstance(shape, Box):
        return primitive(type=primitive.BOX, dimensions=[2 * x, 2 * y, 2 * z])
    if isinstance(shape, Cylinder):
        return primitive(type=primitive.CYLINDER, dimensions=[2 * z, x])
    if isinstance(shape, Cone):
        return primitive(type=primitive.CONE, dimensions=[2 * z, x])
    if not isinstance(shape, Sphere):
        raise InputError(f"a scene message cannot hold a {type(shape).__name__}")
    return primitive(type=primitive.SPHERE, dimensions=[x])


def _constraints(constraints: Constraints) -> Any:
    joints = [
        msg.JointConstraint(
            joint_name=one.joint,
            position=float(one.position),
            tolerance_above=float(one.tolerance_above),
            tolerance_below=float(one.tolerance_below),
        )
        for one in constraints.joints
    ]
    return msg.Constraints(
        joint_constraints=joints,
        position_constraints=[_position(one) for one in constraints.positions],
        orientation_constraints=[_orientation(one) for one in constraints.orientations],
    )


def _position(one: PositionConstraint) -> Any:
    x, y, z = map(float, one.offset)
    region = msg.BoundingVolume(
        primitives=[_primitive(one.region)], primitive_poses=[pose_message(one.region.pose)]
    )
    return msg.PositionConstraint(
        header=Header(frame_id=BASE_FRAME),
        link_name=one.link,
        target_point_offset=Vector3(x=x, y=y, z=z),
        constraint_region=region,
    )


def _orientation(one: OrientationConstraint) -> Any:
    axes, kind = one.rotation_vector_axes, msg.OrientationConstraint
    if axes is not None and not np.allclose(axes[:3, :3], np.eye(3)):
        raise InputError("a message can measure a rotation vector only along the base's axes")
    x, y, z = (min(float(angle), np.pi) for angle in one.tolerance_rad)
    return kind(
        header=Header(frame_id=BASE_FRAME),
        link_name=one.link,
        orientation=pose_message(one.target).orientation,
        absolute_x_axis_tolerance=x,
        absolute_y_axis_tolerance=y,
        absolute_z_axis_tolerance=z,
        parameterization=kind.XYZ_EULER_ANGLES if axes is None else kind.ROTATION_VECTOR,
    )
