"""The work of `ttmotion sdf`: build a distance field from clouds, a mesh or a scene."""

import math
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_robot import CollisionChecker, Mesh, Robot, Scene, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import FIELD_OBJECT
from ttsdf_perception import FieldOptions, TtSdf, VoxelMap, Workspace, read_clouds
from ttsdf_perception.pipeline import field_slice

_MESH_SUFFIXES = (".stl", ".obj", ".off", ".glb", ".dae")
_SLICE_HEIGHT_M = 0.1


def build_field(
    source: Path,
    topic: str | None,
    T_base_source: Floats,
    workspace: Workspace,
    options: FieldOptions,
    robot: Robot,
    state_file: Path | None,
    out: Path,
    viewer_port: int | None,
) -> None:
    """Write the field, print its size and error bound, and show it if there is a port."""
    state = read_scene(state_file, robot) if state_file else Scene()
    suffix, points = source.suffix.lower(), np.empty((0, 3))
    if suffix in (".yaml", ".yml", *_MESH_SUFFIXES):
        is_mesh = suffix in _MESH_SUFFIXES
        shapes = (
            [Mesh.load(source)] if is_mesh else [s for _, s in read_scene(source, robot).obstacles]
        )
        field = TtSdf.of_shapes((s.moved(T_base_source) for s in shapes), workspace, options).field
        if field.node_bounds.min() > workspace.voxel_m:
            raise InputError(f"{source}: nothing of it lies in the workspace; is it in metres?")
    else:
        voxels = VoxelMap(workspace)
        points = _fuse(
            voxels,
            source,
            topic,
            T_base_source,
            _robot_at_state(robot, state) if state_file else None,
        )
        field = TtSdf.of_map(voxels, options).field
    field.save(out)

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
        from tt_cli.viewer.viewer import Viewer

        scene = Scene(
            {FIELD_OBJECT: [field]}, state.attachments, joint_positions=state.joint_positions
        )
        viewer = Viewer(robot, scene, "; ".join(text.splitlines()[1:]), (), viewer_port)
        viewer.draw_cloud(points, field_slice(field, _SLICE_HEIGHT_M))
        viewer.serve()


def _robot_at_state(robot: Robot, state: Scene) -> tuple[CollisionChecker, Floats]:
    try:
        return CollisionChecker(robot, state), robot.configuration(state.joint_positions)
    except InputError as error:
        raise InputError(f"--state: {error}") from None


def _fuse(
    voxels: VoxelMap,
    source: Path,
    topic: str | None,
    T_base_camera: Floats,
    robot: tuple[CollisionChecker, Floats] | None,
) -> Floats:
    """Add every usable cloud, and return the kept points of the last."""
    points, used, errors = np.empty((0, 3)), 0, []
    for cloud in read_clouds(source, topic):
        try:
            points, used = voxels.add_cloud(cloud, T_base_camera, robot), used + 1
            valid = np.count_nonzero(np.isfinite(cloud).all(1) & cloud.any(1))
        except InputError as error:
            errors.append(str(error))
    if not used:
        raise InputError(f"{source}: {errors[0] if errors else 'holds no cloud'}")
    if not voxels.occupied.any():
        raise InputError(f"{source}: no point is kept in the workspace; check --camera-pose")
    skipped = f"; skipped {len(errors)}, as {errors[0]}" if errors else ""
    print(f"{used} cloud(s); of the last, {len(points)} of {valid} valid points are kept{skipped}")
    return points
