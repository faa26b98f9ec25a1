"""What a single command loads, and what it compiles ahead."""

import json
import subprocess
import sys

import pytest

from support.paths import CELL, REACH

SCRIPT = """
import atexit, gc, json, sys
from tt_cli.main import main

def report():
    import numba
    from ttgo_planner.precompile import kernel_calls

    kernels = (one for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher)
    used = {(one.__name__, types) for one in kernels for types in one.signatures}
    calls = kernel_calls(solves_ik=True, plans_motion=sys.argv[1] == "plan")
    listed = {(call[0].__name__, tuple(map(numba.typeof, call[1:]))) for call in calls}
    unlisted = sorted(name for name, _ in used - listed)
    print(json.dumps({"modules": list(sys.modules), "used": len(used), "unlisted": unlisted}))

gc.freeze = lambda: None  # frozen objects cannot be listed
atexit.register(report)
main()
"""


@pytest.mark.parametrize(
    "arguments",
    [["plan"], ["plan", "--stages", "ttgo"], ["ik", "--solutions", "3"]],
    ids=" ".join,
)
def test_a_query_needs_no_slow_import_and_only_the_precompiled_kernels(planner, arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments, CELL, REACH]
    report = json.loads(subprocess.check_output(command).splitlines()[-1])
    assert not {"torch", "trimesh", "scipy.linalg", "viser"} & set(report["modules"])
    assert report["used"] > 5
    assert report["unlisted"] == []
