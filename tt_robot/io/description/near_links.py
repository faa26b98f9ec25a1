"""Closer spheres where two links pass each other by a millimetre, as in many a wrist.

The usual spheres would see a contact there, and so bar a good part of the arm's range.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tt_robot.collision.checker import CollisionChecker
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import inverse, transform_spheres
from tt_robot.io.description.link_spheres import link_triangles
from tt_robot.io.description.urdf import Urdf
from tt_robot.model.robot import Robot
from tt_robot.model.sphere_fit import refit_spheres
from tt_robot.model.spheres import SphereTree, cached_spheres

_SAMPLES, _LEAST_SHARE, _MOST_PER_PAIR = 1500, 0.015, 100
_MARGIN_M = 0.001  # for the configurations between the samples


def with_near_links_refitted(robot: Robot, urdf: Urdf) -> Robot:
    """The robot with closer spheres wherever a contact is often within their tolerance."""
    links, trees = list(robot.spheres), dict(robot.spheres)
    layout = np.array([robot.kinematics().mount(link)[1] for link in links])
    allowed = sorted(sorted(pair) for pair in robot.allowed_pairs)
    source = robot.fingerprint, links, layout, allowed, robot.limits.reachable
    leaves = (tree.leaves for tree in trees.values())
    rows = cached_spheres(lambda: _refitted(robot, urdf), "near links", *source, *leaves)
    for number in np.unique(rows[:, 0]).astype(int):
        own, link = rows[rows[:, 0] == number, 1:].copy(), links[number]
        trees[link] = SphereTree(own, trees[link].tolerance_m)
    return replace(robot, spheres=trees) if len(rows) else robot


def _refitted(robot: Robot, urdf: Urdf) -> Floats:
    """All spheres of the links that change, each after the number of its link."""
    rows, links = [np.empty((0, 5))], list(robot.spheres)
    for link, is_near in _leaves_in_doubtful_contact(robot).items():
        tree = robot.spheres[link]
        leaves = refit_spheres(link_triangles(urdf, link), tree.leaves[~is_near], tree.tolerance_m)
        if leaves is not None:
            rows.append(np.column_stack([np.full(len(leaves), links.index(link)), leaves]))
    return np.concatenate(rows)


def _leaves_in_doubtful_contact(robot: Robot) -> dict[str, NDArray[np.bool_]]:
    checker, trees, kinematics = CollisionChecker(robot), robot.spheres, robot.kinematics()
    lower, upper = np.nan_to_num(robot.limits.reachable, posinf=np.pi, neginf=-np.pi)
    samples = np.random.default_rng(0).uniform(lower, upper, (_SAMPLES, len(lower)))
    doubtful = defaultdict(list)
    for q in samples[checker.in_collision(samples)]:
        for one in checker.contacts(q):
            if -one.clearance_m < trees[one.body].tolerance_m + trees[one.other].tolerance_m:
                doubtful[one.body, one.other].append(q)
    marks: dict[str, NDArray[np.bool_]] = {}
    for (a, b), configurations in doubtful.items():
        if len(configurations) < _LEAST_SHARE * _SAMPLES:
            continue
        for q in configurations[:_MOST_PER_PAIR]:
            T_b_a = inverse(kinematics.pose(q, b)) @ kinematics.pose(q, a)
            for link, near in zip((a, b), _near_leaves(trees[a], trees[b], T_b_a), strict=True):
                marks.setdefault(link, np.zeros(len(trees[link].leaves), bool))[near] = True
    return marks


def _near_leaves(a: SphereTree, b: SphereTree, T_b_a: Floats) -> list[NDArray[np.intp]]:
    leaves, clusters = (transform_spheres(T_b_a, level) for level in (a.leaves, a.clusters))
    close = _are_near(clusters, b.clusters)
    of_a = np.flatnonzero(_are_near(leaves, b.clusters[close.any(0)]).any(1))
    of_b = np.flatnonzero(_are_near(b.leaves, clusters[close.any(1)]).any(1))
    near = _are_near(leaves[of_a], b.leaves[of_b])
    return [of_a[near.any(1)], of_b[near.any(0)]]


def _are_near(a: Floats, b: Floats) -> NDArray[np.bool_]:
    squared = np.square(a[:, :3]).sum(1)[:, None] + np.square(b[:, :3]).sum(1)
    return squared - 2 * a[:, :3] @ b[:, :3].T < np.square(a[:, 3:] + b[:, 3] + _MARGIN_M)
