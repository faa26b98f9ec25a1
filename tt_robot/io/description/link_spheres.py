"""The spheres of a robot's links: fitted to its collision geometry, or read from a file."""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tt_core import InputError
from tt_core.jobs.executors import core_count
from tt_core.support.errors import blamed_on
from tt_robot.geometry.arrays import Floats
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.fields import listing
from tt_robot.model.patches import area_m2
from tt_robot.model.sphere_fit import TooManySpheresError, fit_spheres
from tt_robot.model.spheres import DEFAULT_TOLERANCE_M, SphereTree, cached_spheres, load_spheres

_LARGE_AREA_M2, _LOOSEST_M = 1.0, 0.01
_MOST_SPHERES = 6000
_NOTEWORTHY_M = 0.005
_MOST_THREADS = 4  # a large link takes some hundred megabytes
_log = logging.getLogger(__name__)


def fit_links(urdf: Urdf, tolerance_m: float | None = None) -> Mapping[str, SphereTree]:
    """The spheres of each link that has collision geometry.

    The default tolerance is 2 mm, and up to 10 mm for a link that is large or of thin sheets.
    """
    surfaces = {link: link_triangles(urdf, link) for link in urdf.solid_links}
    areas_m2 = {link: area_m2(triangles) for link, triangles in surfaces.items()}

    def fit(link: str) -> SphereTree:
        with blamed_on(f"{urdf.path}: link {link}"):
            if tolerance_m is None:
                return _fit_by_default(surfaces[link], areas_m2[link])
            return SphereTree(_leaves(surfaces[link], tolerance_m), tolerance_m)

    threads = ThreadPoolExecutor(min(core_count(), _MOST_THREADS))
    try:
        largest_first = sorted(surfaces, key=areas_m2.__getitem__, reverse=True)
        fits = {link: threads.submit(fit, link) for link in largest_first}
        title = f"Fitting spheres to {urdf.name} (once)"
        finished = as_completed(fits.values())
        for done in tqdm(finished, title, len(fits), leave=False, unit="link", delay=0.5):
            done.result()
    finally:
        threads.shutdown(cancel_futures=True)
    trees = {link: fits[link].result() for link in surfaces}
    loose = {
        link: one.tolerance_m for link, one in trees.items() if one.tolerance_m > _NOTEWORTHY_M
    }
    if loose and tolerance_m is None:
        _log.warning(
            "%s: %s: large or thin, so kept clear by up to %g mm; `ttmotion spheres --tolerance`"
            " fits more closely",
            *(urdf.path, listing(loose), 1e3 * max(loose.values())),
        )
    return trees


def spheres_from_file(path: Path, urdf: Urdf) -> dict[str, SphereTree]:
    """One arm's file also serves its copies: `link1` stands for `left_link1` and `right_link1`."""
    links, stored, trees = urdf.link_names, load_spheres(path), dict[str, SphereTree]()
    for name, tree in stored.items():
        copies = [link for link in links if link.endswith(f"_{name}") and link not in stored]
        if name not in links and not copies:
            raise InputError(f"{path}: {urdf.name} has no link {name}")
        trees |= dict.fromkeys([name] if name in links else copies, tree)
    if missing := [link for link in urdf.solid_links if link not in trees]:
        raise InputError(f"{path}: has no spheres for {', '.join(missing)}")
    return trees


def link_triangles(urdf: Urdf, link: str) -> Floats:
    """A link's collision geometry as T×3×3 triangles that face outward."""
    with np.errstate(invalid="ignore", divide="ignore"):  # trimesh, on a part without volume
        return np.concatenate([shape.triangles() for shape in urdf.collision_shapes(link)])


def _fit_by_default(triangles: Floats, surface_m2: float) -> SphereTree:
    tolerance_m = round(DEFAULT_TOLERANCE_M * max(surface_m2 / _LARGE_AREA_M2, 1) ** 0.5, 4)
    while tolerance_m < _LOOSEST_M:
        if len(leaves := _leaves(triangles, tolerance_m, _MOST_SPHERES)):
            return SphereTree(leaves, tolerance_m)
        tolerance_m *= 2
    return SphereTree(_leaves(triangles, _LOOSEST_M), _LOOSEST_M)


def _leaves(triangles: Floats, tolerance_m: float, most: float = np.inf) -> Floats:
    """The spheres, or none if they would be too many. The cache remembers that too."""

    def fit() -> Floats:
        try:
            return fit_spheres(triangles, tolerance_m, fills_cavities=True, most_spheres=most)
        except TooManySpheresError:
            return np.empty((0, 4))

    return cached_spheres(fit, "link", triangles, tolerance_m, most)
