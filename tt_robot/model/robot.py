"""A robot and its planned group: its joints, limits, inertias and collision geometry."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_core.support.cache import digest
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.inertia import Inertia
from tt_robot.model.capsules import CapsuleSets
from tt_robot.model.joint import Joint
from tt_robot.model.kernels.kinematics import FRAME
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.limits import MAX_OVERSHOOT_RAD, DynamicLimits, JointLimits
from tt_robot.model.spheres import SphereTree


@dataclass(frozen=True, eq=False, repr=False)
class Robot:
    """One arm or several, as `load_robot` returns it. Joint values follow `joint_names`."""

    name: str
    base_link: str
    tip_link: str
    joint_names: tuple[str, ...]
    """The planned joints."""
    limits: JointLimits
    joints: Mapping[str, Joint]
    """All joints, each after its parent's."""
    rest_positions: Mapping[str, float]
    """The default position of each independent joint. Unplanned ones stay there unless set."""
    spheres: Mapping[str, SphereTree]
    allowed_pairs: frozenset[frozenset[str]]
    group_names: tuple[str, ...]
    """The SRDF groups that consist of the planned joints."""
    world_frame: str
    inertias: Mapping[str, Inertia]
    """The inertia of each link that has mass. If none of them moves, torque is not limited."""
    dynamic_limits: DynamicLimits
    start_range: Floats
    """Lower and upper positions at which the arm may be found; `limits` may be narrower."""
    tool_link: str
    """The link whose origin's speed counts as the tool's speed."""
    capsules: CapsuleSets = field(default_factory=CapsuleSets)
    further_tips: tuple[str, ...] = ()
    further_tools: tuple[str, ...] = ()
    """The `tip_link` and the `tool_link` of each arm after the first."""

    def __repr__(self) -> str:
        return f"Robot({self.name!r}, {self.base_link} → {', '.join(self.tip_links)})"

    @property
    def tip_links(self) -> tuple[str, ...]:
        """The last link of each arm of the group."""
        return self.tip_link, *self.further_tips

    @property
    def tool_links(self) -> tuple[str, ...]:
        """The tool of each arm, in the order of `tip_links`."""
        return self.tool_link, *self.further_tools

    def tip_of(self, link: str) -> str:
        """The tip of the arm that a link belongs to: the one that shares most joints with it."""
        moved_by = self.kinematics().moved_by
        return max(self.tip_links, key=lambda tip: int((moved_by(tip) & moved_by(link)).sum()))

    @functools.cached_property
    def link_names(self) -> tuple[str, ...]:
        """All links, each after its parent."""
        return self.base_link, *(joint.child for joint in self.joints.values())

    @property
    def rest(self) -> Floats:
        """The planned joints' rest positions."""
        return self.configuration(self.rest_positions)

    @functools.cached_property
    def accepted_starts(self) -> Floats:
        """Lower and upper positions from which a motion may begin."""
        lower = np.minimum(self.start_range[0], self.limits.lower) - MAX_OVERSHOOT_RAD
        upper = np.maximum(self.start_range[1], self.limits.upper) + MAX_OVERSHOOT_RAD
        return np.array([lower, upper])

    @functools.cached_property
    def has_inertias(self) -> bool:
        """Whether any link that moves has mass."""
        return any(self.kinematics().mount(link)[0] for link in self.inertias)

    @functools.cached_property
    def wraps(self) -> np.typing.NDArray[np.bool_]:
        """The planned joints for which a full turn changes nothing."""
        geared = {joint.driver for joint in self.joints.values() if joint.driver != joint.name}
        return np.isinf(self.limits.lower) & [name not in geared for name in self.joint_names]

    def turns_toward(self, q: Floats, near: Floats) -> Floats:
        """The whole turns, in radians, that bring each wrapping joint of `q` nearest to `near`."""
        return self.wraps * 2 * np.pi * np.round((near - q) / (2 * np.pi))

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the planned joints' names and geometry, the same on any machine."""
        frames = self.kinematics().frames
        # Rounded, and without negative zeros, since the last bits depend on the maths library.
        fields = (frames[name].astype(np.float64).round(7) + 0.0 for name in FRAME.names or ())
        return digest(self.joint_names, *fields)

    @functools.cached_property
    def _held_at_rest(self) -> list[tuple[str, float]]:
        return [one for one in self.rest_positions.items() if one[0] not in self.joint_names]

    def kinematics(self, joint_positions: Mapping[str, float] | None = None) -> Kinematics:
        """The kinematics with the unplanned joints at these positions, or else at rest."""
        given = joint_positions or {}
        values = tuple([(name, float(given.get(name, rest))) for name, rest in self._held_at_rest])
        return _kinematics(self, values)

    def configuration(self, joint_positions: Mapping[str, float]) -> Floats:
        """The planned joints' positions as an array. Each of them must be given."""
        try:
            return np.array([joint_positions[name] for name in self.joint_names], np.float64)
        except KeyError as missing:
            raise InputError(f"no position is given for {missing.args[0]}") from None

    def named(self, q: ArrayLike) -> dict[str, float]:
        """A configuration as a mapping from joint name to position."""
        return dict(zip(self.joint_names, np.asarray(q, np.float64).tolist(), strict=True))

    def index_of(self, joint_name: str) -> int:
        """A planned joint's index in `joint_names`."""
        try:
            return self.joint_names.index(joint_name)
        except ValueError:
            planned = ", ".join(self.joint_names)
            raise InputError(f"{joint_name!r} is not one of the planned joints {planned}") from None


@functools.lru_cache(maxsize=32)
def _kinematics(robot: Robot, held: tuple[tuple[str, float], ...]) -> Kinematics:
    if not np.isfinite([value for _, value in held]).all():
        raise InputError(f"joint positions must be finite, and are {dict(held)}")
    joints, ranges = robot.joints.values(), robot.accepted_starts
    return Kinematics(robot.base_link, joints, robot.joint_names, dict(held), ranges)
