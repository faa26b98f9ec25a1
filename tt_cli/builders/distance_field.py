"""The work of `ttmotion sdf`: build a distance field from clouds, a mesh or a scene."""

import math
from pathlib import Path

import numpy as np

from tt_cli.builders.cloud_placement import CloudPlacement, Source
from tt_cli.robot_choice import RobotChoice
from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot import CollisionChecker, DistanceField, Mesh, Robot, Scene, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_robot.geometry.gazebo_files import refuse_gazebo
from tt_robot.geometry.transforms import transform_points
from ttsdf_perception import (
    FieldOptions,
    MapOptions,
    TtSdf,
    VoxelMap,
    Workspace,
    read_stamped_clouds,
)
from ttsdf_perception.clouds.bags import is_bag
from ttsdf_perception.mapping.known_shapes import known_shapes
from ttsdf_perception.pipeline import field_slice

_MESH_SUFFIXES = (".stl", ".obj", ".off", ".glb", ".dae")
_SOURCES = "a field is made of a PCD or PLY cloud, a ROS 2 bag, a mesh, or a YAML or .scene scene"
_SLICE_HEIGHT_M = 0.1


def build_field(
    source: Source,
    workspace: Workspace,
    map_options: MapOptions,
    options: FieldOptions,
    choice: RobotChoice,
    *,
    state_file: Path | None,
    known_file: Path | None,
    out: Path,
    viewer_port: int | None,
) -> None:
    """Write the field, print its size and error bound, and show it if there is a port."""
    robot = choice.load()
    with blamed_on(source.path):
        refuse_gazebo(source.path, _SOURCES)
    if source.base_frame is not None and not is_bag(source.path):
        raise InputError(f"--base-frame: {source.path} is no bag, so it has no frames")
    state = read_scene(state_file, robot) if state_file else Scene()
    known, points = read_scene(known_file, robot) if known_file else None, np.empty((0, 3))
    if source.path.suffix.lower() in (".yaml", ".yml", ".scene", *_MESH_SUFFIXES):
        if known is not None:
            raise InputError(f"--known: {source.path} is no cloud, so it has no points to omit")
        field = _field_of_shapes(source, workspace, options, robot)
    else:
        voxels = VoxelMap(workspace, map_options)
        arm = _robot_at_state(robot, state) if state_file else None
        points = _fuse(voxels, source, CloudPlacement(source, robot.base_link), arm, known)
        field = TtSdf.of_map(voxels, options).field
    field.save(out)
    if known is not None:
        print(_left_out(known))

    ratio = 4 * math.prod(field.train.shape) / field.size_bytes
    text = (
        f"{'×'.join(map(str, workspace.shape))} voxels of {1e3 * workspace.voxel_m:g} mm\n"
        f"ranks {field.train.ranks[0]} and {field.train.ranks[1]}, "
        f"{len(field.corrected_nodes)} corrected nodes\n"
        f"compression {ratio:.1f} times, to {field.size_bytes / 1e3:.0f} kB\n"
        f"bound {1e3 * field.bound_m:.1f} mm"
    )
    print(text, flush=True)
    if viewer_port:
        from tt_cli.viewer.field_view import show_field
        from tt_cli.viewer.robot_meshes import link_meshes

        scene = Scene(
            {FIELD_OBJECT: [field]}, state.attachments, joint_positions=state.joint_positions
        )
        heading, heat = "; ".join(text.splitlines()[1:]), field_slice(field, _SLICE_HEIGHT_M)
        show_field(robot, scene, link_meshes(choice.files()), heading, points, heat, viewer_port)


def _field_of_shapes(
    source: Source, workspace: Workspace, options: FieldOptions, robot: Robot
) -> DistanceField:
    path, pose = source.path, np.eye(4) if source.T_base_source is None else source.T_base_source
    is_mesh = path.suffix.lower() in _MESH_SUFFIXES
    shapes = [Mesh.load(path)] if is_mesh else [s for _, s in read_scene(path, robot).obstacles]
    field = TtSdf.of_shapes((shape.moved(pose) for shape in shapes), workspace, options).field
    if field.node_bounds.min() > workspace.voxel_m:
        raise InputError(f"{path}: nothing of it lies in the workspace; is it in metres?")
    return field


def _robot_at_state(robot: Robot, state: Scene) -> tuple[CollisionChecker, Floats]:
    try:
        return CollisionChecker(robot, state), robot.configuration(state.joint_positions)
    except InputError as error:
        raise InputError(f"--state: {error}") from None


def _fuse(
    voxels: VoxelMap,
    source: Source,
    placement: CloudPlacement,
    robot: tuple[CollisionChecker, Floats] | None,
    known: Scene | None,
) -> Floats:
    """Add every usable cloud, and return the kept points of the last."""
    points, used, errors, saw_known = np.empty((0, 3)), 0, [], False
    for cloud in read_stamped_clouds(source.path, source.topic):
        try:
            T_base_camera = placement.pose_of(cloud)
            points = voxels.add_cloud(cloud.points, T_base_camera, robot, known=known)
        except InputError as error:
            errors.append(str(error))
            continue
        used, valid = used + 1, cloud.points[np.isfinite(cloud.points).all(1) & cloud.points.any(1)]
        if known is not None and not saw_known:
            points = transform_points(T_base_camera, valid.astype(np.float64))
            saw_known = _shows_known(voxels, points, known)
    if not used:
        raise InputError(f"{source.path}: {errors[0] if errors else 'holds no cloud'}")
    if not (voxels.occupied.any() or saw_known):
        raise InputError(f"{source.path}: no point is kept in the workspace; {placement.advice}")
    kept = f"of the last, {len(points)} of {len(valid)} valid points are kept"
    skipped = f"; skipped {len(errors)}, as {errors[0]}" if errors else ""
    print(f"{used} cloud(s); {kept}{skipped}")
    return points


def _shows_known(voxels: VoxelMap, points: Floats, known: Scene) -> bool:
    """Whether a point in the workspace is on a known shape. If so, an empty map is no mistake."""
    space = voxels.workspace
    inside = points[((space.box[0] <= points) & (points <= space.box[1])).all(1)]
    return bool(known_shapes(known, voxels.options.known_margin_m, space).explain(inside).any())


def _left_out(known: Scene) -> str:
    if names := ", ".join(dict.fromkeys(name for name, _ in known.obstacles)):
        return f"left out of the field, so the planner's scene must hold them: {names}"
    return "nothing is left out of the field: no object stands in the scene of --known"
