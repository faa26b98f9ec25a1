"""How far the robot's parts move between two configurations, against the padding that they keep."""

import numpy as np

from tt_robot.collision.bodies import Bodies, pack_bodies, self_padding_shares
from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.model.kinematics import Kinematics


def beyond_padding(checker: CollisionChecker, q_checked: Floats, q_actual: Floats) -> str | None:
    """Say which part is farther from its checked pose than the scene's `min_padding_m` covers.

    If there is none, and `q_checked` keeps that padding, the robot touches nothing at `q_actual`.
    A scene without that padding promises nothing, and gives None.
    """
    if not (padding_m := checker.scene.min_padding_m):
        return None
    attachments = tuple(checker.scene.attachments.items())
    bodies = pack_bodies(checker.robot, checker.kinematics, attachments)
    count, pairs = len(bodies.names), checker.model.pairs["bodies"]
    covered_m = padding_m * np.append(np.ones(count), self_padding_shares(checker.model))
    if (checker.model.reach @ np.abs(q_actual - q_checked) <= covered_m).all():
        return None
    moved_m = _displacements_m(bodies, checker.kinematics, pairs, np.array([q_checked, q_actual]))
    if (moved_m <= covered_m).all():
        return None
    row = int((moved_m - covered_m).argmax())
    names = [bodies.names[b] for b in ([row] if row < count else pairs[row - count])]
    return (
        f"{', relative to '.join(names)}{',' * (row >= count)} is up to {1e3 * moved_m[row]:.1f} mm"
        f" off, and the padding covers {1e3 * covered_m[row]:.1f} mm"
    )


def _displacements_m(bodies: Bodies, kinematics: Kinematics, pairs: Floats, q: Floats) -> Floats:
    """Bound how far any point of each body moves, and then of each pair's first past its second."""
    before, after = np.stack([kinematics.pose(q, link) for link in bodies.links], 1)
    spheres = np.array([tree.bound for tree in bodies.trees])
    centres = np.einsum("bij,bj->bi", before[:, :, :3], spheres[:, :3]) + before[:, :, 3]
    motions = after @ np.linalg.inv(before)
    first, second = pairs.T
    moved = np.append(np.arange(len(spheres)), first)
    steps = np.concatenate([motions, np.linalg.inv(motions[second]) @ motions[first]]) - np.eye(4)
    shifts_m = np.linalg.norm(np.einsum("bij,bj->bi", steps, centres[moved]), axis=1)
    chords = np.linalg.norm(steps[:, :3, :3], axis=(1, 2)) / np.sqrt(2)  # of a unit radius
    return shifts_m + chords * spheres[moved, 3]
