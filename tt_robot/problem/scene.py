"""The planning scene: obstacles, attached objects and allowed contacts."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from tt_core import InputError
from tt_core.support.input_limits import HELD_EXTENT_M
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import DistanceField
from tt_robot.geometry.shapes import Plane, Shape
from tt_robot.problem.frames import ObjectFrames, SceneFrames


@dataclass(frozen=True, eq=False)
class Attachment:
    """An object that moves with a link. Its shapes are posed in that link's frame."""

    link: str
    shapes: Sequence[Shape]
    touch_links: frozenset[str] = frozenset()
    """Links that it may touch, besides its own."""
    mass_kg: float = 0.0
    """MoveIt's `weight`. The mass is taken to be spread evenly through the shapes."""
    frames: ObjectFrames = field(default_factory=dict)
    """Its own frame under the empty name and its subframes under theirs, in the link's frame."""

    def __post_init__(self) -> None:
        if not self.shapes or any(isinstance(s, Plane | DistanceField) for s in self.shapes):
            raise InputError("an attached object needs at least one shape, and no plane or field")
        for shape in self.shapes:
            HELD_EXTENT_M.check(math.hypot(*shape.pose[:3, 3]) + math.hypot(*shape.half_size))
        if not 0 <= self.mass_kg < math.inf:
            raise InputError(f"an attached object's mass must be 0 kg or more, not {self.mass_kg}")


@dataclass(frozen=True, eq=False)
class Scene:
    """A planning scene. Its parts are named by link or object, and posed in the base frame."""

    objects: Mapping[str, Sequence[Shape]] = field(default_factory=dict)
    attachments: Mapping[str, Attachment] = field(default_factory=dict)
    """The held objects. Each takes the place of a world object of the same name."""
    allowed_pairs: frozenset[frozenset[str]] = frozenset()
    """Pairs that may touch, besides the robot's own."""
    padding_m: Mapping[str, float] = field(default_factory=dict)
    """Distance from objects that a link, and what is attached to it, must keep."""
    joint_positions: Mapping[str, float] = field(default_factory=dict)
    """The robot's state, for whatever a request's start leaves out."""
    frames: Mapping[str, Floats] = field(default_factory=dict)
    """Named fixed frames that a request may refer to, among them those of the objects."""
    min_padding_m: float = 0.0
    """Room for tracking error: the least padding of every moving link and held object.

    Unlike `padding_m`, it also keeps the robot's parts from each other.
    """

    def __post_init__(self) -> None:
        if not 0 <= self.min_padding_m <= 1:
            raise InputError(f"the least padding must be 0 to 1 m, not {self.min_padding_m}")
        for link, padding in self.padding_m.items():
            if not 0 <= padding <= 1:
                raise InputError(f"the padding of {link} must be 0 to 1 m, not {padding}")

    @property
    def obstacles(self) -> list[tuple[str, Shape]]:
        """Each shape that stands in the world, with its object's name."""
        held, objects = self.attachments, self.objects.items()
        return [(name, shape) for name, shapes in objects if name not in held for shape in shapes]

    def in_state(self, joint_positions: Mapping[str, float]) -> Scene:
        """This scene with the robot's joints, or some of them, at other positions."""
        result = object.__new__(type(self))  # `replace` would check the unchanged parts again
        vars(result).update(vars(self), joint_positions={**self.joint_positions, **joint_positions})
        return result

    def updated(self, newer: Scene) -> Scene:
        """This scene merged with a newer one, which wins where both use the same name.

        A padding or a mass of zero is what MoveIt sends when it knows none, so it erases nothing.
        """
        attachments = {**self.attachments, **newer.attachments}
        for name in self.attachments.keys() & newer.attachments.keys():
            if (mass_kg := self.attachments[name].mass_kg) and not attachments[name].mass_kg:
                attachments[name] = _with_mass(attachments[name], mass_kg)
        padding_m = dict(self.padding_m)
        for link, padding in newer.padding_m.items():
            padding_m[link] = padding or padding_m.get(link, padding)
        replaced = [*newer.objects, *newer.attachments]
        return Scene(
            {**self.objects, **newer.objects},
            attachments,
            self.allowed_pairs | newer.allowed_pairs,
            padding_m,
            {**self.joint_positions, **newer.joint_positions},
            SceneFrames.of(self.frames).updated(SceneFrames.of(newer.frames), replaced),
            max(self.min_padding_m, newer.min_padding_m),
        )


@functools.lru_cache(maxsize=256)
def _with_mass(attachment: Attachment, mass_kg: float) -> Attachment:
    """A copy with this mass. It is cached, as an attachment's spheres are cached by identity."""
    return replace(attachment, mass_kg=mass_kg)
