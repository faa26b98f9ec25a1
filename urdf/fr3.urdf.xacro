<?xml version="1.0"?>
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="franka.xacro"/>
  <link name="base"/>
  <joint name="fr3_base_joint" type="fixed">
    <parent link="base"/>
    <child link="fr3_link0"/>
  </joint>
  <xacro:franka prefix="fr3_" right_finger_yaw="${pi}"
                inertias="${xacro.load_yaml('fr3.inertias.yaml')}" limits="${[
    [-2.7437, 2.7437, 2.62],
    [-1.7837, 1.7837, 2.62],
    [-2.9007, 2.9007, 2.62],
    [-3.0421, -0.1518, 2.62],
    [-2.8065, 2.8065, 5.26],
    [0.5445, 4.5169, 4.18],
    [-3.0159, 3.0159, 5.26]]}"/>
</robot>
