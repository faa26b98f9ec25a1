"""No query may pay for compiling, which would take many times its time limit."""

import subprocess
import sys

from support.paths import CELL, PICK_AND_PLACE, REACH

SCRIPT = f"""
import gc
from numba.core.registry import CPUDispatcher
from tt_robot import *
from ttgo_planner import Planner

def compiled():
    kernels = (one for one in gc.get_objects() if type(one) is CPUDispatcher)
    return {{(one.__name__, str(signature)) for one in kernels for signature in one.signatures}}

robot = load_robot("panda")
planner, scene = Planner(robot), read_scene({str(CELL)!r}, robot)
planner.warm_up()
before, request = compiled(), read_request({str(REACH)!r}, robot)
assert planner.plan(request, scene, solutions=20).ok
assert planner.solve_ik(request, scene, solutions=8).ok
assert planner.solve_ik(request, scene, nearest=True).ok
assert planner.plan_sequence(read_sequence({str(PICK_AND_PLACE)!r}, robot), scene).ok
line = Stop([Constraints.at_position("panda_hand_tcp", (0.35, 0.1, 0.4))], motion="linear")
for count in 1, 3:
    assert planner.plan_sequence(SequenceRequest([line], request.start), solutions=count).ok
turning = Request(request.goals, request.start, start_velocities={{"panda_joint1": 1.0}})
assert planner.plan(turning, scene).ok
assert compiled() == before, compiled() - before
"""


def test_queries_need_no_kernel_beyond_those_of_the_warm_up(planner):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
