import os
import subprocess
import sys

HELPER = "from tt_core.jit import inline\n\n@inline\ndef helper():\n    return {}\n"
ENTRY = """from demo.kernels.helper import helper
from tt_core.jit import kernel

@kernel
def entry():
    return helper()
"""
PROBE = "from demo.kernels.entry import entry; print(entry(), len(entry.stats.cache_hits))"


def test_a_cached_kernel_does_not_outlive_a_change_to_its_helper(tmp_path):
    kernels = tmp_path / "demo/kernels"
    kernels.mkdir(parents=True)
    (kernels / "entry.py").write_text(ENTRY)

    def result_and_hits(returned, cache="cache"):
        (kernels / "helper.py").write_text(HELPER.format(returned))
        environment = os.environ | {"TT_MOTION_CACHE": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", PROBE]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert result_and_hits(3, cache="demo/kernels/entry.py") == ["3", "0"]  # no folder can be there
