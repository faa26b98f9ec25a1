"""Lookups in lanes, whose code depends on the processor."""

import os
import subprocess
import sys

import llvmlite.binding
import pytest

SCRIPT = """
import numba, numpy as np
from tt_robot.geometry.kernels.lanes import load_span, store_span
from tt_robot.geometry.kernels.lookups import permute

@numba.njit
def permuted(values, sources):
    store_span(values, 0, permute(load_span(values, 0), load_span(sources, 0)))
    return values

rng = np.random.default_rng(0)
for values, sources in zip(rng.random((20, 16), np.float32), rng.integers(16, size=(20, 16))):
    assert (permuted(values.copy(), sources.astype(np.float32)) == values[sources]).all()
"""


@pytest.mark.parametrize("feature", ["avx512f", "avx2", None])
def test_permute_takes_each_lane_from_its_source(feature):
    if feature and not llvmlite.binding.get_host_cpu_features().get(feature):
        pytest.skip(f"this processor lacks {feature}")
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": f"+{feature}" if feature else ""}
    subprocess.run([sys.executable, "-c", SCRIPT], env=os.environ | target, check=True)
