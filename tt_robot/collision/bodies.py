"""The robot's links and attached objects, packed for the collision kernels."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import HELD_SHAPES
from tt_core.support.loading_time import loading
from tt_robot.collision.held_spheres import attachment_spheres
from tt_robot.collision.kernels.capsules import CAPSULE, NO_CAPSULES, CapsuleModel
from tt_robot.collision.kernels.model import BODY, PAIR, TABLE_CELLS, CollisionModel
from tt_robot.collision.pair_tables import with_new_tables, with_tables_of
from tt_robot.geometry.arrays import Floats, aligned
from tt_robot.geometry.kernels.shapes import NO_SURFACES, SHAPE
from tt_robot.geometry.transforms import flatten_pose, transform_points, transform_spheres
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.motion_bounds import frame_reach, per_variable
from tt_robot.model.robot import Robot
from tt_robot.model.spheres import SphereTree
from tt_robot.problem.scene import Attachment

_ARM_LEVER_M = 1.0  # the summed levers of the joints between two bodies that need all the padding


@dataclass(frozen=True, eq=False)
class Bodies:
    """The parts that can collide, in the order of `model.bodies`."""

    names: tuple[str, ...]
    links: tuple[str, ...]
    """The link that each body is, or is attached to."""
    trees: tuple[SphereTree, ...]
    model: CollisionModel
    """The model in an empty world, without the pairs that the robot itself allows."""
    guard: CapsuleModel


@functools.lru_cache(maxsize=32)
def pack_bodies(
    robot: Robot, kinematics: Kinematics, attachments: tuple[tuple[str, Attachment], ...]
) -> Bodies:
    """Pack the links and attachments. It is cached, as they change less often than the world."""
    with loading():  # the robot at rest is part of its own model, and of no query
        at_rest = _bodies_at_rest(robot)
    if kinematics.held == robot.kinematics().held and not attachments:
        return at_rest
    bodies = _without_tables(robot, kinematics, attachments)
    return replace(bodies, model=with_tables_of(at_rest.model, bodies.model))


def self_padding_shares(model: CollisionModel) -> Floats:
    """The share of the least padding that each pair of bodies keeps.

    A wrist's links are always close, but an error in the joints between them moves them little.
    """
    return np.minimum(model.reach[len(model.bodies) :].sum(1) / _ARM_LEVER_M, 1.0)


@functools.lru_cache(maxsize=32)
def _bodies_at_rest(robot: Robot) -> Bodies:
    bodies = _without_tables(robot, robot.kinematics(), ())
    return replace(bodies, model=with_new_tables(bodies.model))


def _without_tables(
    robot: Robot, kinematics: Kinematics, attachments: tuple[tuple[str, Attachment], ...]
) -> Bodies:
    bodies = [(link, link, tree) for link, tree in robot.spheres.items()]
    allowed = set(robot.allowed_pairs)
    with blamed_on("the robot"):
        HELD_SHAPES.check(sum(len(attachment.shapes) for _, attachment in attachments))
    for name, attachment in attachments:
        if name in robot.link_names:
            raise InputError(f"the attached object {name} has the name of a link")
        bodies.append((name, attachment.link, attachment_spheres(attachment)))
        allowed.update(frozenset((name, link)) for link in attachment.touch_links)
    names, links, trees = zip(*bodies, strict=True)

    rows, reaches, first = [], [], 0
    for link, tree in zip(links, trees, strict=True):
        frame, T_frame_link = kinematics.mount(link)
        end = first + len(tree.packets[0])
        sizes = tree.bound[:3], tree.bound[3], tree.cluster_radius_m
        rows.append((flatten_pose(T_frame_link), *sizes, frame, first, end))
        first = end + 1
        reaches.append(frame_reach(kinematics, frame, transform_spheres(T_frame_link, tree.leaves)))
    records = np.array(rows, BODY)
    # Bodies on one frame never move against each other, so no motion could change their contact.
    # The smaller body comes first: its bounding sphere rules out more of the other's clusters.
    pairs = [
        (a, b)
        for a, b in itertools.combinations(np.argsort(records["radius"], kind="stable"), 2)
        if records["frame"][a] != records["frame"][b]
        and frozenset((names[a], names[b])) not in allowed
    ]
    reaches += [_relative_reach(reaches[a], reaches[b]) for a, b in pairs]
    packets = [one for tree in trees for one in (tree.packets, tree.coarse_packets)]
    clusters, leaves = zip(*packets, strict=True)
    model = CollisionModel(
        frames=kinematics.frames,
        bodies=records,
        clusters=aligned(np.concatenate(clusters)),
        leaves=aligned(np.concatenate(leaves)),
        pairs=np.array([(pair, -1, (0, 0), 0, 0) for pair in pairs], PAIR),
        tables=np.empty((0, TABLE_CELLS, TABLE_CELLS), np.float32),
        reach=per_variable(kinematics, reaches).astype(np.float32),
        shapes=np.empty(0, SHAPE),
        surfaces=NO_SURFACES,
        margins=np.empty((2, len(names), 0), np.float32),
        start_region=np.zeros((2, len(robot.joint_names))),
        guard=NO_CAPSULES,
    )
    return Bodies(names, links, trees, model, _pack_capsules(robot, kinematics))


def _pack_capsules(robot: Robot, kinematics: Kinematics) -> CapsuleModel:
    if not robot.capsules:
        return NO_CAPSULES
    proximal, rows, reaches = robot.capsules.proximal, [], []
    for number, capsule in enumerate((*proximal, *robot.capsules.distal)):
        frame, T_frame_link = kinematics.mount(capsule.link)
        centre = transform_points(T_frame_link, np.array(capsule.centre_m))
        axis, half_m = T_frame_link[:3, :3] @ capsule.axis, capsule.length_m / 2
        own = [k for k, other in enumerate(proximal) if other.arm == capsule.arm]
        partners = (0, 0) if number < len(proximal) else (own[0], own[-1] + 1)
        rows.append((centre, axis, half_m, capsule.radius_m, frame, capsule.arm, partners))
        reaches.append(frame_reach(kinematics, frame, np.array([[*centre, half_m]])))
    records, reach = (
        np.array(rows, CAPSULE),
        np.zeros((robot.capsules.arms, len(robot.joint_names))),
    )
    for record, own_reach in zip(records, reaches, strict=True):
        pairs = [_relative_reach(reaches[k], own_reach) for k in range(*record["partners"])]
        reach[record["arm"]] = np.vstack(
            [reach[record["arm"]], per_variable(kinematics, pairs)]
        ).max(0)
    return CapsuleModel(records, reach, np.empty((0, sum(reach.shape) + 1)))


def _relative_reach(a: Floats, b: Floats) -> Floats:
    """Bounds on a pair's relative motion. A frame that carries both bodies adds nothing."""
    return np.where((a > 0) & (b > 0), 0, a + b)
