import numpy as np
import pytest

from tt_robot.motion.kernels.limits import limit_usage
from tt_robot.motion.kernels.smoothing import smoothed_steps
from tt_robot.motion.timing import moving_average, spline_in_time


@pytest.mark.parametrize("window", [1, 2, 5])
def test_the_kernel_agrees_with_smoothing_and_measuring_a_trajectory(panda, window):
    samples = panda.rest + np.random.default_rng(0).normal(0, 0.01, (30, 7)).cumsum(0)
    limits = panda.limits.rates, panda.limits.braking
    expected = moving_average(np.pad(samples, ((window + 1,) * 2, (0, 0)), "edge"), window)
    draft = spline_in_time(expected, panda.joint_names, 0.01)
    usage = limit_usage(draft.bezier, draft.time, *limits)[2:].max(1) ** [1, 1 / 2, 1 / 3]
    points, slowing = smoothed_steps(samples, window, 0.01, *limits)
    assert np.allclose(points, expected, rtol=0, atol=1e-14)
    assert slowing == pytest.approx(usage.max())
    assert slowing > 1
