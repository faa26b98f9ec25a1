"""Which points, among those too sparse for the voxels, belong to a real surface or line."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tt_robot.geometry.arrays import Floats

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

MAX_SPACING_M = 0.15
"""In the workspace, a point with no neighbour this near is speckle whatever it lines up with."""
_SHORT_LINK_M, _LONG_LINK_M = 0.032, 0.045  # a chain of long ones needs twice the points
_CLUSTER_NEIGHBOURS = 6
_LINE, _SURFACE = (1, 4), (2, 12)  # dimensions, and the neighbours that are fitted
_THICKNESS = 0.17  # deviation off the fit, as a share of the largest along it
_LEAST_FITTING = 5  # linked points that must all fit, since single ones do so by chance
_GAP_REACH = 1.5  # times a point's spacing, which takes in the diagonals of a grid


def sparse_structure(
    points: Floats, supported: Mask, min_points: int, max_spacing_m: float = MAX_SPACING_M
) -> tuple[Mask, Floats]:
    """The real points, and as N×2×3 the neighbouring pairs of them on a line or surface.

    Those that are `supported` are known to be real. So are chains of `min_points` with short links,
    and points farther apart that lie on a line or a surface together with their neighbours.
    """
    tree, pairs = KDTree(points, balanced_tree=False), [np.empty((0, 2), np.int64)]
    real = supported | _in_clusters(tree, supported, min_points)
    doubtful = np.flatnonzero(~real)
    for dimensions, count in _LINE, _SURFACE:
        if len(doubtful) and len(points) > count:
            members, links = _fitted(tree, doubtful, dimensions, count, min_points, max_spacing_m)
            real[members] = True
            pairs.append(links)
    return real, points[np.concatenate(pairs)]


def points_between(pairs: Floats, step_m: float) -> Floats:
    """Points on the segment between each pair, at most `step_m` apart, without its ends."""
    spans = pairs[:, 1] - pairs[:, 0]
    counts = np.maximum(np.ceil(np.linalg.norm(spans, axis=1) / step_m).astype(np.int64) - 1, 0)
    pair = np.repeat(np.arange(len(pairs)), counts)
    number = np.arange(len(pair)) - (counts.cumsum() - counts)[pair] + 1
    return pairs[pair, 0] + (number / (counts[pair] + 1))[:, None] * spans[pair]


def _in_clusters(tree: KDTree, supported: Mask, min_points: int) -> Mask:
    asked = np.flatnonzero(~supported)
    gaps_m, neighbours = tree.query(
        tree.data[asked], _CLUSTER_NEIGHBOURS + 1, distance_upper_bound=_LONG_LINK_M
    )
    real = np.zeros(tree.n, np.bool_)
    for link_m, least in (_SHORT_LINK_M, min_points), (_LONG_LINK_M, 2 * min_points):
        rows, columns = np.nonzero(gaps_m <= link_m)
        real |= _group_sizes(tree.n, asked[rows], neighbours[rows, columns]) >= least
    return real


def _fitted(
    tree: KDTree,
    doubtful: Indices,
    dimensions: int,
    count: int,
    min_points: int,
    max_spacing_m: float,
) -> tuple[Indices, Indices]:
    """The points that lie on a line or a surface with `count` neighbours, and their short links."""
    asked = np.unique(tree.query(tree.data[doubtful], count + 1)[1])
    gaps_m, neighbours = tree.query(tree.data[asked], count + 1)
    offsets = tree.data[neighbours]
    offsets -= offsets.mean(1, keepdims=True)
    variances = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)[:, ::-1]
    fits, radii_m = np.zeros(tree.n, np.bool_), np.zeros(tree.n)
    fits[asked] = variances[:, dimensions] < _THICKNESS**2 * variances[:, 0]
    fits[asked] &= gaps_m[:, 1] <= max_spacing_m
    radii_m[asked] = gaps_m[:, -1]
    # Links must be mutual, since a stray point has a surface's points for its neighbours too.
    rows, columns = np.nonzero(fits[asked, None] & (gaps_m <= 1.001 * radii_m[neighbours]))
    first, second = asked[rows], neighbours[rows, columns]
    both = fits[second]
    sizes = _group_sizes(tree.n, first[both], second[both])
    kept = sizes[first] >= max(min_points, _LEAST_FITTING)
    is_short = gaps_m[rows, columns] <= _GAP_REACH * np.minimum(gaps_m[rows, 2], max_spacing_m)
    return second[kept], np.column_stack([first, second])[kept & is_short]


def _group_sizes(count: int, first: Indices, second: Indices) -> Indices:
    """For each of `count` points, how many the links connect it to, itself included."""
    links = coo_array((np.ones(len(first), np.bool_), (first, second)), (count, count))
    labels = connected_components(links, directed=False)[1]
    return np.bincount(labels)[labels]
