"""The named frames of a scene, and which of them a name means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Shape

BASE_FRAME = "<base>"
"""The name by which a message means the base link of whichever robot reads it."""

ObjectFrames = Mapping[str, Floats]
"""An object's own frame under the empty name, and its subframes under theirs."""


@dataclass(frozen=True, eq=False)
class SceneFrames(Mapping[str, Floats]):
    """Poses in the base frame by name. As in MoveIt, an object's frame hides a stated one.

    The kinds are kept apart, so that a hidden frame returns when its object goes, and so that a
    scene that does not place the world leaves it where an earlier scene put it.
    """

    stated: Mapping[str, Floats] = field(default_factory=dict)
    of_objects: Mapping[str, ObjectFrames] = field(default_factory=dict)
    defaults: Mapping[str, Floats] = field(default_factory=dict)
    """The fixed links, and the world frame for as long as nothing places it."""

    @classmethod
    def of(cls, frames: Mapping[str, Floats]) -> SceneFrames:
        """The argument as `SceneFrames`. A plain mapping gives the stated frames."""
        return frames if isinstance(frames, SceneFrames) else cls(frames)

    def updated(self, newer: SceneFrames, replaced: Iterable[str]) -> SceneFrames:
        """These frames merged with `newer`, without the old frames of the `replaced` objects."""
        gone = self.of_objects.keys() & replaced
        if not (gone or newer.stated or newer.of_objects or newer.defaults):
            return self
        kept = {name: one for name, one in self.of_objects.items() if name not in gone}
        return SceneFrames(
            {**self.stated, **newer.stated},
            {**kept, **newer.of_objects},
            {**self.defaults, **newer.defaults},
        )

    def __getitem__(self, name: str) -> Floats:
        if "/" in name:  # it may be a subframe. Others need no table, which is slow to build.
            return self._visible[name]
        if name in self.of_objects and "" in self.of_objects[name]:
            return self.of_objects[name][""]
        return self.stated[name] if name in self.stated else self.defaults[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._visible)

    def __len__(self) -> int:
        return len(self._visible)

    @cached_property
    def _visible(self) -> dict[str, Floats]:
        owners = self.of_objects.items()
        subframes = {f"{name}/{sub}": at for name, one in owners for sub, at in one.items() if sub}
        own = {name: one[""] for name, one in owners if "" in one}
        return {**self.defaults, **self.stated, **subframes, **own}


def object_frames(declared: ObjectFrames, shapes: Sequence[Shape]) -> ObjectFrames:
    """The declared frames, with MoveIt's choice of the object's own if they lack it."""
    return {"": shapes[0].pose if len(shapes) == 1 else np.eye(4), **declared}


def moved_frames(frames: Mapping[str, Floats], T_new_old: Floats) -> dict[str, Floats]:
    """The same frames, seen from another one."""
    return {name: T_new_old @ pose for name, pose in frames.items()}
