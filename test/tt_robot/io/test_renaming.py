"""Robots under other names, and from descriptions."""

from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import CollisionChecker
from tt_robot.io.description.renaming import from_description, with_prefix
from tt_robot.io.description.urdf import Urdf

from support.arms import arm, random_configurations
from support.paths import URDFS


def test_a_prefix_changes_names_and_nothing_else(panda, cell):
    renamed, q = with_prefix(panda, "fer_"), random_configurations(panda, 2000)
    assert (renamed.joint_names[0], renamed.base_link) == ("fer_joint1", "fer_link0")
    assert "fer_arm" in renamed.group_names
    ours, theirs = (CollisionChecker(robot, cell).in_collision(q) for robot in (panda, renamed))
    assert np.array_equal(ours, theirs)
    with pytest.raises(InputError, match="prefix"):
        with_prefix(arm("ur10"), "left_")


def test_a_description_keeps_its_geometry_and_gains_the_limits_that_it_cannot_state():
    gantry, text = arm("gantry"), URDFS["gantry"].read_text()
    strict = gantry.limits.scaled(0.5, 0.1)
    like = replace(gantry, limits=strict)
    described = from_description(text, "", like, srdf="", joint_limits="")
    assert described.spheres.keys() == gantry.spheres.keys()
    assert np.array_equal(described.limits.rates, strict.rates)
    assert np.array_equal(from_description(text, "", arm("fr3")).limits.rates, gantry.limits.rates)
    with pytest.raises(InputError, match=r"^robot_description\.urdf: is not valid XML"):
        from_description("<robot", "", like)


@pytest.mark.parametrize("name", ["fr3", "panda"])
def test_a_description_needs_no_folder_for_its_includes_and_meshes(name):
    described, own = from_description(Urdf(URDFS[name]).portable_text(), "", arm(name)), arm(name)
    assert described.joint_names == own.joint_names
    assert described.spheres.keys() == own.spheres.keys()
