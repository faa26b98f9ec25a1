"""The mass distribution of a rigid body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Shape

_LEAST_VOLUME_M3 = 1e-12


@dataclass(frozen=True, eq=False)
class Inertia:
    """A pseudo-inertia matrix, the integral of (p, 1)(p, 1)ᵀ over the mass, in some frame.

    In this form, bodies add as matrices, and a change of frame is one product.
    """

    moments: Floats

    @classmethod
    def about_centre(cls, mass_kg: float, tensor_kg_m2: Floats) -> Inertia:
        """The inertia of a body in a frame at its centre of mass."""
        moments = np.diag([0.0, 0.0, 0.0, mass_kg])
        moments[:3, :3] = np.trace(tensor_kg_m2) / 2 * np.eye(3) - tensor_kg_m2
        return cls(moments)

    @classmethod
    def of_shapes(cls, shapes: Sequence[Shape], mass_kg: float) -> Inertia:
        """The inertia of a mass that is spread evenly through some shapes."""
        moments = np.sum([_volume_moments(shape.facets()) for shape in shapes], axis=0)
        return cls(moments * (mass_kg / moments[3, 3]))

    @property
    def mass_kg(self) -> float:
        """The body's mass."""
        return float(self.moments[3, 3])

    @property
    def parameters(self) -> Floats:
        """The mass, its first moment, and the inertia tensor about the origin: 13 numbers."""
        second = self.moments[:3, :3]
        tensor = np.trace(second) * np.eye(3) - second
        return np.concatenate([[self.mass_kg], self.moments[:3, 3], tensor.ravel()])

    def moved(self, T_new_old: Floats) -> Inertia:
        """The same body in another frame."""
        return Inertia(T_new_old @ self.moments @ T_new_old.T)

    def __add__(self, other: Inertia) -> Inertia:
        return Inertia(self.moments + other.moments)


def _volume_moments(triangles: Floats) -> Floats:
    """Sum over the tetrahedra between each triangle and the middle of them all.

    Their volumes count without sign, so an open or wrongly wound mesh still gives a solid.
    """
    middle = np.broadcast_to(triangles.mean((0, 1)), (len(triangles), 1, 3))
    volumes = np.abs(np.linalg.det(triangles - middle)) / 6 + _LEAST_VOLUME_M3
    corners = np.pad(np.hstack([triangles, middle]), ((0, 0), (0, 0), (0, 1)), constant_values=1)
    sums = corners.sum(1)
    products = np.einsum("tci,tcj->tij", corners, corners) + np.einsum("ti,tj->tij", sums, sums)
    return np.tensordot(volumes, products, 1) / 20
