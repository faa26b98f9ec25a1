"""MoveIt's operations on world objects and attached objects, applied to a scene one by one."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from tt_core.support.input_limits import HELD_SHAPES, OBSTACLES
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_robot.geometry.shapes import Plane, Shape
from tt_robot.geometry.transforms import inverse
from tt_robot.io.moveit.frame_names import FrameFinder, read_frame_id
from tt_robot.io.moveit.octomap import OCTOMAP_OBJECT, read_octomap, states_octomap
from tt_robot.io.moveit.shapes import (
    ObjectCache,
    count_shapes,
    read_object,
    read_operation,
    read_shape_poses,
)
from tt_robot.io.moveit.state import read_link, read_touch_links, read_weight
from tt_robot.io.parsing.fields import Field
from tt_robot.model.robot import Robot
from tt_robot.problem.frames import ObjectFrames, SceneFrames, moved_frames, object_frames
from tt_robot.problem.scene import Attachment, Scene

_ATTACHED_KEYS = ("link_name", "object", "touch_links", "detach_posture", "weight")


class SceneEditor:
    """A working copy of a scene. Only a change, as `is_diff` marks one, may remove or move.

    In a change, `ADD` replaces an object and `APPEND` adds shapes to it. `MOVE` carries its shapes
    and subframes, and may give the shapes new poses. `REMOVE` also drops its frames and allowed
    pairs, and puts an attached object back in the world. With an empty `id` it removes all objects
    but the distance field and the octomap.
    """

    def __init__(self, robot: Robot, scene: Scene, *, is_change: bool = False) -> None:
        self._robot, self._scene, self._is_change = robot, scene, is_change
        self._objects, self.attachments = dict(scene.objects), dict(scene.attachments)
        frames = SceneFrames.of(scene.frames)
        self.stated_frames, self._object_frames = dict(frames.stated), dict(frames.of_objects)
        self._frames = SceneFrames(self.stated_frames, self._object_frames)
        self.finder = FrameFinder(robot, scene.joint_positions, self.attachments, self._frames)
        self._removed: set[str] = set()

    def scene(self) -> Scene:
        """The edited scene. As in MoveIt, a removed object takes its allowed pairs along."""
        world, pairs = self._robot.world_frame, self._scene.allowed_pairs
        mounts = {link: self.finder.kinematics.mount(link) for link in self._robot.link_names}
        links = {link: pose for link, (frame, pose) in mounts.items() if frame == 0}
        frames = SceneFrames(
            {name: pose for name, pose in self.stated_frames.items() if name not in mounts},
            dict(self._object_frames),
            {"": np.eye(4), world: np.eye(4), **links},
        )
        if self._removed:
            pairs = frozenset(pair for pair in pairs if not pair & self._removed)
        return replace(
            self._scene,
            objects=dict(self._objects),
            attachments=dict(self.attachments),
            allowed_pairs=pairs,
            frames=frames,
        )

    @property
    def world_pose(self) -> Floats:
        """T_base_world as the scene states it, or else the identity."""
        stated = self.stated_frames
        return stated.get("", stated.get(self._robot.world_frame, np.eye(4)))

    def place_base(self, T_world_base: Floats) -> None:
        """Set the virtual joint. In a change the base travels, and the world stays behind."""
        stated, T_base_world = self.stated_frames, inverse(T_world_base)
        before = self.world_pose
        if self._is_change and not np.array_equal(before, T_base_world):
            T_new_old = T_base_world @ inverse(before)
            stated.update(moved_frames(stated, T_new_old))
            for name in self._objects.keys() - {FIELD_OBJECT}:  # perception works in the base frame
                self._objects[name] = [shape.moved(T_new_old) for shape in self._objects[name]]
            for name, frames in self._object_frames.items():
                self._object_frames[name] = moved_frames(frames, T_new_old)
        stated[""] = stated[self._robot.world_frame] = T_base_world

    def edit_world(self, items: Field, cache: ObjectCache | None = None) -> None:
        """Apply a list of `CollisionObject`."""
        with items.blamed():
            OBSTACLES.check(sum(map(count_shapes, items)))
        listed, cache = set[str](), cache or ObjectCache()
        for item in items:
            operation, name = self._read_operation(item)
            if operation == "remove":
                gone = {name} if name else self._objects.keys() - {FIELD_OBJECT, OCTOMAP_OBJECT}
                self._removed |= gone & self._objects.keys()
                for one in gone:
                    self._take_from_world(one)
            elif operation == "move":
                self._move(name, item)
            else:
                # In a whole scene, a repeated name must not drop an obstacle.
                is_repeated = name in listed and not self._is_change
                self._add(name, item, cache, keeps_old=operation == "append" or is_repeated)
                listed.add(name)
        if listed:
            cache.keep_only(listed)

    def edit_octomap(self, octomap: Field) -> None:
        """Apply an `OctomapWithPose`. Any map replaces the last, and an empty one clears it."""
        if states_octomap(octomap):
            self._take_from_world(OCTOMAP_OBJECT)
            if shapes := read_octomap(octomap, self._robot, self.finder):
                self._objects[OCTOMAP_OBJECT] = shapes

    def edit_attachments(self, items: Field, *, is_start: bool = False) -> None:
        """Apply a list of `AttachedCollisionObject`, of a scene or of a request's start state."""
        with items.blamed():
            HELD_SHAPES.check(len(items))
        held = {*self.attachments, *(item["object"]["id"].text("") for item in items)}
        listed: set[str] = set()
        for item in items:
            thing = item.allow_only(*_ATTACHED_KEYS)["object"]
            operation, name = self._read_operation(thing)
            if operation == "move":
                raise thing["operation"].error(
                    "an attached object cannot be moved; attach it again"
                )
            if operation == "remove":
                self._detach(name, item)
            elif operation == "add" and name in listed and not self._is_change:
                raise thing["id"].error(f"{name} is attached twice")
            else:
                self._attach(name, item, held, appends=operation == "append", is_start=is_start)
                listed.add(name)

    def _read_operation(self, item: Field) -> tuple[str, str]:
        operation = read_operation(item)
        if operation in ("remove", "move") and not self._is_change:
            raise item["operation"].error(
                f"{operation} changes a scene, which only a scene with is_diff set can do"
            )
        name = item["id"].text("" if operation == "remove" else None)
        if name == FIELD_OBJECT:  # or it would take the field's place
            raise item["id"].error(f"{FIELD_OBJECT!r} is the name of perception's distance field")
        if name in self._robot.link_names:
            raise item["id"].error(f"{name} is the name of a link")
        return operation, name

    def _add(self, name: str, item: Field, cache: ObjectCache, *, keeps_old: bool) -> None:
        T_base_header = self.finder.read_in(self._robot.base_link, item["header"])
        shapes, frames = cache.read(name, item, T_base_header)
        if not shapes:
            raise item.error(f"{name} has no shape")
        if self._is_change and name in self.attachments:
            raise item["id"].error(f"{name} is attached; detach it first, or use another id")
        if keeps_old and name in self._objects:
            old = self._frames_of(name)
            shapes, frames = [*self._objects[name], *shapes], _extended(old, frames)
        self._put_in_world(name, shapes, frames)

    def _move(self, name: str, item: Field) -> None:
        if name not in self._objects:
            raise item["id"].error(f"there is no object {name!r} to move")
        pose = self.finder.read_in(self._robot.base_link, item["header"]) @ item["pose"].pose()
        shapes, frames = self._objects[name], self._frames_of(name)
        T_new_old = pose @ inverse(frames[""])
        if not (placements := read_shape_poses(item)):
            moved = [shape.moved(T_new_old) for shape in shapes]
        elif len(placements) != len(shapes):
            raise item.error(f"has {len(placements)} poses for the {len(shapes)} shapes of {name}")
        elif any(isinstance(shape, Plane) for shape in shapes):
            raise item.error("a move cannot give a plane a pose of its own; add the object again")
        else:
            moved = [shape.placed(pose @ at) for shape, at in zip(shapes, placements, strict=True)]
        self._put_in_world(name, moved, moved_frames(frames, T_new_old))

    def _attach(
        self, name: str, item: Field, held: Set[str], *, appends: bool, is_start: bool
    ) -> None:
        thing, link = item["object"], read_link(item["link_name"], self._robot)
        touch_links = read_touch_links(item["touch_links"], self._robot, held)
        old = self.attachments.get(name)
        if not count_shapes(thing):
            shapes, frames = self._seen_from(link, name, thing)
        else:
            header = thing["header"]
            T_link_header = (
                self.finder.read_in(link, header) if read_frame_id(header) else np.eye(4)
            )
            # In a start state, MoveIt leaves the frame of an object with one shape where it is.
            shapes, frames = read_object(thing, T_link_header, lone_shape_gives_frame=not is_start)
            if old and appends:
                old_shapes, old_frames = self._seen_from(link, name, thing)
                shapes, frames = [*old_shapes, *shapes], _extended(old_frames, frames)
        if old and appends:
            touch_links |= old.touch_links
        mass_kg = read_weight(item["weight"]) or (old.mass_kg if old else 0.0)
        with thing.blamed():
            self.attachments[name] = Attachment(link, shapes, touch_links, mass_kg, frames)
        self._take_from_world(name)

    def _detach(self, name: str, item: Field) -> None:
        link = item["link_name"].text("")
        for one, held in list(self.attachments.items()):
            if one == name and link not in ("", held.link):
                raise item["link_name"].error(f"{name} is attached to {held.link}, not to {link}")
            if name in ("", one) and link in ("", held.link):
                self._put_in_world(one, *self._seen_from(self._robot.base_link, one, item))
                del self.attachments[one]

    def _seen_from(self, link: str, name: str, item: Field) -> tuple[list[Shape], ObjectFrames]:
        """The shapes and frames of an attached object or a world object, in a link's frame."""
        if held := self.attachments.get(name):
            holder, shapes, frames = held.link, held.shapes, object_frames(held.frames, held.shapes)
        elif name in self._objects:
            holder, shapes = self._robot.base_link, self._objects[name]
            frames = self._frames_of(name)
        else:
            raise item.error(f"{name} has no shape, and the scene has no object with that id")
        with item.blamed():
            T_link_holder = self.finder.between(link, holder)
        return [shape.moved(T_link_holder) for shape in shapes], moved_frames(frames, T_link_holder)

    def _frames_of(self, name: str) -> ObjectFrames:
        return object_frames(self._object_frames.get(name, {}), self._objects[name])

    def _put_in_world(self, name: str, shapes: list[Shape], frames: ObjectFrames) -> None:
        self._objects[name] = shapes
        if name != self._robot.world_frame:  # which nothing hides
            self._object_frames[name] = frames

    def _take_from_world(self, name: str) -> None:
        self._objects.pop(name, None)
        self._object_frames.pop(name, None)


def _extended(old: ObjectFrames, added: ObjectFrames) -> ObjectFrames:
    """The frames of an object that gains shapes: its own stays, and subframes are added."""
    return {**old, **added, "": old[""]}
