"""Which tip an SRDF gives."""

import pytest

from tt_robot import load_robot


@pytest.mark.parametrize("name", ["fr3", "panda"])
def test_the_built_in_groups(name):
    robot = load_robot(name)
    assert robot.tip_link == f"{name}_link8"
    assert robot.group_names == (f"{name}_arm", f"{name}_manipulator")
    assert robot.rest_positions[f"{name}_finger_joint1"] == 0.04
    hand = load_robot(name, group="hand")
    assert (hand.joint_names, hand.tip_link) == ((f"{name}_finger_joint1",), f"{name}_leftfinger")


@pytest.mark.parametrize("tip", ["fr3_link8", "fr3_hand_tcp"])
def test_the_tip_is_the_given_srdfs(tmp_path, tip):
    srdf = tmp_path / "own.srdf"
    srdf.write_text(
        f"""<robot name="fr3">
          <group name="fr3_hand"><link name="fr3_hand"/><joint name="fr3_finger_joint1"/></group>
          <group name="fr3_arm"><chain base_link="fr3_link0" tip_link="{tip}"/></group>
        </robot>"""
    )
    robot = load_robot("fr3", srdf=srdf)
    assert (robot.tip_link, robot.group_names) == (tip, ("fr3_arm",))
