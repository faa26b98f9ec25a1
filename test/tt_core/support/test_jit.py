"""The cache of compiled kernels, from one process to the next."""

import os
import platform
import re
import subprocess
import sys

import pytest

HELPER = "from tt_core.support.jit import inline\n\n@inline\ndef helper():\n    return {}\n"
ENTRY = """from demo.kernels.helper import helper
from tt_core.support.jit import kernel

@kernel
def entry():
    return helper()
"""
PROBE = "from demo.kernels.entry import entry; print(entry(), len(entry.stats.cache_hits))"
ASSEMBLY = """
from tt_core.support.jit import compile_for
from tt_robot.model.kernels.kinematics import FRAME, link_origins, np

compile_for(link_origins, np.empty(0, FRAME), 0, np.empty(12), np.empty((0, 0)))
print(*link_origins.inspect_asm().values())
"""


@pytest.fixture
def result_and_hits(tmp_path):
    kernels = tmp_path / "demo/kernels"
    kernels.mkdir(parents=True)
    (kernels / "entry.py").write_text(ENTRY)

    def run(returned, cache="cache", **settings):
        (kernels / "helper.py").write_text(HELPER.format(returned))
        environment = os.environ | {"TT_MOTION_CACHE": str(tmp_path / cache)} | settings
        command = [sys.executable, "-B", "-c", PROBE]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
        return tuple(map(int, printed.split()))

    return run


def test_a_kernel_outlives_neither_a_change_to_its_helper_nor_damage(result_and_hits, tmp_path):
    assert result_and_hits(1) == (1, 0)
    (entry,) = tmp_path.glob("cache/kernels/*/*")
    entry.write_bytes(entry.read_bytes().replace(b"ELF", b"ELG"))
    assert [result_and_hits(value) for value in (1, 1, 2)] == [(1, 0), (1, 1), (2, 0)]


def test_a_kernel_whose_module_has_moved_is_compiled_again(result_and_hits, tmp_path):
    (tmp_path / "demo/kernels/entry.py").write_text(ENTRY.replace("helper()", "[helper()][0]"))
    result_and_hits(1)
    (tmp_path / "demo/kernels/entry.py").rename(tmp_path / "demo/kernels/moved.py")
    command = [sys.executable, "-B", "-c", PROBE.replace("kernels.entry", "kernels.moved")]
    environment = os.environ | {"TT_MOTION_CACHE": str(tmp_path / "cache")}
    assert subprocess.check_output(command, cwd=tmp_path, env=environment).split() == [b"1", b"0"]


def test_a_cache_that_cannot_be_written_costs_only_time(result_and_hits):
    assert result_and_hits(3, cache="demo/kernels/entry.py") == (3, 0)  # no folder can be there


def test_processors_that_share_a_cache_never_get_each_others_code(result_and_hits):
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert [result_and_hits(1, **cpu)[1] for cpu in ({}, other, {}, other)] == [0, 0, 1, 1]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these are x86 processors")
@pytest.mark.parametrize(
    ("cpu", "features", "register"),
    [
        ("haswell", "+avx2", "ymm"),
        ("skylake-avx512", "+avx512f", "zmm"),
        ("znver4", "+avx512f", "zmm"),
    ],
)
def test_lanes_are_the_widest_registers_that_a_processor_has(cpu, features, register, tmp_path):
    settings = {
        "NUMBA_CPU_NAME": cpu,
        "NUMBA_CPU_FEATURES": features,
        "TT_MOTION_CACHE": str(tmp_path),
    }
    assembly = subprocess.check_output(
        [sys.executable, "-c", ASSEMBLY], env=os.environ | settings, text=True
    )
    assert set(re.findall(r"vfmadd\d+ps\s.*%([xyz]mm)", assembly)) == {register}
