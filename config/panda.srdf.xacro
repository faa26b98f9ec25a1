<?xml version="1.0"?>
<robot name="panda" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="franka.srdf.xacro"/>
  <xacro:franka_semantics prefix="panda_" root="panda_link0"/>
</robot>
