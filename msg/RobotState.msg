# Any subset of the robot's joints.
sensor_msgs/JointState joint_state
# At most one transform: where the base stands in the world frame.
sensor_msgs/MultiDOFJointState multi_dof_joint_state
AttachedCollisionObject[] attached_collision_objects
