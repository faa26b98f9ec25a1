<?xml version="1.0"?>
<!-- A small arm with every kind of joint: prismatic, continuous, oblique revolute, mimic, fixed. -->
<robot name="gantry">
  <link name="rail">
    <collision><geometry><box size="0.3 0.04 0.02"/></geometry></collision>
  </link>
  <link name="carriage">
    <collision><geometry><sphere radius="0.025"/></geometry></collision>
  </link>
  <link name="column">
    <collision>
      <origin xyz="0 0 0.12"/>
      <geometry><cylinder radius="0.02" length="0.2"/></geometry>
    </collision>
  </link>
  <link name="boom">
    <collision>
      <origin xyz="0.13 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.015" length="0.2"/></geometry>
    </collision>
  </link>
  <link name="jib">
    <collision>
      <origin xyz="0.09 0 0"/>
      <geometry><box size="0.12 0.02 0.02"/></geometry>
    </collision>
  </link>
  <link name="tool"/>

  <joint name="slide" type="prismatic">
    <parent link="rail"/><child link="carriage"/>
    <origin xyz="0 0 0.04"/>
    <limit lower="-0.3" upper="0.3" velocity="0.5" effort="1"/>
  </joint>
  <joint name="turn" type="continuous">
    <parent link="carriage"/><child link="column"/>
    <axis xyz="0 0 -1"/>
    <limit velocity="2" effort="1"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="column"/><child link="boom"/>
    <origin xyz="0 0 0.24" rpy="0.1 0.2 0.3"/>
    <axis xyz="0 0.8 0.6"/>
    <limit lower="-1.2" upper="1.8" velocity="2" effort="1"/>
  </joint>
  <joint name="follow" type="revolute">
    <parent link="boom"/><child link="jib"/>
    <origin xyz="0.25 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3" upper="3" velocity="4" effort="1"/>
    <mimic joint="lift" multiplier="1.5" offset="0.1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="jib"/><child link="tool"/>
    <origin xyz="0.15 0 0" rpy="0 0.5 0"/>
  </joint>
</robot>
