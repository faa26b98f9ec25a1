<?xml version="1.0"?>
<robot name="panda" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="franka.xacro"/>
  <xacro:franka prefix="panda_" right_finger_yaw="0"
                inertias="${xacro.load_yaml('panda.inertias.yaml')}" limits="${[
    [-2.8973, 2.8973, 2.175],
    [-1.7628, 1.7628, 2.175],
    [-2.8973, 2.8973, 2.175],
    [-3.0718, -0.0698, 2.175],
    [-2.8973, 2.8973, 2.61],
    [-0.0175, 3.7525, 2.61],
    [-2.8973, 2.8973, 2.61]]}"/>
</robot>
