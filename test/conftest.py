import pytest
import torch

from tt_robot import load_robot, read_scene
from tt_robot.resources import bundled
from ttgo_planner import Planner
from ttmpc_controller.warm_up import warm_up

from support.oracle import Oracle

LAUNCH_TESTS = ("test_sim_launch.py",)

torch.set_num_threads(1)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    """Keep launch_testing's plugin, which comes with ROS, from the files that do not need it.

    It imports each file by its bare name while the folder is listed. Two files of one name then
    clash, and a file that skips itself takes its whole folder along.
    """
    if module_path.name in LAUNCH_TESTS:
        return None
    return pytest.Module.from_parent(parent, path=module_path)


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
