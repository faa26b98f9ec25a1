"""Planning groups, rest state and allowed contacts, from an SRDF.

`disable_collisions`, `disable_default_collisions` and `enable_collisions` are read. They exempt
links from each other, and never from obstacles.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot.io.description.groups import Group, chain_to, leads_to, listed_group, trunk, union
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.fields import listing
from tt_robot.io.parsing.xml_files import number, read_xml, text

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Srdf:
    """The content of an SRDF. The default instance stands for a robot that has none."""

    groups: dict[str, Group] = field(default_factory=dict)
    """The groups that have any link of the robot, by name."""
    rest_positions: dict[str, float] = field(default_factory=dict)
    allowed_pairs: frozenset[frozenset[str]] = frozenset()
    world_frame: str = "world"
    distant_pairs: frozenset[frozenset[str]] = frozenset()
    """The allowed pairs that were found never to meet within the URDF's ranges."""
    default_group: str | None = None
    """The longest single chain, or else the largest group."""

    @classmethod
    def load(cls, path: Path, urdf: Urdf) -> Srdf:
        """Read the file. Each joint's rest position is the first that a `<group_state>` gives."""
        root = read_xml(path, urdf.substitutions)
        rest: dict[str, float] = {}
        with blamed_on(path):
            reader = _GroupReader(root, urdf)
            groups = {name: group for name in reader.elements if (group := reader.read(name))}
            for state in root.findall("group_state/joint"):
                if joint := urdf.joints.get(text(state, "name")):
                    rest.setdefault(joint.name, joint.check_position(number(state, "value")))
            disabled = root.findall("disable_collisions")
            distant = _link_pairs(disabled) - _link_pairs(
                [one for one in disabled if one.get("reason") != "Never"]
            )
            pairs = _link_pairs(disabled) | _allowed_by_default(root, urdf, path)
        mount = root.find("virtual_joint")
        world = "world" if mount is None else mount.get("parent_frame", "world")
        default = max(groups, key=lambda name: reader.rank(name, groups[name]), default=None)
        return cls(groups, rest, pairs, world, distant, default)

    def choose_group(self, urdf: Urdf, wanted: str | None) -> Group:
        """The group that a name stands for: a group's, a tip link's, or several with commas."""
        if not wanted:
            group = self.groups[self.default_group] if self.default_group else trunk(urdf)
        elif wanted in self.groups or "," not in wanted:
            group = self._named_group(urdf, wanted)
        else:
            group = union(urdf, [self._named_group(urdf, one.strip()) for one in wanted.split(",")])
        if not group.joint_names:
            raise InputError(
                f"{urdf.path}: no joint moves {group.tip_link}; name a tip link as group, or"
                " several with commas between them"
            )
        return group

    def _named_group(self, urdf: Urdf, name: str) -> Group:
        if name in self.groups:
            return self.groups[name]
        if name in {joint.child for joint in urdf.joints.values()}:
            return chain_to(urdf, name)
        raise InputError(f"{name!r} is neither a link nor one of the groups {list(self.groups)}")


class _GroupReader:
    """Resolves groups, which may be made of chains, joints, links and other groups."""

    def __init__(self, root: Element, urdf: Urdf) -> None:
        self.elements = {text(one, "name"): one for one in root.findall("group")}
        self._urdf = urdf
        self._grippers = {one.get("group") for one in root.findall("end_effector")}
        self._passive = {text(one, "name") for one in root.findall("passive_joint")}
        self._read: dict[str, Group | None] = {}

    def read(self, name: str, inside: tuple[str, ...] = ()) -> Group | None:
        """The named group, or None if it is empty. `inside` are the groups that led to it."""
        if name in inside:
            raise InputError(f"group {name} contains itself")
        if name not in self._read:
            self._read[name] = self._resolve(self.elements[name], (*inside, name))
        return self._read[name]

    def rank(self, name: str, group: Group) -> tuple[bool, bool, int]:
        """Orders groups by how well they serve as the default."""
        is_chain = len(group.tip_links) == 1 and self.elements[name].find("group") is None
        is_arm = is_chain and (name not in self._grippers or len(group.joint_names) > 3)
        return bool(group.joint_names), is_arm, len(group.joint_names)

    def _resolve(self, element: Element, path: tuple[str, ...]) -> Group | None:
        urdf, grippers = self._urdf, list[Group]()
        parts = [
            chain_to(urdf, text(chain, "tip_link"), text(chain, "base_link"))
            for chain in element.findall("chain")
        ]
        chain_tips = [part.tip_link for part in parts]
        for name in (text(one, "name") for one in element.findall("group")):
            if name not in self.elements:  # MoveIt drops such a group too, and keeps the others
                _log.warning("group %s is left out, as there is no group %s", path[-1], name)
                return None
            if part := self.read(name, path):
                (grippers if name in self._grippers else parts).append(part)
        names = {text(member, "name") for member in element if member.tag in ("joint", "link")}
        members = [j for j in urdf.joints.values() if j.name in names or j.child in names]
        # Fingers are listed beside a chain so that RViz draws them, and not to be planned.
        members = [j for j in members if not any(leads_to(urdf, t, j.parent) for t in chain_tips)]
        if members:
            listed = listed_group(urdf, members)
            known = {name for part in parts for name in part.joint_names}
            if not parts or not known.issuperset(listed.joint_names):
                parts.append(listed)
        return union(urdf, parts, grippers).without(self._passive) if parts or grippers else None


def _allowed_by_default(root: Element, urdf: Urdf, path: Path) -> frozenset[frozenset[str]]:
    """The pairs of `<disable_default_collisions>`, less those of `<enable_collisions>`."""
    exempt = [text(one, "link") for one in root.findall("disable_default_collisions")]
    if solid := [link for link in exempt if link in urdf.solid_links]:
        _log.warning(
            "%s: %s: still kept clear of obstacles and held objects, unlike in MoveIt, unless the"
            " scene allows the contact",
            *(path, listing(solid)),
        )
    pairs = frozenset(frozenset((a, b)) for a in exempt for b in urdf.link_names if a != b)
    return pairs - _link_pairs(root.findall("enable_collisions"))


def _link_pairs(elements: list[Element]) -> frozenset[frozenset[str]]:
    return frozenset(frozenset((text(one, "link1"), text(one, "link2"))) for one in elements)
