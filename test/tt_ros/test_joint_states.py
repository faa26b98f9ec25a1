"""The listener, which reads its subscriptions on demand, over DDS."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed; `make test` installs its wheels")

import rclpy
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from tt_robot.io.description.renaming import with_prefix
from tt_ros.inputs.joint_states import JointStateListener

from support.arms import arm
from support.dds import until

MS, START_NS = 1_000_000, 10**18


@pytest.fixture
def own_node(node, request):
    own = rclpy.create_node("listener", namespace=request.node.originalname)
    yield own
    own.destroy_node()


def publish(node, topic, states):
    publisher = node.create_publisher(JointState, topic, 1000)
    until(node, publisher.get_subscription_count)
    for time_ms, positions in states:
        header = Header(stamp=Time(nanoseconds=START_NS + time_ms * MS).to_msg(), frame_id="base")
        names, values = zip(*positions.items(), strict=True)
        publisher.publish(JointState(header=header, name=names, position=values))


def test_a_rare_publisher_is_heard_among_a_fast_one_s_states(own_node):
    robot = arm("fr3")
    listener = JointStateListener(own_node, robot)
    states = [(k, robot.named(robot.rest + k / 1000)) for k in range(301)]
    states.insert(7, (7, {"fr3_finger_joint1": 0.012}))
    publish(own_node, "joint_states", states)
    until(own_node, lambda: listener.newest_stamp_ns() == START_NS + 300 * MS)
    assert listener.newest()[1] == pytest.approx(robot.rest + 0.3)
    between = listener.positions_at(START_NS + 123 * MS, max_gap_s=0.03)
    assert (between["fr3_joint1"], between["fr3_finger_joint1"]) == pytest.approx((0.123, 0.012))


def test_fingers_are_heard_without_the_arm_s_prefix_but_another_arm_is_not(own_node):
    listener = JointStateListener(own_node, with_prefix(arm("fr3"), "left_fr3_"))
    publish(own_node, "joint_states", [(0, {"fr3_finger_joint1": 0.03})])
    publish(own_node, "gripper/joint_states", [(0, {"fr3_joint1": 1.0, "fr3_finger_joint1": 0.01})])
    assert until(own_node, lambda: listener.positions(math.inf)) == {"left_fr3_finger_joint1": 0.01}
