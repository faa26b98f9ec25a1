"""Spheres that enclose a surface and stand out of it by no more than a tolerance.

The surface is cut into small triangles, and each must lie wholly inside one sphere, so enclosure
is proven rather than sampled. The spheres are a greedy cover, chosen among large inscribed ones.
"""

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.geometry.kernels.shapes import box_tree
from tt_robot.model.kernels.sphere_fit import deepest_spheres, greedy_cover, lie_inside, uncovered

_DECIMALS = 5  # as stored; enclosure is proven on the rounded numbers
_MIN_TOLERANCE_M = 5e-4
_MAX_PATCHES = 4_000_000
_INTERIOR_POINTS = 2000


def fit_spheres(triangles: Floats, tolerance_m: float, candidates: int = 4000) -> Floats:
    """Fit rows of (x, y, z, radius) around T×3×3 triangles that face outward.

    More `candidates` per round give fewer spheres, and take longer.
    """
    if not tolerance_m >= _MIN_TOLERANCE_M:
        raise InputError(f"the sphere tolerance must be at least {_MIN_TOLERANCE_M} m")
    rng = np.random.default_rng(0)
    nodes, faces = box_tree(triangles), triangles.reshape(-1, 9)
    corners = triangles.reshape(-1, 3)
    # Interior points count as patches too, so that no small obstacle can hide inside a link.
    scattered = rng.uniform(corners.min(0), corners.max(0), (_INTERIOR_POINTS, 3))
    interior = np.tile(scattered[lie_inside(faces, scattered)], 3)
    patches = np.concatenate([_cut(triangles, 1.3 * tolerance_m).reshape(-1, 9), interior])

    chosen, pool = [], np.empty((0, 4))
    while len(patches):
        origins = _random_rows(patches, candidates, rng)
        pool = np.concatenate(
            [pool[-candidates:], _propose(origins, faces, nodes, tolerance_m, rng)]
        )
        sample = _random_rows(patches, 3 * candidates, rng)
        # On a sample, a small gain is mostly luck; such patches wait for a later round.
        taken = greedy_cover(pool, sample, 1 if len(sample) == len(patches) else 12)
        if not taken.any():
            taken = greedy_cover(pool, origins, 1)
        chosen.append(pool[taken])
        patches = patches[uncovered(pool[taken], patches)]
    return np.concatenate(chosen)


def _random_rows(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    return rows if len(rows) <= count else rows[np.sort(rng.choice(len(rows), count, False))]


def _propose(
    patches: Floats, faces: Floats, nodes: Records, tolerance_m: float, rng: np.random.Generator
) -> Floats:
    """Propose one candidate sphere for each patch, which holds that patch."""
    a, b, c = patches[:, :3], patches[:, 3:6], patches[:, 6:]
    # Tilting the inward normal lets a patch beside an edge find a sphere on the edge's bisector.
    tilt = rng.normal(size=a.shape) * rng.uniform(0, 0.5, (len(a), 1))
    directions = _unit(_unit(np.cross(c - a, b - a)) + tilt)
    thickness = 2.0 * float(nodes[0]["half_size"].min())
    spheres = deepest_spheres(nodes, np.hstack([patches, directions]), thickness, tolerance_m)
    outside = ~lie_inside(faces, spheres[:, :3].copy())
    spheres[outside, :3], spheres[outside, 3] = ((a + b + c) / 3)[outside], tolerance_m
    return spheres.round(_DECIMALS)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)


def _cut(triangles: Floats, max_edge_m: float) -> Floats:
    """Halve longest edges until none is longer than `max_edge_m`."""
    done, size = [], np.ptp(triangles, axis=(0, 1)).max()
    while len(triangles):
        edges = np.square(triangles - np.roll(triangles, -1, axis=1)).sum(2)
        small = edges.max(1) <= max_edge_m**2
        done.append(triangles[small])
        rows, first = np.flatnonzero(~small), edges.argmax(1)[~small]
        if 2 * len(rows) + sum(map(len, done)) > _MAX_PATCHES:
            raise InputError(
                f"a surface about {size:.3g} m across is too large for its sphere tolerance; "
                "raise the tolerance, or check that the mesh is in metres"
            )
        a, b, c = (triangles[rows, (first + k) % 3] for k in range(3))
        middle = (a + b) / 2
        triangles = np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    return np.concatenate(done)
