"""Groups of subgroups and chains, allowed contacts by default, and robots without an SRDF."""

from xml.etree.ElementTree import ElementTree

import pytest

from tt_core import InputError
from tt_robot import CollisionChecker, load_robot
from tt_robot.io.parsing.xml_files import read_xml
from tt_robot.resources import bundled

# A rail carries two arms of two joints each, and the left one has a jaw.
PARTS = [
    ("rail", "prismatic", "floor", "carriage", "0 0 0.1"),
    ("l1", "revolute", "carriage", "l_upper", "0 0.2 0.2"),
    ("r1", "revolute", "carriage", "r_upper", "0 -0.2 0.2"),
    ("l2", "revolute", "l_upper", "l_lower", "0.3 0 0"),
    ("r2", "revolute", "r_upper", "r_lower", "0.3 0 0"),
    ("l_flange", "fixed", "l_lower", "l_tool", "0.1 0 0"),
    ("grip", "prismatic", "l_tool", "jaw", "0.1 0 0"),
]
GROUPS = """
<group name="track"><joint name="rail"/></group>
<group name="left"><chain base_link="carriage" tip_link="l_tool"/></group>
<group name="right"><joint name="r1"/><joint name="r2"/></group>
<group name="gripper"><joint name="grip"/></group>
<end_effector name="hand" group="gripper" parent_link="l_tool"/>
"""
LEFT, RIGHT = ("l1", "l2"), ("r1", "r2")


@pytest.fixture
def urdf(tmp_path):
    ball = '<collision><geometry><sphere radius="0.02"/></geometry></collision>'
    body = "".join(
        f'<link name="{child}">{ball}</link><joint name="{name}" type="{kind}">'
        f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}"/><axis xyz="0 0 1"/>'
        '<limit lower="-1" upper="1" velocity="1"/></joint>'
        for name, kind, parent, child, xyz in PARTS
    )
    (path := tmp_path / "twin.urdf").write_text(f'<robot><link name="floor"/>{body}</robot>')
    return path


def loaded(urdf, semantics, group=None):
    urdf.with_suffix(".srdf").write_text(f"<robot>{GROUPS}{semantics}</robot>")
    return load_robot(urdf, group=group)


def of(*names):
    return "".join(f'<group name="{name}"/>' for name in names)


@pytest.mark.parametrize(
    ("members", "joints", "tips"),
    [
        (of("left", "track"), ("rail", *LEFT), ("l_tool",)),
        (of("right") + '<joint name="rail"/>', ("rail", *RIGHT), ("r_lower",)),
        (of("right", "left"), (*RIGHT, *LEFT), ("r_lower", "l_tool")),
        (of("track", "both"), ("rail", *LEFT, *RIGHT), ("l_tool", "r_lower")),
        (
            '<chain base_link="carriage" tip_link="l_tool"/><joint name="rail"/><link name="jaw"/>',
            ("rail", *LEFT),
            ("l_tool",),
        ),
        (of("gripper", "left"), (*LEFT, "grip"), ("l_tool",)),
        (
            '<chain base_link="floor" tip_link="l_tool"/>'
            '<chain base_link="floor" tip_link="r_upper"/>',
            ("rail", *LEFT, "r1"),
            ("l_tool", "r_upper"),
        ),
        (
            "".join(f'<joint name="{name}"/>' for name in ("l1", "r1", "l2", "l_flange")),
            ("r1", *LEFT),
            ("r_upper", "l_tool"),
        ),
    ],
)
def test_a_group_has_the_joints_and_tips_of_its_members(urdf, members, joints, tips):
    more = f'<group name="it">{members}</group><group name="both">{of("left", "right")}</group>'
    robot = loaded(urdf, more, "it")
    assert (robot.joint_names, robot.tip_links) == (joints, tips)
    assert "it" in robot.group_names


def test_the_default_group_is_a_single_chain(urdf):
    assert loaded(urdf, f"""<group name="all">{of("track", "left")}</group>""").joint_names == LEFT


def test_wrong_groups_are_named(urdf, caplog):
    with pytest.raises(InputError, match="group a contains itself"):
        loaded(urdf, f'<group name="a">{of("b")}</group><group name="b">{of("a")}</group>')
    with pytest.raises(InputError, match="'a' is neither"):
        loaded(urdf, f'<group name="a">{of("left", "rihgt")}</group>', "a")
    assert "there is no group rihgt" in caplog.text


def test_a_passive_joint_is_held(urdf):
    assert loaded(urdf, '<passive_joint name="l1"/>', "left").joint_names == ("l2",)


def test_a_link_is_matched_with_its_arms_tip(urdf):
    robot = loaded(urdf, "", "track, left, right")
    assert [robot.tip_of(link) for link in ("jaw", "r_upper")] == ["l_tool", "r_lower"]


def test_a_link_that_is_exempt_by_default_is_checked_only_where_enabled(urdf, caplog):
    robot = loaded(
        urdf,
        '<disable_default_collisions link="r_lower"/>'
        '<enable_collisions link1="jaw" link2="r_lower"/>'
        '<enable_collisions link1="r_lower" link2="l_tool"/>'
        '<disable_collisions link1="l_tool" link2="r_lower"/>',
        "left,right",
    )
    pairs = [{c.body, c.other} for c in CollisionChecker(robot).contacts([0] * 4, within_m=5)]
    assert [pair for pair in pairs if "r_lower" in pair] == [{"jaw", "r_lower"}]
    assert {"jaw", "r_upper"} in pairs
    assert "r_lower: still kept clear of obstacles" in caplog.text


def test_without_an_srdf_the_guessed_group_is_told(urdf, caplog):
    assert load_robot(urdf, group="l_tool,r_lower").joint_names == ("rail", *LEFT, *RIGHT)
    assert "--group" not in caplog.text
    load_robot(urdf)
    assert "the planned joints are rail, and the tip is carriage; `--group LINK`" in caplog.text


@pytest.mark.parametrize(("links", "is_allowed"), [((1, 2), True), ((5, 7), False)])
def test_only_joined_links_may_touch_without_the_srdfs_leave(tmp_path, caplog, links, is_allowed):
    pair = {f"fr3_link{number}" for number in links}
    root = read_xml(bundled("config/fr3.srdf.xacro"))
    for entry in root.findall("disable_collisions"):
        if {entry.get("link1"), entry.get("link2")} == pair:
            root.remove(entry)
    ElementTree(root).write(tmp_path / "lacking.srdf")
    assert (pair in load_robot("fr3", srdf=tmp_path / "lacking.srdf").allowed_pairs) == is_allowed
    assert ("fr3_link1 and fr3_link2 always touch" in caplog.text) == is_allowed
