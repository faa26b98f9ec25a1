<?xml version="1.0"?>
<!-- Two FR3s side by side. Their collision geometry is config/fr3.spheres.json. -->
<robot name="dual_fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="apart_m" default="0.7"/>
  <xacro:property name="apart_m" value="$(arg apart_m)"/>
  <xacro:include filename="../../urdf/franka.xacro"/>

  <xacro:macro name="arm" params="prefix y">
    <joint name="${prefix}base_joint" type="fixed">
      <parent link="base"/>
      <child link="${prefix}link0"/>
      <origin xyz="0 ${y} 0"/>
    </joint>
    <xacro:franka prefix="${prefix}" right_finger_yaw="${pi}"
                  inertias="${xacro.load_yaml('../../urdf/fr3.inertias.yaml')}" limits="${[
      [-2.7437, 2.7437, 2.62], [-1.7837, 1.7837, 2.62], [-2.9007, 2.9007, 2.62],
      [-3.0421, -0.1518, 2.62], [-2.8065, 2.8065, 5.26], [0.5445, 4.5169, 4.18],
      [-3.0159, 3.0159, 5.26]]}"/>
  </xacro:macro>

  <link name="base"/>
  <xacro:arm prefix="left_fr3_" y="${apart_m / 2}"/>
  <xacro:arm prefix="right_fr3_" y="${-apart_m / 2}"/>
</robot>
