"""A `moveit_msgs/PlanningScene` whose `is_diff` is set."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tt_robot.kernels.geometry import Floats
from tt_robot.reading.documents import read_source
from tt_robot.reading.fields import Field
from tt_robot.reading.geometry import OPERATIONS, read_frame
from tt_robot.reading.scene import read_scene
from tt_robot.reading.state import read_link
from tt_robot.robot import Robot
from tt_robot.scene import Attachment, Scene
from tt_robot.transforms import inverse


def read_scene_change(source: Path | str | Any, robot: Robot, scene: Scene) -> Scene:
    """The scene after the change, in MoveIt's order: state, attached objects, then the world."""
    data = read_source(source, "scene")
    state, world = data["robot_state"], data["world"]
    if data["allowed_collision_matrix"]["entry_names"]:  # it is sent whole
        scene = replace(scene, allowed_pairs=frozenset())
    rest = {
        **data.value,
        "robot_state": {**(state.value or {}), "attached_collision_objects": []},
        "world": {**(world.value or {}), "collision_objects": []},
    }
    scene = read_scene(rest, robot, scene)
    for item in state["attached_collision_objects"]:
        scene = _change_attachment(item, robot, scene)
    for item in world["collision_objects"]:
        scene = _change_object(item, robot, scene)
    return scene


def _change_object(item: Field, robot: Robot, scene: Scene) -> Scene:
    operation, name = item["operation"].choice(OPERATIONS, "add"), item["id"].text("")
    if operation == "remove":
        return _without(scene, [name] if name else list(scene.objects))
    if operation == "move":
        if name not in scene.objects:
            raise item["id"].error(f"there is no object {name!r} to move")
        pose = read_frame(item["header"], scene.frames) @ item["pose"].pose()
        change = pose @ inverse(scene.frames[name])
        moved = [shape.moved(change) for shape in scene.objects[name]]
        return scene.updated(Scene({name: moved}, frames={name: pose}))
    kept = scene.objects.get(name, ()) if operation == "append" else ()
    base = scene if kept else _without(scene, [name])
    added = read_scene({"world": {"collision_objects": [item.value]}}, robot, base)
    return added.updated(Scene({name: [*kept, *added.objects[name]]}))


def _change_attachment(item: Field, robot: Robot, scene: Scene) -> Scene:
    thing = item["object"]
    operation, name = thing["operation"].choice(OPERATIONS, "add"), thing["id"].text("")
    if operation == "move":
        raise thing["operation"].error("an attached object cannot be moved; attach it again")
    if operation == "remove":
        link, held = item["link_name"].text(""), scene.attachments
        for one in [name] if name else [one for one in held if link in ("", held[one].link)]:
            scene = _put_down(one, robot, scene) if one in held else scene
        return scene
    if thing["primitives"] or thing["meshes"] or thing["planes"] or name not in scene.objects:
        state = {"robot_state": {"attached_collision_objects": [item.value]}}
        attachment = read_scene(state, robot, scene).attachments[name]
    else:  # no shapes: it takes those that the object has in the world
        link = read_link(item["link_name"], robot)
        T_link_base = inverse(_pose_of(link, robot, scene))
        touching = frozenset(read_link(one, robot) for one in item["touch_links"])
        attachment = Attachment(link, [s.moved(T_link_base) for s in scene.objects[name]], touching)
    if operation == "append" and name in scene.attachments:
        attachment = replace(
            attachment, shapes=[*scene.attachments[name].shapes, *attachment.shapes]
        )
    return _without(scene, [name]).updated(Scene(attachments={name: attachment}))


def _put_down(name: str, robot: Robot, scene: Scene) -> Scene:
    held = dict(scene.attachments)
    attachment = held.pop(name)
    shapes = [shape.moved(_pose_of(attachment.link, robot, scene)) for shape in attachment.shapes]
    return replace(scene, attachments=held).updated(
        Scene({name: shapes}, frames={name: shapes[0].pose})
    )


def _pose_of(link: str, robot: Robot, scene: Scene) -> Floats:
    positions = scene.joint_positions
    return robot.kinematics(positions).pose(robot.configuration(positions), link)


def _without(scene: Scene, names: list[str]) -> Scene:
    gone = scene.objects.keys() & names
    return replace(
        scene,
        objects={name: shapes for name, shapes in scene.objects.items() if name not in gone},
        frames={name: pose for name, pose in scene.frames.items() if name not in gone},
    )
