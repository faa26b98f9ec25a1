"""Planning groups: which joints move together, and at which links they end."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from tt_core import InputError
from tt_robot.io.description.urdf import Urdf
from tt_robot.model.joint import Joint


@dataclass(frozen=True)
class Group:
    """Independent joints, arm by arm and from the base outward, and the last link of each arm."""

    joint_names: tuple[str, ...]
    tip_links: tuple[str, ...]

    @property
    def tip_link(self) -> str:
        """The first arm's last link."""
        return self.tip_links[0]

    def without(self, joint_names: Collection[str]) -> Group:
        """The group with these joints held."""
        return Group(tuple(n for n in self.joint_names if n not in joint_names), self.tip_links)


def chain_to(urdf: Urdf, tip_link: str, base_link: str | None = None) -> Group:
    """The group between two links; by default from the root."""
    drivers = (j.driver for j in _joints_to(urdf, tip_link, base_link) if j.kind != "fixed")
    return Group(tuple(dict.fromkeys(drivers)), (tip_link,))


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


def listed_group(urdf: Urdf, members: Sequence[Joint]) -> Group:
    """The group of these joints, which come each after its parent's. It may branch."""
    moving = [joint for joint in members if joint.is_independent]
    # A finger that mimics the one beside it is a branch, and not the tip.
    forks = {joint.parent for joint in moving}
    ends = [j for j in members if j.is_independent or j.kind == "fixed" or j.parent not in forks]
    tips = [
        [end.child for end in ends if leads_to(urdf, last, end.child)][-1]
        for last in _outermost(urdf, [joint.child for joint in moving])
    ]
    return _ordered(urdf, [joint.name for joint in moving], tips or [ends[-1].child])


def union(urdf: Urdf, parts: Sequence[Group], grippers: Sequence[Group] = ()) -> Group:
    """The joints of all parts and grippers. A part that carries another, as a rail, has no tip."""
    names = [name for group in (*parts, *grippers) for name in group.joint_names]
    tips = _outermost(urdf, [tip for group in parts or grippers for tip in group.tip_links])
    moved = [tip for tip in tips if set(names) & set(chain_to(urdf, tip).joint_names)]
    return _ordered(urdf, names, moved or tips)


def _ordered(urdf: Urdf, names: Sequence[str], tips: Sequence[str]) -> Group:
    on_chains = [name for tip in tips for name in chain_to(urdf, tip).joint_names if name in names]
    return Group(tuple(dict.fromkeys([*on_chains, *names])), tuple(tips))


def _outermost(urdf: Urdf, links: Iterable[str]) -> list[str]:
    """The links that carry none of the others."""
    unique = list(dict.fromkeys(links))
    carrying = {joint.parent for link in unique for joint in _joints_to(urdf, link)}
    return [link for link in unique if link not in carrying]


def leads_to(urdf: Urdf, link: str, other: str) -> bool:
    """Whether `other` is `link`, or lies beyond it."""
    return any(joint.child == link for joint in _joints_to(urdf, other))


def _joints_to(urdf: Urdf, tip_link: str, base_link: str | None = None) -> list[Joint]:
    leading_to = {joint.child: joint for joint in urdf.joints.values()}
    chain: list[Joint] = []
    link, base_link = tip_link, base_link or urdf.root_link
    while link != base_link:
        if link not in leading_to:
            raise InputError(f"{urdf.name} has no chain from {base_link} to a link {tip_link}")
        chain.insert(0, leading_to[link])
        link = chain[0].parent
    return chain
