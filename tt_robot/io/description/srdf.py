"""Planning groups, rest state and allowed contacts: from an SRDF, or from the URDF alone."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.xml_files import number, read_xml, text
from tt_robot.model.joint import Joint


@dataclass(frozen=True)
class Group:
    """The independent joints of a serial chain, from the base outward, and its last link."""

    joint_names: tuple[str, ...]
    tip_link: str


@dataclass(frozen=True)
class Srdf:
    """The content of an SRDF. The default instance stands for a robot that has none."""

    groups: dict[str, Group] = field(default_factory=dict)
    """The groups that are serial chains, by name."""
    rest_positions: dict[str, float] = field(default_factory=dict)
    allowed_pairs: frozenset[frozenset[str]] = frozenset()
    world_frame: str = "world"
    distant_pairs: frozenset[frozenset[str]] = frozenset()
    """The allowed pairs that were found never to meet within the URDF's ranges."""

    @classmethod
    def load(cls, path: Path, urdf: Urdf) -> Srdf:
        """Read the file. Each joint's rest position is the first that a `<group_state>` gives."""
        root = read_xml(path, urdf.substitutions)
        rest: dict[str, float] = {}
        with blamed_on(path):
            groups = {text(one, "name"): _read_group(one, urdf) for one in root.findall("group")}
            for state in root.findall("group_state/joint"):
                if joint := urdf.joints.get(text(state, "name")):
                    rest.setdefault(joint.name, joint.check_position(number(state, "value")))
            disabled = root.findall("disable_collisions")
            pairs = _link_pairs(disabled)
            distant = pairs - _link_pairs([e for e in disabled if e.get("reason") != "Never"])
        mount = root.find("virtual_joint")
        world = "world" if mount is None else mount.get("parent_frame", "world")
        chains = {name: group for name, group in groups.items() if group}
        return cls(chains, rest, pairs, world, distant)


def chain_to(urdf: Urdf, tip_link: str, base_link: str | None = None) -> Group:
    """The group between two links; by default from the root."""
    leading_to = {joint.child: joint for joint in urdf.joints.values()}
    chain: list[Joint] = []
    link, base_link = tip_link, base_link or urdf.root_link
    while link != base_link:
        if link not in leading_to:
            raise InputError(f"{urdf.name} has no chain from {base_link} to a link {tip_link}")
        chain.insert(0, leading_to[link])
        link = chain[0].parent
    drivers = (joint.driver for joint in chain if joint.kind != "fixed")
    return Group(tuple(dict.fromkeys(drivers)), tip_link)


def trunk(urdf: Urdf) -> Group:
    """The arm of a robot without groups: from the root to where the fingers branch off."""
    joints = list(urdf.joints.values())
    moves_beyond: set[str] = set()
    for joint in reversed(joints):
        if joint.kind != "fixed" or joint.child in moves_beyond:
            moves_beyond.add(joint.parent)
    link = urdf.root_link
    while True:
        onward = [joint for joint in joints if joint.parent == link]
        if link in moves_beyond:
            onward = [j for j in onward if j.kind != "fixed" or j.child in moves_beyond]
        if len(onward) != 1:
            return chain_to(urdf, link)
        link = onward[0].child


def _link_pairs(elements: list[Element]) -> frozenset[frozenset[str]]:
    return frozenset(frozenset((text(one, "link1"), text(one, "link2"))) for one in elements)


def _read_group(element: Element, urdf: Urdf) -> Group | None:
    if (chain := element.find("chain")) is not None:
        return chain_to(urdf, text(chain, "tip_link"), text(chain, "base_link"))
    names = {text(member, "name") for member in element if member.tag in ("joint", "link")}
    members = [j for j in urdf.joints.values() if j.name in names or j.child in names]
    if not members or element.find("group") is not None:
        return None
    listed = {joint.name for joint in members if joint.is_independent}
    # A finger that mimics the one beside it is a branch, and not the tip.
    forks = {joint.parent for joint in members if joint.is_independent}
    tip = [j for j in members if j.is_independent or j.kind == "fixed" or j.parent not in forks][-1]
    on_chain = tuple(name for name in chain_to(urdf, tip.child).joint_names if name in listed)
    return Group(on_chain, tip.child) if len(on_chain) == len(listed) else None
