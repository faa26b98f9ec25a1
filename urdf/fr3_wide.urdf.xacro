<?xml version="1.0"?>
<!-- An FR3 with robot system 5.9.0 or later, which has wider ranges and other speed caps. -->
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="franka.xacro"/>
  <link name="base"/>
  <joint name="fr3_base_joint" type="fixed">
    <parent link="base"/>
    <child link="fr3_link0"/>
  </joint>
  <xacro:franka prefix="fr3_" right_finger_yaw="${pi}"
                inertias="${xacro.load_yaml('fr3.inertias.yaml')}" limits="${[
    [-2.9007, 2.9007, 2.62, 6, 0.6520],
    [-1.8360, 1.8360, 2.62, 2.585, 0.2500],
    [-2.9007, 2.9007, 2.62, 3.5, 0.2005],
    [-3.0770, -0.1170, 2.62, 4, 0.3542],
    [-2.8763, 2.8763, 5.26, 17, 0.5738],
    [0.4399, 4.6216, 4.18, 5.5, 0.4885],
    [-3.0508, 3.0508, 5.26, 17, 0.4592]]}"/>
</robot>
