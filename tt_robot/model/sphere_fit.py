"""Spheres that enclose a surface and stand out of it by no more than a tolerance.

The surface is cut into small triangles, and each must lie wholly inside one sphere, so enclosure
is proven rather than sampled. The spheres are a greedy cover, chosen among large inscribed ones.
"""

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.model.kernels.sphere_fit import deepest_spheres, greedy_cover, uncovered
from tt_robot.model.patches import area_m2, cut, neighbours_together, outward_normals, unit
from tt_robot.model.solid import Solid

_DECIMALS = 5  # as stored; enclosure is proven on the rounded numbers
_MIN_TOLERANCE_M = 5e-4
_EDGE_TOLERANCES = 1.3  # so that a sphere of the tolerance's radius holds any one patch
_FINEST_M, _FINEST_AREA_M2 = 3e-4, 0.02
_INTERIOR_POINTS = 2000
_FIRST_LEAST_GAIN, _SLOW_SHARE = 12, 0.1


class TooManySpheresError(InputError):
    """A fit was given up, as its tolerance is too small for so thin or intricate a body."""


def fit_spheres(
    triangles: Floats,
    tolerance_m: float,
    candidates: int = 4000,
    *,
    fills_cavities: bool = False,
    most_spheres: float = np.inf,
) -> Floats:
    """Fit rows of (x, y, z, radius) around T×3×3 triangles that face outward.

    More `candidates` per round give fewer spheres, and take longer. With `fills_cavities`, a
    housing is taken for solid, which needs far fewer.
    """
    if not tolerance_m >= _MIN_TOLERANCE_M:
        raise InputError(f"the sphere tolerance must be at least {_MIN_TOLERANCE_M} m")
    rng, patches = np.random.default_rng(0), cut(triangles, _EDGE_TOLERANCES * tolerance_m)
    solid = Solid(triangles, tolerance_m, fills_cavities)
    patches = np.concatenate([patches, _interior(triangles, solid, rng)])
    return _cover(patches, solid, tolerance_m, candidates, rng, most_spheres)


def refit_spheres(triangles: Floats, kept: Floats, tolerance_m: float) -> Floats | None:
    """Enclose what the `kept` spheres of a link's fit leave open, and more closely than they did.

    The smaller that part, the closer the fit. Returns all spheres, or None if it is too large.
    """
    bare = neighbours_together(cut(triangles, _EDGE_TOLERANCES * tolerance_m))
    bare = bare[uncovered(kept, bare)]
    finer_m = _FINEST_M * max(area_m2(bare) / _FINEST_AREA_M2, 1) ** 0.5
    if not len(bare) or finer_m > 0.6 * tolerance_m:
        return None
    rng, solid = np.random.default_rng(0), Solid(triangles, tolerance_m, fills_cavities=True)
    patches = np.vstack([cut(bare, _EDGE_TOLERANCES * finer_m), _interior(triangles, solid, rng)])
    return np.vstack([kept, _cover(patches[uncovered(kept, patches)], solid, finer_m, 4000, rng)])


def _interior(triangles: Floats, solid: Solid, rng: np.random.Generator) -> Floats:
    """Points that count as patches too, so that no small obstacle can hide inside a link."""
    corners = triangles.reshape(-1, 3)
    scattered = rng.uniform(corners.min(0), corners.max(0), (_INTERIOR_POINTS, 3))
    return np.tile(scattered[solid.holds(scattered)], 3)


def _cover(
    patches: Floats,
    solid: Solid,
    tolerance_m: float,
    candidates: int,
    rng: np.random.Generator,
    most_spheres: float = np.inf,
) -> Floats:
    patches = neighbours_together(patches)
    chosen, pool, least_gain = [], np.empty((0, 4)), _FIRST_LEAST_GAIN
    while len(patches):
        origins = _random_rows(patches, candidates, rng)
        pool = np.concatenate([pool[-candidates:], _propose(origins, solid, tolerance_m, rng)])
        sample = _random_rows(patches, 3 * candidates, rng)
        # On a sample, a small gain is mostly luck; such patches wait for a later round.
        taken = pool[greedy_cover(pool, sample, 1 if len(sample) == len(patches) else least_gain)]
        if not len(taken):
            taken = pool[greedy_cover(pool, origins, 1)]
        if (is_left := uncovered(taken, patches)).all():  # float32 misled the choice
            is_left = uncovered(taken := _around_each(origins, tolerance_m), patches)
        if is_left.mean() > 1 - _SLOW_SHARE:  # no large spheres are to be had, as in a thin sheet
            least_gain = max(least_gain // 2, 1)
        chosen.append(taken)
        if sum(map(len, chosen)) > most_spheres:
            raise TooManySpheresError(f"it takes more than {most_spheres} spheres")
        patches = patches.compress(is_left, axis=0)
    return np.concatenate(chosen)


def _random_rows(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    return rows if len(rows) <= count else rows[np.sort(rng.choice(len(rows), count, False))]


def _propose(patches: Floats, solid: Solid, tolerance_m: float, rng: np.random.Generator) -> Floats:
    """Propose one candidate sphere for each patch, which holds that patch."""
    # Tilting the inward normal lets a patch beside an edge find a sphere on the edge's bisector.
    tilt = rng.normal(size=(len(patches), 3)) * rng.uniform(0, 0.5, (len(patches), 1))
    rays = np.hstack([patches, unit(tilt - outward_normals(patches))])
    spheres = deepest_spheres(solid.surface, rays, solid.thickness_m, tolerance_m)
    outside = ~solid.holds(spheres[:, :3].copy())
    spheres[outside] = _around_each(patches[outside], tolerance_m)
    return spheres.round(_DECIMALS)


def _around_each(patches: Floats, tolerance_m: float) -> Floats:
    middles = patches.reshape(-1, 3, 3).mean(1)
    return np.column_stack([middles, np.full(len(patches), tolerance_m)]).round(_DECIMALS)
