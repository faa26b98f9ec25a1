import math

import numpy as np
import pytest
import torch

from tt_core import InputError
from tt_tasks import PushBottle
from tt_tasks.slider import Slider

SQUARE = Slider.square(0.2)
TOUCHING = -0.1 - SQUARE.pusher_radius_m


def pushed(state, move, slider=SQUARE):
    return slider.push(*(torch.tensor([row], dtype=torch.float64) for row in (state, move)))[0]


def test_a_push_through_the_centre_only_translates():
    after = pushed([TOUCHING - 0.05, 0, 0, 0, 0], [0.15, 0])
    assert after.tolist() == pytest.approx([TOUCHING + 0.1, 0, 0.1, 0, 0])


def test_a_pusher_cannot_pull():
    assert pushed([TOUCHING, 0, 0, 0, 0], [-0.1, 0.1])[2:].tolist() == [0, 0, 0]


@pytest.mark.parametrize("slip", [0.0, 5.0, -5.0])
def test_a_small_push_follows_the_limit_surface_and_the_friction_cone(slip):
    y, depth = 0.02, 1e-6
    vx, vy, turn = pushed([TOUCHING, y, 0, 0, 0], [depth, slip * depth])[2:].tolist()
    assert turn * SQUARE.gyration_m**2 == pytest.approx(TOUCHING * vy - y * vx, rel=1e-3)
    assert vx - turn * y == pytest.approx(depth, rel=1e-3)
    if slip:
        assert vy / vx == pytest.approx(math.copysign(SQUARE.friction, slip))
    else:
        assert vy + turn * TOUCHING == pytest.approx(0, abs=1e-3 * depth)


def test_pushing_is_the_same_in_any_frame():
    turn, shift = np.exp(0.7j), 0.3 - 0.2j
    pusher, move = -0.15 + 0.05j, 0.12 + 0.02j
    plain = pushed([pusher.real, pusher.imag, 0, 0, 0], [move.real, move.imag])
    pusher, move = pusher * turn + shift, move * turn
    moved = pushed([pusher.real, pusher.imag, shift.real, shift.imag, 0.7], [move.real, move.imag])
    assert abs(plain[4]) > 0.1
    assert moved[4] == pytest.approx(plain[4] + 0.7)
    assert complex(*moved[2:4]) == pytest.approx(complex(*plain[2:4]) * turn + shift)


def test_gaps_equal_those_to_a_sampled_outline_and_no_push_enters_it():
    slider, rng = PushBottle.slider, np.random.default_rng(0)
    states = torch.tensor([[0.15, 0, 0, 0, 0.3]], dtype=torch.float64).repeat(100, 1)
    for _ in range(20):
        toward = 0.2 * (states[:, 2:4] - states[:, :2])
        states = slider.push(states, toward + torch.from_numpy(rng.normal(0, 0.03, (100, 2))))
    corners = np.array(slider.corners_m) @ [1, 1j]
    outline = np.linspace(corners, np.roll(corners, 1), 500).ravel()
    x, y, object_x, object_y, yaw = states.numpy().T
    local = (x - object_x + 1j * (y - object_y)) * np.exp(-1j * yaw)
    expected = np.abs(local[:, None] - outline).min(1) - slider.pusher_radius_m
    assert slider.gap_m(states).numpy() == pytest.approx(expected, abs=1e-5)
    assert -0.002 < expected.min() < 1e-4


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="finite"):
        pushed([1, 0, 0, 0, 0], [math.inf, 0])
    with pytest.raises(InputError, match="gyration"):
        Slider([(0, 0)], gyration_m=0)
