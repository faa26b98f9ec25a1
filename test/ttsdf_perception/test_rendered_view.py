import numpy as np

from tt_robot import Scene
from ttsdf_perception import TtSdf, VoxelMap, describe_shapes, descriptor_grid
from ttsdf_perception.rendered_view import RenderedView

from support.clouds import CAN, T_BASE_CAMERA, TABLE, WORKSPACE, box, show


def test_it_is_far_nearer_to_what_perception_gives_than_whole_shapes_are(panda):
    objects, voxels, grid = CAN | box(), VoxelMap(WORKSPACE), descriptor_grid(WORKSPACE)
    show(voxels, panda, objects, times=3)
    shapes = [shape for _, shape in Scene(TABLE | objects).obstacles]
    rendered, whole = (
        np.linalg.norm(describe(shapes, grid) - TtSdf.of_map(voxels).descriptor)
        for describe in (RenderedView(panda, T_BASE_CAMERA), describe_shapes)
    )
    assert rendered < whole / 4
