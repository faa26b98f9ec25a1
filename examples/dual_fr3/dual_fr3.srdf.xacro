<?xml version="1.0"?>
<robot name="dual_fr3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="adjacent" params="prefix:=^ links">
    <xacro:if value="${len(links) > 1}">
      <disable_collisions link1="${prefix}${links[0]}" link2="${prefix}${links[1]}" reason="Adjacent"/>
      <xacro:adjacent links="${links[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="arm" params="prefix">
    <group name="${prefix}arm">
      <chain base_link="${prefix}link0" tip_link="${prefix}link8"/>
    </group>
    <group name="${prefix}hand"><joint name="${prefix}finger_joint1"/></group>
    <end_effector name="${prefix}hand" group="${prefix}hand" parent_link="${prefix}link8"/>
    <group_state name="ready" group="${prefix}arm">
      <joint name="${prefix}joint1" value="0"/>
      <joint name="${prefix}joint2" value="${-pi / 4}"/>
      <joint name="${prefix}joint3" value="0"/>
      <joint name="${prefix}joint4" value="${-3 * pi / 4}"/>
      <joint name="${prefix}joint5" value="0"/>
      <joint name="${prefix}joint6" value="${pi / 2}"/>
      <joint name="${prefix}joint7" value="${pi / 4}"/>
    </group_state>
    <group_state name="open" group="${prefix}hand">
      <joint name="${prefix}finger_joint1" value="0.04"/>
    </group_state>
    <xacro:adjacent links="${['link' + str(n) for n in python.range(8)] + ['hand']}"/>
  </xacro:macro>

  <xacro:arm prefix="left_fr3_"/>
  <xacro:arm prefix="right_fr3_"/>
  <group name="both_arms">
    <group name="left_fr3_arm"/>
    <group name="right_fr3_arm"/>
  </group>
</robot>
