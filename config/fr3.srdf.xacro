<?xml version="1.0"?>
<robot name="fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="franka.srdf.xacro"/>
  <xacro:franka_semantics prefix="fr3_" root="base"/>
  <!-- Unlike the Panda's, its joint 6 stops before the wrist can fold onto the forearm. -->
  <xacro:unchecked prefix="fr3_" link="link5" others="${['link7']}" reason="Never"/>
  <xacro:if value="$(arg hand)">
    <xacro:unchecked prefix="fr3_" link="link5" others="${['hand']}" reason="Never"/>
  </xacro:if>
</robot>
