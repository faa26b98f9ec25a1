"""What a gripper has changed in a scene: the objects that it holds, has put down, or has lost."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.shapes import Shape
from tt_robot.geometry.transforms import inverse
from tt_robot.problem.frames import SceneFrames, moved_frames
from tt_robot.problem.scene import Attachment, Scene
from tt_robot.problem.sequence import Grasp

_SAME_PLACE_M = 1e-3


@dataclass(frozen=True, eq=False)
class HandledObjects:
    """Records of objects that are newer than what a base scene says of them.

    A record holds for as long as the base repeats what it said when the record was made. That of a
    held object ends only if the base attaches the object anew, or detaches it.
    """

    scene: Scene = field(default_factory=Scene)
    """The objects that are held or were put down, and where the fingers grasped the held."""
    lost: frozenset[str] = frozenset()
    """The objects that left the gripper at an unknown place."""
    replaced: Scene = field(default_factory=Scene)
    """What the base said of each object when its record was made."""

    @property
    def names(self) -> frozenset[str]:
        """The objects that have a record."""
        return self.lost.union(self.scene.objects, self.scene.attachments)

    def with_record(self, name: str, state: Scene, base: Scene) -> HandledObjects:
        """Return these records and one of an object as `state` has it, or as lost if it has not."""
        others, own = self.without({name}), only_objects(state, {name})
        if own.attachments:
            own = replace(own, joint_positions=state.joint_positions)
        return HandledObjects(
            others.scene.updated(own),
            others.lost if own.objects or own.attachments else others.lost | {name},
            others.replaced.updated(only_objects(base, {name})),
        )

    def current(self, base: Scene) -> HandledObjects:
        """Return the records that still hold over `base`; this very object if all do."""
        outdated = {name for name in self.names if self._is_outdated(name, base)}
        return self.without(outdated) if outdated else self

    def laid_over(self, scene: Scene) -> Scene:
        """Return a scene with each recorded object as its record has it."""
        if not self.names:
            return scene
        return without_objects(scene, self.names).updated(only_objects(self.scene, self.names))

    def without(self, names: Set[str]) -> HandledObjects:
        """Return the records of all but the named objects."""
        scene, replaced = (without_objects(one, names) for one in (self.scene, self.replaced))
        if not scene.attachments:
            scene = replace(scene, joint_positions={})
        return HandledObjects(scene, self.lost - names, replaced)

    def _is_outdated(self, name: str, base: Scene) -> bool:
        then, now = self.replaced.attachments.get(name), base.attachments.get(name)
        if then and now:
            return then.link != now.link or displacement_m(then.shapes, now.shapes) > _SAME_PLACE_M
        if then or now or name in self.scene.attachments:
            return bool(then or now)
        shapes = (scene.objects.get(name, ()) for scene in (self.replaced, base))
        return displacement_m(*shapes) > _SAME_PLACE_M


def displacement_m(before: Sequence[Shape], after: Sequence[Shape]) -> float:
    """Return about how far any part of an object has moved; infinity if its shapes differ."""
    if [type(shape) for shape in before] != [type(shape) for shape in after]:
        return np.inf
    farthest_m = 0.0
    for a, b in zip(before, after, strict=True):
        half_axes = a.pose[:3, :3] * a.half_size - b.pose[:3, :3] * b.half_size
        shift_m = np.linalg.norm(a.pose[:3, 3] - b.pose[:3, 3])
        farthest_m = max(farthest_m, float(shift_m + np.linalg.norm(half_axes, axis=0).max()))
    return farthest_m


def only_objects(scene: Scene, names: Set[str]) -> Scene:
    """Return a scene of nothing but the named objects, standing or attached, and their frames."""
    standing = (names & scene.objects.keys()) - scene.attachments.keys()
    frames = SceneFrames.of(scene.frames).of_objects
    return Scene(
        {name: shapes for name, shapes in scene.objects.items() if name in standing},
        {name: held for name, held in scene.attachments.items() if name in names},
        frames=SceneFrames(of_objects={name: frames[name] for name in standing & frames.keys()}),
    )


def without_objects(scene: Scene, names: Set[str]) -> Scene:
    """Return a scene without the named objects, standing or attached, and their frames."""
    return replace(
        scene,
        objects={name: shapes for name, shapes in scene.objects.items() if name not in names},
        attachments={name: held for name, held in scene.attachments.items() if name not in names},
        frames=SceneFrames.of(scene.frames).updated(SceneFrames(), names),
    )


def after_grasp(scene: Scene, grasp: Grasp, T_base_link: Floats) -> Scene:
    """Return the scene with a standing object attached to a link that has this pose."""
    name, T_link_base = grasp.object, inverse(T_base_link)
    shapes = [shape.moved(T_link_base) for shape in scene.objects[name]]
    frames = moved_frames(SceneFrames.of(scene.frames).of_objects.get(name, {}), T_link_base)
    held = Attachment(grasp.link, shapes, grasp.touch_links, grasp.mass_kg, frames)
    return without_objects(scene, {name}).updated(Scene(attachments={name: held}))


def after_release(scene: Scene, name: str, T_base_link: Floats) -> Scene:
    """Return the scene with an attached object left where its link, at this pose, holds it."""
    held = scene.attachments[name]
    frames = SceneFrames(of_objects={name: moved_frames(held.frames, T_base_link)})
    standing = Scene({name: [shape.moved(T_base_link) for shape in held.shapes]}, frames=frames)
    return without_objects(scene, {name}).updated(standing)
