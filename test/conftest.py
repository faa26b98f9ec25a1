import pytest
import torch

from tt_robot import load_robot, read_scene
from tt_robot.resources import bundled
from ttgo_planner import Planner
from ttmpc_controller.warm_up import warm_up

from support.oracle import Oracle

torch.set_num_threads(1)


def pytest_collection_modifyitems(items):
    """Files with slow tests come first, so that no worker is left alone with one at the end."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture(scope="session")
def panda():
    return load_robot("panda")


@pytest.fixture(scope="session")
def cell(panda):
    return read_scene(bundled("config/shelf_cell.yaml"), panda)


@pytest.fixture(scope="session")
def oracle(panda, cell):
    return Oracle(panda, cell)


@pytest.fixture(scope="session")
def planner(panda):
    planner = Planner(panda)
    planner.warm_up()
    return planner


@pytest.fixture(scope="session")
def compiled(planner, panda):
    """So that the processes of a test find every kernel in the cache."""
    warm_up(panda)


@pytest.fixture(scope="module")
def node():
    import rclpy

    from tt_ros.runtime.processes import keep_dds_local

    keep_dds_local()
    rclpy.init()
    yield rclpy.create_node("tester")
    rclpy.shutdown()
