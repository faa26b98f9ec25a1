<?xml version="1.0"?>
<!-- The kinematics that the Panda and the FR3 share. Collision geometry is config/*.spheres.json. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">

  <!-- limits: per arm joint, [lower, upper, velocity], then any [deceleration, offset] of a speed cap. -->
  <xacro:macro name="franka" params="prefix limits inertias right_finger_yaw">

    <xacro:macro name="weighed_link" params="name">
      <link name="${prefix}${name}">
        <xacro:if value="${name in inertias}">
          <xacro:property name="c" value="${inertias[name]['centre']}"/>
          <xacro:property name="i" value="${inertias[name]['inertia']}"/>
          <inertial>
            <origin xyz="${c[0]} ${c[1]} ${c[2]}"/>
            <mass value="${inertias[name]['mass']}"/>
            <inertia ixx="${i[0]}" ixy="${i[1]}" ixz="${i[2]}" iyy="${i[3]}" iyz="${i[4]}" izz="${i[5]}"/>
          </inertial>
        </xacro:if>
      </link>
    </xacro:macro>

    <xacro:macro name="arm_joint" params="n xyz roll">
      <xacro:weighed_link name="link${n}"/>
      <joint name="${prefix}joint${n}" type="revolute">
        <parent link="${prefix}link${n - 1}"/>
        <child link="${prefix}link${n}"/>
        <origin xyz="${xyz}" rpy="${roll} 0 0"/>
        <axis xyz="0 0 1"/>
        <limit lower="${limits[n - 1][0]}" upper="${limits[n - 1][1]}"
               velocity="${limits[n - 1][2]}" effort="${12 if n > 4 else 87}"/>
        <xacro:if value="${len(limits[n - 1]) > 3}">
          <position_based_velocity_limits deceleration_limit="${limits[n - 1][3]}"
                                          velocity_offset="${limits[n - 1][4]}"/>
        </xacro:if>
      </joint>
    </xacro:macro>

    <xacro:macro name="fixed_joint" params="name parent child z yaw:=0">
      <xacro:weighed_link name="${child}"/>
      <joint name="${prefix}${name}" type="fixed">
        <parent link="${prefix}${parent}"/>
        <child link="${prefix}${child}"/>
        <origin xyz="0 0 ${z}" rpy="0 0 ${yaw}"/>
      </joint>
    </xacro:macro>

    <xacro:macro name="finger" params="n child yaw axis_y">
      <xacro:weighed_link name="${child}"/>
      <joint name="${prefix}finger_joint${n}" type="prismatic">
        <parent link="${prefix}hand"/>
        <child link="${prefix}${child}"/>
        <origin xyz="0 0 0.0584" rpy="0 0 ${yaw}"/>
        <axis xyz="0 ${axis_y} 0"/>
        <limit lower="0" upper="0.04" velocity="0.2" effort="100"/>
        <xacro:if value="${n == 2}"><mimic joint="${prefix}finger_joint1"/></xacro:if>
      </joint>
    </xacro:macro>

    <link name="${prefix}link0"/>
    <xacro:arm_joint n="1" xyz="0 0 0.333" roll="0"/>
    <xacro:arm_joint n="2" xyz="0 0 0" roll="${-pi / 2}"/>
    <xacro:arm_joint n="3" xyz="0 -0.316 0" roll="${pi / 2}"/>
    <xacro:arm_joint n="4" xyz="0.0825 0 0" roll="${pi / 2}"/>
    <xacro:arm_joint n="5" xyz="-0.0825 0.384 0" roll="${-pi / 2}"/>
    <xacro:arm_joint n="6" xyz="0 0 0" roll="${pi / 2}"/>
    <xacro:arm_joint n="7" xyz="0.088 0 0" roll="${pi / 2}"/>
    <xacro:fixed_joint name="joint8" parent="link7" child="link8" z="0.107"/>
    <xacro:fixed_joint name="hand_joint" parent="link8" child="hand" z="0" yaw="${-pi / 4}"/>
    <xacro:fixed_joint name="hand_tcp_joint" parent="hand" child="hand_tcp" z="0.1034"/>
    <xacro:finger n="1" child="leftfinger" yaw="0" axis_y="1"/>
    <xacro:finger n="2" child="rightfinger" yaw="${right_finger_yaw}"
                  axis_y="${-cos(right_finger_yaw)}"/>
  </xacro:macro>
</robot>
