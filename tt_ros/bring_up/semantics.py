"""The SRDF of a launch, built in or the user's, fitted to the arm that runs."""

from collections.abc import Mapping
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import xacro

from tt_ros.bring_up.arms import ROBOT_TYPES, Arm
from tt_ros.bring_up.descriptions import model_of, read_as_nodes_do, substitutions
from tt_ros.bring_up.files import shared, temporary_file

_BASE = "link0"


def built_in_semantics(arm: Arm, has_hand: bool) -> str:
    """Our SRDF, with the name and the root link of the arm's description."""
    path = str(shared(f"config/{model_of(arm.robot)}.srdf.xacro"))
    text = xacro.process_file(path, mappings={"hand": str(has_hand).lower()}).toxml()
    root = ElementTree.fromstring(_for_prefix(text, path, arm.prefix))
    root.set("name", arm.name)
    for mount in root.findall("virtual_joint"):
        mount.set("child_link", arm.root_link)
    return ElementTree.tostring(root, encoding="unicode")


def own_semantics(
    path: str, prefix: str, has_hand: bool = True, values: Mapping[str, str] | None = None
) -> str:
    """An SRDF or its xacro, which gets the argument `hand`. A lone arm's names get `prefix`.

    Franka's xacro is not given the prefix, since its versions take that in different forms.
    `values` are the launch arguments.
    """
    given = substitutions(values or {})
    given["xacro_args"].insert(0, f"hand:={str(has_hand).lower()}")
    return _for_prefix(read_as_nodes_do("srdf", path=path, **given), path, prefix)


def _for_prefix(semantics: str, path: str, prefix: str) -> str:
    root = ElementTree.fromstring(semantics)
    names = (name for element in root.iter() for name in element.attrib.values())
    stated = {name.removesuffix(_BASE) for name in names if name.endswith(_BASE)}
    if stated and prefix not in stated:
        if len(stated) > 1 or "" in stated:
            bases = ", ".join(sorted(one + _BASE for one in stated))
            raise ValueError(f"srdf:={path} has {bases}, but not this arm's {prefix}{_BASE}")
        _rename(root, stated.pop(), prefix)
    return ElementTree.tostring(root, encoding="unicode")


def file_for_nodes(values: Mapping[str, str]) -> str:
    """The `srdf` argument for our nodes, which read it before they rename a built-in robot."""
    path, robot, prefix = values["srdf"], values["robot"], values["prefix"]
    if not path or not prefix or robot not in ROBOT_TYPES.values():
        return path
    prefix = prefix if values["urdf"] else f"{model_of(robot)}_"
    return temporary_file(own_semantics(path, prefix, values=values))


def arm_groups(semantics: str) -> list[str]:
    """The groups that a chain's solver can serve: no end effectors, and no unions of groups."""
    root = ElementTree.fromstring(semantics)
    hands = {effector.get("group") for effector in root.findall("end_effector")}
    return [
        group.get("name", "")
        for group in root.findall("group")
        if group.get("name") not in hands
        and group.find("group") is None
        and (len(group.findall("chain")) == 1 or len(group.findall("joint")) > 2)
    ]


def fixed_mount(semantics: str) -> tuple[str, str] | None:
    """The world frame and the link that the SRDF fixes to it, if it does."""
    mount = ElementTree.fromstring(semantics).find("virtual_joint[@type='fixed']")
    return None if mount is None else (mount.get("parent_frame", ""), mount.get("child_link", ""))


def _rename(root: Element, old: str, new: str) -> None:
    for element in root.findall(".//*"):
        for key, name in element.items():
            if name.startswith(old):
                element.set(key, new + name.removeprefix(old))
