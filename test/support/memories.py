"""A small memory of the bundled cell."""

import functools

from tt_robot import read_request, read_scene
from ttgo_planner import MotionMemory, VariedCell
from ttsdf_perception import Workspace, describe_shapes, descriptor_grid

from support.arms import arm
from support.paths import CELL, REACH

COARSE = Workspace(voxel_m=0.1)


@functools.cache
def varied_cell():
    panda = arm("panda")
    scene, grid = read_scene(CELL, panda), descriptor_grid(COARSE)
    return VariedCell(panda, scene, [read_request(REACH, panda, scene)], grid, describe_shapes)


@functools.cache
def database():
    return varied_cell().build_database(30)


@functools.cache
def memory(kind="mdn"):
    return MotionMemory.train(database(), kind)
