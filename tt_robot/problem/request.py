"""Motion requests and their constraints, in the robot's base frame and in SI units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Box, Cylinder, Shape, Sphere
from tt_robot.geometry.transforms import checked_pose, make_pose
from tt_robot.problem.scene import Attachment

DEFAULT_TIME_LIMIT_S = 5.0


@dataclass(frozen=True)
class JointConstraint:
    """A joint at a position, or within a range about it."""

    joint: str
    position: float
    tolerance_below: float = 0.0
    tolerance_above: float = 0.0

    def __post_init__(self) -> None:
        if not (math.isfinite(self.position) and self.tolerance_below >= 0 <= self.tolerance_above):
            raise InputError(f"{self.joint} needs a finite position and no negative tolerance")


@dataclass(frozen=True, eq=False)
class PositionConstraint:
    """A point of a link, at `offset` from its origin, inside a box, cylinder or sphere."""

    link: str
    region: Shape
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not isinstance(self.region, Box | Cylinder | Sphere):
            raise InputError("a position's region must be a box, a cylinder or a sphere")
        if len(self.offset) != 3 or not all(map(math.isfinite, self.offset)):
            raise InputError(f"an offset must be three finite numbers, not {self.offset}")


@dataclass(frozen=True, eq=False)
class OrientationConstraint:
    """A link turned like `target`, whose translation is ignored. A tolerance of π frees an axis.

    As in MoveIt, tolerances bound the intrinsic XYZ Euler angles from the target to the link; or,
    given `rotation_vector_axes`, the rotation vector's components along that frame's axes.
    """

    link: str
    target: Floats
    tolerance_rad: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation_vector_axes: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", checked_pose(self.target, "an orientation's target"))
        if len(self.tolerance_rad) != 3 or not all(t >= 0 for t in self.tolerance_rad):
            raise InputError(f"need three tolerances, none negative, not {self.tolerance_rad}")


@dataclass(frozen=True, eq=False)
class Constraints:
    """Conditions that hold together: one goal, or the constraints along a path."""

    joints: Sequence[JointConstraint] = ()
    positions: Sequence[PositionConstraint] = ()
    orientations: Sequence[OrientationConstraint] = ()

    @classmethod
    def at_joints(cls, positions: Mapping[str, float]) -> Constraints:
        """Constrain these joints to these positions, and leave the others free."""
        return cls([JointConstraint(name, float(value)) for name, value in positions.items()])

    @classmethod
    def at_position(cls, link: str, position: ArrayLike, tolerance_m: float = 0.0) -> Constraints:
        """Constrain a link's origin to a point, and leave its orientation free."""
        return cls(
            positions=[PositionConstraint(link, Sphere(tolerance_m, pose=make_pose(position)))]
        )

    @classmethod
    def at_pose(
        cls,
        link: str,
        T_base_link: ArrayLike,
        tolerance_m: float = 0.0,
        tolerance_rad: tuple[float, ...] = (0.0, 0.0, 0.0),
    ) -> Constraints:
        """Constrain a link to a pose."""
        turned = OrientationConstraint(link, np.asarray(T_base_link), tolerance_rad)
        return cls.at_position(link, turned.target[:3, 3], tolerance_m) & cls(orientations=[turned])

    def __and__(self, other: Constraints) -> Constraints:
        return Constraints(
            (*self.joints, *other.joints),
            (*self.positions, *other.positions),
            (*self.orientations, *other.orientations),
        )

    def __bool__(self) -> bool:
        return bool(self.joints or self.positions or self.orientations)


@dataclass(frozen=True, eq=False)
class Request:
    """A request to move from `start` to rest at any one of `goals`."""

    goals: Sequence[Constraints]
    start: Mapping[str, float] = field(default_factory=dict)
    """The start positions by joint. Those left out are taken from the scene."""
    path_constraints: Constraints = field(default_factory=Constraints)
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    """Held objects, besides the scene's."""
    velocity_scale: float = 1.0
    acceleration_scale: float = 1.0
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    max_cartesian_speed_m_s: float = math.inf
    cartesian_speed_link: str = ""
    """The link whose origin keeps that speed; by default both the tip and the tool point."""
    start_velocities: Mapping[str, float] = field(default_factory=dict)
    start_accelerations: Mapping[str, float] = field(default_factory=dict)
    """By joint, for a start that is moving. Those left out are zero."""

    def __post_init__(self) -> None:
        if not self.goals or not all(self.goals):
            raise InputError("a request needs at least one goal, and each goal a constraint")
        if not (0 < self.velocity_scale <= 1 and 0 < self.acceleration_scale <= 1):
            raise InputError("velocity and acceleration scales must be above 0 and at most 1")
        if not self.time_limit_s > 0:
            raise InputError(f"the time limit must be positive, not {self.time_limit_s}")
        if not (speed := self.max_cartesian_speed_m_s) > 0:
            raise InputError(f"the Cartesian speed limit must be positive, not {speed}")
        start = self.start, self.start_velocities, self.start_accelerations
        for kind, values in zip(("position", "velocity", "acceleration"), start, strict=True):
            for name, value in values.items():
                if not math.isfinite(value):
                    raise InputError(f"the start {kind} of {name} is {value}")
