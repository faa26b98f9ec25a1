"""The clearance margin under both of its names."""

import inspect
import pickle
from dataclasses import fields, replace

import pytest

from tt_core import InputError
from ttmpc_controller import ControllerOptions

NAMES = "clearance_margin_m", "berth_m"


@pytest.mark.parametrize("first", NAMES)
@pytest.mark.parametrize("second", NAMES)
def test_either_name_sets_and_replaces_the_margin(first, second):
    options = ControllerOptions(**{first: 0.2})
    assert options.clearance_margin_m == options.berth_m == 0.2
    assert replace(options, samples=8).clearance_margin_m == 0.2
    assert replace(options, **{second: 0.1}) == ControllerOptions()
    assert replace(options, **{second: 0.0}).clearance_margin_m == 0
    assert pickle.loads(pickle.dumps(options)) == options
    with pytest.raises(InputError, match=f"{second} .*must be 0 to 1"):
        replace(options, **{second: 2.0})


def test_the_arguments_are_the_fields_in_order_and_then_the_plain_name():
    names = [field.name for field in fields(ControllerOptions)]
    assert list(inspect.signature(ControllerOptions).parameters) == [*names, "clearance_margin_m"]


@pytest.mark.parametrize("name", NAMES)
def test_the_repr_that_names_stored_checkpoints_is_fixed(name):
    assert repr(ControllerOptions(**{name: 0.2})) == (
        "ControllerOptions(period_s=0.02, samples=64, horizon=20, horizon_step_s=0.08, "
        "sampler='poe', noise=0.12, detours=16, detour_speed=1.2, temperature=0.05, berth_m=0.2, "
        "velocity_scale=1.0, acceleration_scale=1.0, patience_s=1.0, give_up_s=4.0, lead_periods=3)"
    )
