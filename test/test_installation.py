"""A wheel, used outside the checkout, without ROS, and with caches in any state."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tt_core.support.cache import cache_folder

from support.paths import ROOT

pytestmark = pytest.mark.slow

PIP = sys.executable, "-m", "pip", "--quiet"
UNTRACKED = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info", "__pycache__")
WHERE_FROM = """
import atexit, sys
from tt_cli.main import main
atexit.register(lambda: print(sys.modules["tt_robot"].__file__, "rclpy" in sys.modules))
main()
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with the wheel's packages. Their dependencies are those of the tests."""
    work = tmp_path_factory.mktemp("wheel")
    source = shutil.copytree(ROOT, work / "source", ignore=UNTRACKED)
    offline = "--no-deps", "--no-index"
    subprocess.check_call([*PIP, "wheel", *offline, "--no-build-isolation", "-w", work, source])
    shutil.rmtree(source)
    (wheel,) = work.glob("*.whl")
    subprocess.check_call([*PIP, "install", *offline, "--target", work / "site", wheel])
    return work / "site"


@pytest.fixture
def run(installed, planner, tmp_path):
    """With a cache that has the kernels, and no model."""
    shutil.copytree(cache_folder() / "kernels", tmp_path / "cache/kernels")
    changes = {"PYTHONPATH": str(installed), "TT_MOTION_CACHE": str(tmp_path / "cache")}

    def run(*arguments):
        command = [sys.executable, "-c", WHERE_FROM, *arguments]
        printed = subprocess.check_output(
            command, cwd=tmp_path, env=os.environ | changes, text=True
        )
        *lines, origin = printed.splitlines()
        assert origin == f"{installed}/tt_robot/__init__.py False"
        return lines

    return run


def test_a_bundled_example_is_planned_alike_whatever_the_cache_holds(run, tmp_path):
    def plan(_=None):
        (line,) = run("plan", "cell/shelf_cell.yaml", "cell/reach.yaml", "--json")
        return json.loads(line)["solutions"]

    def cache():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*")}

    run("examples", "cell")
    request = tmp_path / "cell/reach.yaml"  # a goal with room is seeded by the robot's model
    request.write_text(request.read_text().replace("[0.001]", "[0.01]"))
    with ThreadPoolExecutor() as threads:
        first, rival = threads.map(plan, range(2))  # both train
    (model,) = tmp_path.glob("cache/models/*")
    assert len(first) == 1
    assert rival == first

    before = cache()
    assert plan() == first
    assert cache() == before  # nothing was compiled or trained

    size = model.stat().st_size
    os.truncate(model, size // 2)
    assert plan() == first
    assert model.stat().st_size == size
