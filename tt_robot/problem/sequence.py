"""A task with several stops, such as pick, place and return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tt_core import InputError
from tt_robot.problem.request import DEFAULT_TIME_LIMIT_S, Constraints, Request
from tt_robot.problem.scene import Attachment, Scene

MOTIONS = ("free", "linear", "circular")


@dataclass(frozen=True)
class StraightMove:
    """A move of the tip along a line, without turning."""

    direction: tuple[float, ...]
    distance_m: float
    link: str | None = None
    """The link in whose frame, at the stop, the direction is given; by default the base."""

    def __post_init__(self) -> None:
        if len(self.direction) != 3 or not 0 < math.hypot(*self.direction) < math.inf:
            raise InputError(f"a direction must be three numbers, not all zero: {self.direction}")
        if not 0 < self.distance_m <= 10:
            raise InputError(
                f"a straight move must be over 0 and up to 10 m, not {self.distance_m}"
            )


@dataclass(frozen=True)
class Grasp:
    """The attachment of a scene object to a link, at the pose where the object stands."""

    object: str
    link: str
    touch_links: frozenset[str] = frozenset()
    mass_kg: float = 0.0
    """The object's mass. Zero keeps any mass that it had when it was last held."""

    def __post_init__(self) -> None:
        if not 0 <= self.mass_kg < math.inf:
            raise InputError(f"a grasped object's mass must be 0 kg or more, not {self.mass_kg}")


@dataclass(frozen=True, eq=False)
class Stop:
    """One stop: transit, approach, rest at any one of `goals`, grasp or release, and retreat."""

    goals: Sequence[Constraints]
    path_constraints: Constraints = field(default_factory=Constraints)
    """The constraints that hold all the way from the previous stop."""
    approach: StraightMove | None = None
    retreat: StraightMove | None = None
    attach: Grasp | None = None
    detach: str | None = None
    support: str | None = None
    """What the object rests on, and so may touch during this stop's approach and retreat."""
    joint_positions: Mapping[str, float] = field(default_factory=dict)
    """Where joints that are not planned, such as fingers, stand from this stop on."""
    motion: str = "free"
    """How the tool comes here: by any `free` way, on a line (`linear`) or an arc (`circular`)."""
    arc_point_m: tuple[float, ...] | None = None
    """For a circular motion, a point in the base frame that the tool passes on its way."""
    blend_radius_m: float = 0.0
    """Above zero, the arm goes on without a rest, and cuts the corner within this distance."""

    def __post_init__(self) -> None:
        if self.motion not in MOTIONS:
            raise InputError(f"a motion is {', '.join(MOTIONS)}, and not {self.motion!r}")
        if (self.motion == "circular") != ((point := self.arc_point_m) is not None):
            raise InputError("a circular motion needs a point on its arc, and no other takes one")
        if point is not None and (len(point) != 3 or not all(map(math.isfinite, point))):
            raise InputError(f"a point on an arc must be three finite numbers, not {point}")
        if not 0 <= self.blend_radius_m < math.inf:
            raise InputError(f"a blend radius must be 0 m or more, not {self.blend_radius_m}")
        if self.blend_radius_m and (self.acts or self.approach):
            raise InputError(
                "the arm must rest to approach, retreat or move its fingers, so such a stop"
                " cannot have a blend radius"
            )
        if self.approach and self.motion != "free":
            raise InputError(f"a {self.motion} motion takes no approach; add a linear stop")

    @property
    def acts(self) -> bool:
        """Whether the arm grasps, releases, moves its fingers or retreats here."""
        return bool(self.attach or self.detach or self.joint_positions or self.retreat)

    def allowed_contacts(self, before: Scene) -> frozenset[frozenset[str]]:
        """Return the pairs that may touch during the approach and the retreat.

        Those are a handled object with the gripper or its support. Raises `InputError` if the scene
        before the stop lacks one of them.
        """
        standing = {name for name, _ in before.obstacles}
        for name in filter(None, (self.attach and self.attach.object, self.support)):
            if name not in standing:
                raise InputError(f"no object {name!r} stands in the scene at that stop")
        if self.detach and self.detach not in before.attachments:
            raise InputError(f"{self.detach!r} is to be detached, but is not attached at that stop")
        partners = {}
        if grasp := self.attach:
            partners[grasp.object] = {grasp.link, *grasp.touch_links, self.support}
        if self.detach:
            held = before.attachments[self.detach]
            partners[self.detach] = {held.link, *held.touch_links, self.support}
        return frozenset(
            frozenset((name, other)) for name in partners for other in partners[name] if other
        )


@dataclass(frozen=True, eq=False)
class SequenceRequest:
    """A request to visit several stops in order.

    The fields after `stops` are those of `Request`, and the time limit is for the whole.
    """

    stops: Sequence[Stop]
    start: Mapping[str, float] = field(default_factory=dict)
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    velocity_scale: float = 1.0
    acceleration_scale: float = 1.0
    time_limit_s: float = DEFAULT_TIME_LIMIT_S
    max_cartesian_speed_m_s: float = math.inf
    cartesian_speed_link: str = ""
    start_velocities: Mapping[str, float] = field(default_factory=dict)
    start_accelerations: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.stops:
            raise InputError("a sequence needs at least one stop")
        for stop in self.stops:
            self.leg(stop.goals, self.start, stop.path_constraints, is_first=stop is self.stops[0])

    def leg(
        self,
        goals: Sequence[Constraints],
        start: Mapping[str, float],
        path_constraints: Constraints,
        *,
        is_first: bool = False,
    ) -> Request:
        """The request for one leg of the sequence. Only the first may start in motion."""
        return Request(
            goals,
            start,
            path_constraints,
            velocity_scale=self.velocity_scale,
            acceleration_scale=self.acceleration_scale,
            time_limit_s=self.time_limit_s,
            max_cartesian_speed_m_s=self.max_cartesian_speed_m_s,
            cartesian_speed_link=self.cartesian_speed_link,
            start_velocities=self.start_velocities if is_first else {},
            start_accelerations=self.start_accelerations if is_first else {},
        )
