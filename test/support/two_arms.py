"""Two FR3s on one base."""

import functools

import numpy as np

from benchmarks.dual_arm import load_dual_fr3

LEFT, RIGHT = np.arange(14) < 7, np.arange(14) >= 7


@functools.cache
def two_arms(group="dual_fr3_arm"):
    return load_dual_fr3(group)
