<?xml version="1.0"?>
<!-- Groups, rest state and the link pairs that need no check, on the Panda and the FR3 alike. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="hand" default="true"/>

  <xacro:macro name="unchecked" params="prefix:=^ link others reason">
    <xacro:if value="${len(others) > 0}">
      <disable_collisions link1="${prefix}${link}" link2="${prefix}${others[0]}" reason="${reason}"/>
      <xacro:unchecked link="${link}" others="${others[1:]}" reason="${reason}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="franka_semantics" params="prefix root">
    <virtual_joint name="virtual_joint" type="fixed" parent_frame="world" child_link="${root}"/>
    <group name="${prefix}arm">
      <chain base_link="${prefix}link0" tip_link="${prefix}link8"/>
    </group>

    <group_state name="ready" group="${prefix}arm">
      <joint name="${prefix}joint1" value="0"/>
      <joint name="${prefix}joint2" value="${-pi / 4}"/>
      <joint name="${prefix}joint3" value="0"/>
      <joint name="${prefix}joint4" value="${-3 * pi / 4}"/>
      <joint name="${prefix}joint5" value="0"/>
      <joint name="${prefix}joint6" value="${pi / 2}"/>
      <joint name="${prefix}joint7" value="${pi / 4}"/>
    </group_state>

    <xacro:unchecked link="link1" others="${['link0', 'link2']}" reason="Adjacent"/>
    <xacro:unchecked link="link3" others="${['link2', 'link4']}" reason="Adjacent"/>
    <xacro:unchecked link="link5" others="${['link4', 'link6']}" reason="Adjacent"/>
    <xacro:unchecked link="link7" others="${['link6']}" reason="Adjacent"/>

    <xacro:unchecked link="link0" others="${['link2', 'link3', 'link4']}" reason="Never"/>
    <xacro:unchecked link="link1" others="${['link3', 'link4']}" reason="Never"/>
    <xacro:unchecked link="link2" others="${['link4']}" reason="Never"/>
    <xacro:unchecked link="link3" others="${['link5', 'link6', 'link7']}" reason="Never"/>
    <xacro:unchecked link="link4" others="${['link6', 'link7']}" reason="Never"/>

    <xacro:if value="$(arg hand)"><xacro:hand_semantics prefix="${prefix}"/></xacro:if>
  </xacro:macro>

  <xacro:macro name="hand_semantics" params="prefix">
    <group name="${prefix}manipulator">
      <chain base_link="${prefix}link0" tip_link="${prefix}hand_tcp"/>
    </group>
    <group name="hand">
      <link name="${prefix}hand"/>
      <link name="${prefix}leftfinger"/>
      <link name="${prefix}rightfinger"/>
      <joint name="${prefix}finger_joint1"/>
    </group>
    <end_effector name="hand" group="hand" parent_link="${prefix}link8" parent_group="${prefix}arm"/>
    <end_effector name="hand_tcp" group="hand" parent_link="${prefix}hand_tcp"
                  parent_group="${prefix}manipulator"/>

    <!-- The first state is the fingers' rest position. -->
    <group_state name="open" group="hand">
      <joint name="${prefix}finger_joint1" value="0.04"/>
    </group_state>
    <group_state name="close" group="hand">
      <joint name="${prefix}finger_joint1" value="0"/>
    </group_state>

    <xacro:unchecked link="hand" others="${['link7', 'leftfinger', 'rightfinger']}" reason="Adjacent"/>
    <xacro:unchecked link="leftfinger" others="${['rightfinger']}" reason="Default"/>
    <xacro:unchecked link="hand" others="${['link3', 'link4']}" reason="Never"/>
    <xacro:unchecked link="link6" others="${['hand', 'leftfinger', 'rightfinger']}" reason="Never"/>
  </xacro:macro>
</robot>
