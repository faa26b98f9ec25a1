import pytest

LAUNCH_TESTS = ("test_sim_launch.py",)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    """Keep launch_testing's plugin, which comes with ROS, from the files that do not need it.

    It imports each file by its bare name while the folder is listed. Two files of one name then
    clash, and a file that skips itself takes its whole folder along.
    """
    if module_path.name in LAUNCH_TESTS:
        return None
    return pytest.Module.from_parent(parent, path=module_path)
