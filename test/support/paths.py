"""Where the tests' input files are."""

from pathlib import Path

from benchmarks.oracle import FR3_URDF, PANDA_URDF, SHARE, UR10_URDF
from tt_robot.resources import bundled

ROOT = Path(__file__).parents[2]
CELL = bundled("config/shelf_cell.yaml")
REACH = ROOT / "examples/requests/reach.yaml"
PICK_AND_PLACE = ROOT / "examples/requests/pick_and_place.yaml"
GLUE_SEAM = ROOT / "examples/requests/glue_seam.yaml"
SHELF_REGION = ROOT / "examples/requests/shelf_region.yaml"
URDFS = {
    "panda": PANDA_URDF,
    "fr3": FR3_URDF,
    "ur10": UR10_URDF,
    "UF_ROBOT": SHARE / "example-robot-data/robots/xarm_description/urdf/xarm7.urdf",
    "gantry": ROOT / "test/data/gantry.urdf",
}
"""Descriptions with collision geometry. The built-in robots' own have none."""
