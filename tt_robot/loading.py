"""Assemble a `Robot` from its files."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tt_core import InputError
from tt_core.errors import blamed_on
from tt_robot.collision import CollisionChecker
from tt_robot.limits import JointLimits
from tt_robot.reading.documents import read_yaml
from tt_robot.reading.fields import Field, listing
from tt_robot.resources import BUILT_IN_ROBOTS, bundled
from tt_robot.robot import Robot
from tt_robot.spheres import DEFAULT_TOLERANCE_M, SphereTree, load_spheres
from tt_robot.srdf import Group, Srdf, chain_to, trunk
from tt_robot.urdf import Urdf

_CONTACT_SAMPLES = 50
_log = logging.getLogger(__name__)


def load_robot(
    name_or_urdf: str | Path,
    *,
    srdf: str | Path | None = None,
    joint_limits: str | Path | None = None,
    spheres: str | Path | None = None,
    group: str | None = None,
) -> Robot:
    """Load `panda`, `fr3`, or any serial arm's URDF or xacro.

    Files that are not given are looked for beside it, as NAME.srdf, NAME.joint_limits.yaml and
    NAME.spheres.json. Without a sphere file, spheres are fitted to the collision geometry, once.
    `group` is an SRDF group or a tip link; the default is the longest chain.
    """
    if name_or_urdf in BUILT_IN_ROBOTS:
        urdf_file, folder = bundled(f"urdf/{name_or_urdf}.urdf.xacro"), bundled("config")
    else:
        urdf_file, folder = Path(name_or_urdf), Path(name_or_urdf).parent
        if not urdf_file.is_file():
            choices = ", ".join(BUILT_IN_ROBOTS)
            raise InputError(f"robot {name_or_urdf} is neither a file nor one of {choices}")

    def companion(given: str | Path | None, *endings: str) -> Path | None:
        stem = urdf_file.name.removesuffix(".xacro").removesuffix(".urdf")
        beside = (folder / f"{stem}.{ending}" for ending in endings)
        return Path(given) if given else next(filter(Path.is_file, beside), None)

    urdf = Urdf(urdf_file)
    srdf_file = companion(srdf, "srdf", "srdf.xacro")
    semantics = Srdf.load(srdf_file, urdf) if srdf_file else Srdf()
    arm = _choose_group(urdf, semantics, group)
    limits_file = companion(joint_limits, "joint_limits.yaml")
    overrides = read_yaml(limits_file) if limits_file else Field(None, str(urdf_file))
    spheres_file = companion(spheres, "spheres.json")
    robot = Robot(
        name=urdf.name,
        base_link=urdf.root_link,
        tip_link=arm.tip_link,
        joint_names=arm.joint_names,
        limits=JointLimits.read(
            [urdf.joints[name] for name in arm.joint_names], urdf.joints, overrides
        ),
        joints=urdf.joints,
        rest_positions={
            name: semantics.rest_positions.get(name, min(max(0.0, joint.lower), joint.upper))
            for name, joint in urdf.joints.items()
            if joint.is_independent
        },
        spheres=load_spheres(spheres_file, urdf.solid_links) if spheres_file else fit_links(urdf),
        allowed_pairs=semantics.allowed_pairs,
        group_names=tuple(
            name for name, one in semantics.groups.items() if one.joint_names == arm.joint_names
        ),
        world_frame=semantics.world_frame,
    )
    if strangers := robot.spheres.keys() - set(robot.link_names):
        raise InputError(f"{spheres_file}: {urdf.name} has no link {min(strangers)}")
    if not robot.spheres:
        raise InputError(f"{urdf_file}: has no collision geometry, so no motion could be checked")
    if unchecked := [link for link in urdf.visible_links if link not in robot.spheres]:
        _log.warning("%s: %s: no collision geometry, so not checked", urdf_file, listing(unchecked))
    return robot if srdf_file else replace(robot, allowed_pairs=_unavoidable_contacts(robot))


def fit_links(urdf: Urdf, tolerance_m: float = DEFAULT_TOLERANCE_M) -> Mapping[str, SphereTree]:
    """The spheres of each link that has collision geometry."""
    links = tqdm(urdf.solid_links, f"Fitting spheres to {urdf.name}", delay=1.0, leave=False)
    trees = {}
    for link in links:
        shapes = urdf.collision_shapes(link)
        with blamed_on(f"{urdf.path}: link {link}"):
            trees[link] = SphereTree.fit(shapes, tolerance_m)
    return trees


def _choose_group(urdf: Urdf, srdf: Srdf, wanted: str | None) -> Group:
    if wanted in srdf.groups:
        group = srdf.groups[wanted]
    elif wanted in {joint.child for joint in urdf.joints.values()}:
        group = chain_to(urdf, str(wanted))
    elif wanted:
        raise InputError(f"{wanted!r} is neither a link nor one of the groups {list(srdf.groups)}")
    else:
        group = max(srdf.groups.values(), key=lambda g: len(g.joint_names), default=trunk(urdf))
    if not group.joint_names:
        raise InputError(f"{urdf.path}: no joint moves {group.tip_link}; name a tip link as group")
    return group


def _unavoidable_contacts(robot: Robot) -> frozenset[frozenset[str]]:
    """In place of an SRDF: links across one joint, and links that touch in every sample."""
    kinematics = robot.kinematics()
    frame_of = {link: kinematics.mount(link)[0] for link in robot.spheres}
    nearest_solid: dict[str, str | None] = {robot.base_link: None}
    for joint in robot.joints.values():
        solid = joint.parent in frame_of
        nearest_solid[joint.child] = joint.parent if solid else nearest_solid[joint.parent]
    adjacent = {frozenset((link, up)) for link in frame_of if (up := nearest_solid[link])}
    lower, upper = np.nan_to_num(robot.limits.reachable, posinf=np.pi, neginf=-np.pi)
    samples = np.random.default_rng(0).uniform(lower, upper, (_CONTACT_SAMPLES, len(lower)))
    checker = CollisionChecker(replace(robot, allowed_pairs=frozenset(adjacent)))
    touching = [{frozenset((c.body, c.other)) for c in checker.contacts(q)} for q in samples]
    return frozenset(adjacent | set.intersection(*touching))
