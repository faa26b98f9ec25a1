"""The topic names and the qualities of service that several nodes share."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Sensor-data QoS that never queues."""
TRAJECTORY_TOPIC = "tt_arm_controller/joint_trajectory"
STATUS_TOPIC = "tt_arm_controller/status"
REFLEX_TOPIC = "franka/reflex"
"""The driver's last error, which it only logs. `franka.launch.py` publishes it."""
VELOCITY_TOPIC = "tt_velocity_controller/commands"
