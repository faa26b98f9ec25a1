"""A description's own meshes, as the viewer gets them."""

import numpy as np
import trimesh

from tt_cli.robot_choice import RobotChoice
from tt_cli.viewer.robot_meshes import link_meshes

URDF = """<robot name="r">
  <material name="green"><color rgba="0 1 0 1"/></material>
  <link name="base"><visual>
    <origin xyz="1 0 0" rpy="0 0 1.5707963"/><material name="green"/>
    <geometry><mesh filename="cube.stl" scale="0.1 0.2 0.3"/></geometry>
  </visual></link>
  <link name="painted">
    <visual><geometry><mesh filename="red.dae"/></geometry><material name="green"/></visual>
  </link>
  <link name="lost">
    <visual><geometry><mesh filename="package://gone/x.dae"/></geometry></visual>
    <collision><geometry><box size="2 4 6"/></geometry></collision>
  </link>
  <link name="bare"/>
  {}
</robot>"""
JOINT = '<joint name="{0}" type="fixed"><parent link="base"/><child link="{0}"/></joint>'


def test_meshes_are_placed_and_coloured_and_a_lost_one_gives_way(tmp_path, caplog):
    (cube := trimesh.creation.box()).export(tmp_path / "cube.stl")
    red = trimesh.visual.material.PBRMaterial(baseColorFactor=(255, 0, 0, 255))
    cube.visual = trimesh.visual.TextureVisuals(uv=np.zeros((8, 2)), material=red)
    cube.export(tmp_path / "red.dae")
    (tmp_path / "r.urdf").write_text(
        URDF.format("".join(map(JOINT.format, ["painted", "lost", "bare"])))
    )
    meshes = link_meshes(RobotChoice(str(tmp_path / "r.urdf")).files())
    (base,), (painted,), (lost,) = meshes.values()
    assert np.allclose(base.mesh.bounds, [(0.9, -0.05, -0.15), (1.1, 0.05, 0.15)])
    assert np.allclose([base.colour, painted.colour], [(0, 1, 0), (1, 0, 0)])
    assert np.allclose(lost.mesh.extents, (2, 4, 6))
    assert "package://gone/x.dae was not found" in caplog.text
