"""The sphere hierarchy of one rigid body, and the file that holds a robot's spheres."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tt_core import InputError
from tt_core.support.cache import cached, digest
from tt_core.support.input_limits import EXTENT_M
from tt_core.support.text_files import read_text
from tt_core.support.versioned_files import (
    MALFORMED,
    check_format,
    read_arrays,
    write_arrays,
    write_atomically,
)
from tt_robot.geometry.arrays import Floats, LaneArray
from tt_robot.geometry.kernels.lanes import WIDTH
from tt_robot.geometry.shapes import Shape
from tt_robot.model.sphere_fit import fit_spheres

DEFAULT_TOLERANCE_M = 0.002
_UNUSED_RADIUS = -1e6  # of a lane that holds no sphere, which is then never near anything
_MOST_COARSE, _COARSE_SHARE = 4 * WIDTH, 0.1  # the share is of the bounding radius
_FORMAT, _VERSION = "tt_motion.spheres", 1
_CACHED = "tt_motion.fitted_spheres"  # with a checksum, since a damaged one could miss a contact


@dataclass(frozen=True, eq=False)
class SphereTree:
    """Leaves that enclose a body, in clusters of sixteen, in one bounding sphere.

    A sphere is a row of (x, y, z, radius) in the body's frame.
    """

    leaves: Floats
    tolerance_m: float
    """How far the leaves stand out of the body at most."""

    @classmethod
    def fit(cls, shapes: Sequence[Shape], tolerance_m: float, candidates: int = 4000) -> SphereTree:
        """Enclose the shapes. The result is cached on disk."""
        triangles = np.concatenate([shape.triangles() for shape in shapes])
        source = triangles, tolerance_m, candidates
        return cls(cached_spheres(lambda: fit_spheres(*source), *source), tolerance_m)

    @cached_property
    def bound(self) -> Floats:
        """The sphere around all leaves."""
        return _enclose(self.leaves[None])[0]

    @cached_property
    def clusters(self) -> Floats:
        """The sphere around each group of leaves."""
        return _around_each(self._groups)

    @cached_property
    def cluster_radius_m(self) -> float:
        """The radius of the sphere around all clusters, about the centre of `bound`."""
        apart = np.linalg.norm(self.clusters[:, :3] - self.bound[:3], axis=1)
        return float((apart + self.clusters[:, 3]).max())

    @cached_property
    def packets(self) -> tuple[LaneArray, LaneArray]:
        """Clusters and leaves as `tt_robot.collision.kernels.narrow_phase` reads them."""
        return _packets(self.clusters, self._groups)

    @cached_property
    def coarse_packets(self) -> tuple[LaneArray, LaneArray]:
        """One packet of up to four sections, which enclose all leaves, and a few leaves in each.

        Those few only outline the body. They do not enclose it, so they prove nothing.
        """
        tolerance_m = max(_COARSE_SHARE * self.bound[3], self.tolerance_m)
        groups = _split(_outline(self.leaves, tolerance_m))
        sections = _around_each(groups)
        apart_m = np.linalg.norm(self.leaves[:, None, :3] - sections[:, :3], axis=2)
        needed_m = apart_m + self.leaves[:, 3:]
        owners = (needed_m - sections[:, 3]).argmin(1)
        np.maximum.at(sections[:, 3], owners, needed_m[np.arange(len(owners)), owners])
        return _packets(sections, groups)

    @cached_property
    def _groups(self) -> list[Floats]:
        return _split(self.leaves)


def cached_spheres(fit: Callable[[], Floats], *source: object) -> Floats:
    """Return the spheres that `fit` makes of `source`, from the disk if they are there."""
    return cached(
        f"spheres/{digest(_VERSION, *source)}.safetensors",
        fit,
        lambda path: read_arrays(path, _CACHED, _VERSION)[0]["leaves"],
        lambda leaves, path: write_arrays(path, _CACHED, _VERSION, {"leaves": leaves}, {}),
    )


def _outline(spheres: Floats, tolerance_m: float) -> Floats:
    """Choose the sphere that stands out most from those chosen so far, until none does by much."""
    centres, radii = spheres[:, :3].T.copy(), spheres[:, 3]
    standing_out_m, chosen = np.full(len(spheres), np.inf), [int(radii.argmax())]
    while True:
        apart_m = np.sqrt(np.square(centres - centres[:, chosen[-1], None]).sum(0))
        standing_out_m = np.minimum(standing_out_m, apart_m + radii - radii[chosen[-1]])
        if len(chosen) == _MOST_COARSE or standing_out_m.max() <= tolerance_m:
            return spheres[chosen]
        chosen.append(int(standing_out_m.argmax()))


def _packets(around: Floats, groups: Sequence[Floats]) -> tuple[LaneArray, LaneArray]:
    count = -(-len(groups) // WIDTH)
    clusters, leaves = np.zeros((count * WIDTH, 4)), np.zeros((count * WIDTH, WIDTH, 4))
    clusters[:, 3] = leaves[..., 3] = _UNUSED_RADIUS
    clusters[: len(around)] = around
    for packet, group in zip(leaves, groups, strict=False):
        packet[: len(group)] = group
    return _as_lanes(clusters), _as_lanes(leaves)


def _as_lanes(spheres: Floats) -> LaneArray:
    return np.ascontiguousarray(spheres.reshape(-1, WIDTH, 4).swapaxes(1, 2), np.float32)


def _split(spheres: Floats) -> list[Floats]:
    """Split into clusters along the principal axis. Radius counts, as it loosens a cluster too."""
    if len(spheres) <= WIDTH:
        return [spheres]
    direction = np.linalg.eigh(np.cov(spheres.T))[1][:, -1]
    ordered = spheres[np.argsort(spheres @ direction, kind="stable")]
    half = WIDTH * (-(-len(spheres) // WIDTH) // 2)
    return _split(ordered[:half]) + _split(ordered[half:])


def _around_each(groups: Sequence[Floats]) -> Floats:
    """A sphere around each group of up to sixteen."""
    return _enclose(np.stack([np.resize(group, (WIDTH, 4)) for group in groups]))


def _enclose(groups: Floats) -> Floats:
    """A near-minimal sphere around each group, by shrinking steps toward its farthest point."""
    centres, radii, rows = groups[..., :3], groups[..., 3], np.arange(len(groups))
    centre = centres.mean(1)
    for step in range(3, 60):
        offsets = centres - centre[:, None]
        distances = np.maximum(np.sqrt(np.einsum("gsi,gsi->gs", offsets, offsets)), 1e-12)
        far = rows, (distances + radii).argmax(1)
        centre += offsets[far] * ((1 + radii[far] / distances[far]) / step)[:, None]
    radius = (np.linalg.norm(centres - centre[:, None], axis=2) + radii).max(1)
    return np.column_stack([centre, radius])


def save_spheres(path: Path, trees: Mapping[str, SphereTree]) -> None:
    """Write the leaves of each link as JSON. The levels above are derived again on loading."""
    links = {
        name: {"tolerance": tree.tolerance_m, "spheres": tree.leaves.tolist()}
        for name, tree in trees.items()
    }
    text = json.dumps(
        {"format": _FORMAT, "version": _VERSION, "links": links}, separators=(",", ":")
    )
    write_atomically(path, text.replace("],[", "],\n[").encode() + b"\n")


def load_spheres(path: Path, required_links: Sequence[str] = ()) -> dict[str, SphereTree]:
    """Read what `save_spheres` wrote."""
    try:
        content = json.loads(read_text(path))
        check_format(path, content, _FORMAT, _VERSION)
        trees = {
            name: SphereTree(np.array(link["spheres"], np.float64), float(link["tolerance"]))
            for name, link in content["links"].items()
        }
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: cannot be read as {_FORMAT}: {error}") from error
    for name, tree in trees.items():
        leaves = tree.leaves
        is_sized = leaves.shape[1:] == (4,) and np.abs(leaves).max() <= EXTENT_M.most
        if not is_sized or leaves[:, 3].min() <= 0:
            raise InputError(f"{path}: {name} needs rows of x, y, z and a positive radius")
        if not 0 <= tree.tolerance_m <= 1:
            raise InputError(f"{path}: {name} needs a tolerance of 0 to 1 m")
    if missing := [link for link in required_links if link not in trees]:
        raise InputError(f"{path}: has no spheres for {', '.join(missing)}")
    return trees
