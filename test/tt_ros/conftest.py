import pytest


@pytest.fixture(scope="module")
def node():
    import rclpy

    from tt_ros.processes import keep_dds_local

    keep_dds_local()
    rclpy.init()
    yield rclpy.create_node("tester")
    rclpy.shutdown()
