"""Frames, objects and attached objects mean what they mean in MoveIt."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import (
    Attachment,
    CollisionChecker,
    Scene,
    Sphere,
    make_pose,
    read_request,
    read_scene,
    read_sequence,
)
from tt_robot.io.moveit.scene_changes import read_scene_change
from tt_robot.problem.packed_constraints import pack_constraints

from support.arms import READY, TCP, named

BASE, HAND = "panda_link0", "panda_hand"
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]
BALL = {"type": "sphere", "dimensions": [0.02]}
HERE, THERE = [0.4, 0.2, 0.3], [0.1, -0.5, 0.6]
SPOUT = {"subframe_names": ["spout"], "subframe_poses": [{"position": [0.1, 0, 0]}]}


def jug(at=HERE, frame=BASE, **more):
    where = {"header": {"frame_id": frame}, "pose": {"position": at}}
    return {"id": "jug", "primitives": [BALL], **where, **more}


def world(*items):
    return {"world": {"collision_objects": list(items)}}


def fixed(*rows):
    transforms = [
        {"header": {"frame_id": a}, "child_frame_id": b, "transform": {"translation": at}}
        for a, b, at in rows
    ]
    return {"fixed_frame_transforms": transforms}


def base_at(at):
    return {"robot_state": {"multi_dof_joint_state": {"transforms": [{"translation": at}]}}}


def holding(panda, item, q=READY, link=HAND, **more):
    state = {"attached_collision_objects": [{"link_name": link, "object": item, **more}]}
    if q is not None:
        state["joint_state"] = {"name": panda.joint_names, "position": list(q)}
    return {"robot_state": state}


def point_goal(frame, link=TCP):
    region = {"primitives": [BALL]}
    point = {"header": {"frame_id": frame}, "link_name": link, "constraint_region": region}
    return {"goal_constraints": [{"position_constraints": [point]}]}


def origin(panda, scene, frame):
    return read_request(point_goal(frame), panda, scene).goals[0].positions[0].region.pose[:3, 3]


def held_at(panda, held, q=READY):
    return [(panda.kinematics().pose(q, held.link) @ s.pose)[:3, 3] for s in held.shapes]


@pytest.fixture(params=["layers", "is_diff", "changes"])
def build(request, panda):
    """Each way to put one scene message on another."""

    def apply(*sources):
        scene = Scene()
        for source in sources:
            read = read_scene_change if request.param == "changes" else read_scene
            scene = read({**source, "is_diff": request.param == "is_diff"}, panda, scene)
        return scene

    return apply


def test_the_world_is_placed_before_what_stands_in_it(panda, build):
    frames = fixed(("tag", "world", [0, 1, 0]), ("world", BASE, [0, 0, -0.8]), (BASE, BASE, HERE))
    scene = build(frames | world(jug([0.5, 0, 1], "world")), world())
    assert np.allclose(scene.frames["world"], make_pose((0, 0, -0.8)))
    assert np.allclose(origin(panda, scene, "tag"), [0, 1, -0.8])
    assert np.allclose(scene.objects["jug"][0].pose[:3, 3], [0.5, 0, 0.2])
    assert np.allclose(origin(panda, scene, ""), 0)  # MoveIt plans in the base frame then


def test_a_scene_that_does_not_place_the_world_leaves_it_in_place(panda):
    cell = read_scene(base_at([0, 0, 0.8]), panda)
    both = cell.updated(read_scene(world(jug()), panda))
    assert np.allclose(both.frames["world"], make_pose((0, 0, -0.8)))


@pytest.mark.parametrize(
    "names", [("tag", BASE), (BASE, "tag"), ("tag", "world"), ("world", "tag")]
)
def test_a_frame_moves_and_the_world_does_not(panda, build, names):
    scene = build(fixed((*names, HERE)), fixed((*names, THERE)))
    assert np.allclose(origin(panda, scene, "tag"), THERE)
    assert np.allclose(scene.frames["world"], np.eye(4))


def test_a_transform_between_two_placed_frames_is_refused(build):
    with pytest.raises(InputError, match="unclear which one moves"):
        build(fixed(("a", BASE, HERE), ("b", BASE, HERE)), fixed(("a", "b", THERE)))


def test_the_world_stays_behind_when_a_change_moves_the_base(panda):
    scene = read_scene(base_at([1, 0, 0]) | world(jug([2, 0, 0], "world", **SPOUT)), panda)
    scene = read_scene(base_at([1.5, 0, 0]) | {"is_diff": True}, panda, scene)
    assert np.allclose(scene.objects["jug"][0].pose[:3, 3], [0.5, 0, 0])
    assert np.allclose(origin(panda, scene, "jug/spout"), [0.6, 0, 0])


def test_a_replaced_object_has_new_frames_and_loses_the_old(panda, build):
    old = build(world(jug(**SPOUT)))
    for scene in (
        build(world(jug(**SPOUT)), world(jug(THERE))),
        old.updated(build(world(jug(THERE)))),
    ):
        assert np.allclose(origin(panda, scene, "jug"), THERE)
        with pytest.raises(InputError, match="'jug/spout' is none of"):
            origin(panda, scene, "jug/spout")
    assert "jug" not in old.updated(Scene({"jug": [Sphere(0.1)]})).frames


def test_an_object_hides_a_frame_until_it_is_removed(panda, build):
    frame = fixed(("jug", BASE, THERE))
    for scene in build(world(jug()), frame), build(world(jug())).updated(build(frame)):
        assert np.allclose(origin(panda, scene, "jug"), HERE)
        scene = read_scene_change(world({"id": "jug", "operation": "remove"}), panda, scene)
        assert np.allclose(origin(panda, scene, "jug"), THERE)


def test_only_a_lone_shape_of_an_unposed_object_gives_the_frame(panda, build):
    poses = [{"position": HERE, "orientation": QUARTER_TURN}]
    lone = build(world(jug([0, 0, 0], primitive_poses=poses, **SPOUT)))
    assert np.allclose(origin(panda, lone, "jug/spout"), [0.4, 0.3, 0.3])
    posed = build(world(jug(THERE, primitive_poses=poses)))
    assert np.allclose(origin(panda, posed, "jug"), THERE)
    pair = build(world(jug([0, 0, 0], primitives=[BALL] * 2, primitive_poses=poses * 2)))
    assert np.allclose(origin(panda, pair, "jug"), 0)


def test_a_move_carries_subframes_and_may_pose_the_shapes(panda):
    move = {"id": "jug", "operation": "move", "pose": {"position": THERE}}
    move["primitive_poses"] = [{"position": [0, 0, 0.1]}]
    scene = read_scene_change(world(move), panda, read_scene(world(jug(**SPOUT)), panda))
    assert np.allclose(origin(panda, scene, "jug/spout"), [0.2, -0.5, 0.6])
    assert np.allclose(scene.objects["jug"][0].pose[:3, 3], [0.1, -0.5, 0.7])


def test_a_world_object_may_be_posed_in_a_moving_link(panda, build):
    scene = build(holding(panda, jug(id="cup")), world(jug([0, 0, 0], TCP)))
    assert np.allclose(scene.objects["jug"][0].pose, panda.kinematics().pose(READY, TCP))


@pytest.mark.parametrize("frame", ["", BASE, "world", "panda_link3", "jug"])
def test_an_object_is_attached_where_it_stands(panda, build, frame):
    cell = fixed(("world", BASE, [0, 0, -1])) | world(jug())
    T_base_frame = {"world": make_pose((0, 0, -1)), "jug": make_pose(HERE)}.get(frame)
    if T_base_frame is None:
        T_base_frame = panda.kinematics().pose(READY, frame or BASE)
    item = jug(np.linalg.solve(T_base_frame, [*HERE, 1])[:3], frame) if frame else {"id": "jug"}
    source = holding(panda, item, weight=0.7)
    scene = build(cell, source)
    start = read_request(
        point_goal("") | {"start_state": source["robot_state"]}, panda, build(cell)
    )
    assert not scene.obstacles
    for held in scene.attachments["jug"], start.attachments["jug"]:
        assert np.allclose(held_at(panda, held), [HERE])
        assert held.mass_kg == 0.7


def test_a_whole_scene_attaches_its_own_object_by_id(panda):
    scene = read_scene(world(jug()) | holding(panda, {"id": "jug"}), panda)
    assert np.allclose(held_at(panda, scene.attachments["jug"]), [HERE])


def test_what_cannot_be_placed_is_refused(panda, build):
    with pytest.raises(InputError, match=r"frame_id: .*joint state.*panda_joint1"):
        build(holding(panda, jug(), q=None))
    with pytest.raises(InputError, match="no object with that id"):
        build(holding(panda, {"id": "jug"}))
    with pytest.raises(InputError, match="weight: must be 0 kg or more"):
        build(holding(panda, jug(), weight=-1))
    with pytest.raises(InputError, match="0 poses for 1 subframe_names"):
        build(world(jug(subframe_names=["spout"])))
    with pytest.raises(InputError, match="'jug/spout' moves with the arm"):
        origin(panda, build(world(jug(**SPOUT)), holding(panda, {"id": "jug"})), "jug/spout")


def test_appending_keeps_shapes_touch_links_and_mass(panda, build):
    first = holding(panda, jug(), weight=0.7, touch_links=["panda_link7"])
    more = holding(panda, jug(THERE, operation="append"), link=TCP, touch_links=[HAND])
    held = build(first, more).attachments["jug"]
    assert np.allclose(held_at(panda, held), [HERE, THERE])
    assert (held.touch_links, held.mass_kg) == ({"panda_link7", HAND}, 0.7)


def test_subframes_return_to_the_world_with_their_object(panda, build):
    scene = build(world(jug(**SPOUT)), holding(panda, {"id": "jug"}))
    turned = np.add(READY, np.eye(7)[0] * np.pi / 2)
    detach = holding(panda, {"id": "jug", "operation": "remove"}, turned)
    scene = read_scene_change(detach, panda, scene)
    assert np.allclose(origin(panda, scene, "jug/spout"), [-0.2, 0.5, 0.3])


def test_a_touch_link_that_is_no_link_allows_nothing_and_is_announced(
    panda, build, caplog, tmp_path
):
    name = tmp_path.name  # new each time, since the same warning comes only once
    scene = build(world(jug(id=name)), holding(panda, jug(), touch_links=[name, "panda_link7"]))
    assert scene.attachments["jug"].touch_links == {"panda_link7"}
    assert f"jug touches {name}" in map(str, CollisionChecker(panda, scene).contacts(READY))
    assert f"{name!r} is no link" in caplog.text


@pytest.mark.parametrize(("parameterization", "tolerance"), [(0, 0.005), (1, 0.05)])
def test_a_constraint_on_a_subframe_of_a_held_object(panda, parameterization, tolerance):
    subframe = {"position": [0.1, 0, 0], "orientation": QUARTER_TURN}
    item = jug(subframe_names=["spout"], subframe_poses=[subframe])
    scene = read_scene(holding(panda, item) | fixed(("mark", BASE, [0.5, 0.2, 0.3])), panda)
    request = point_goal("mark", "jug/spout")
    turned = {"link_name": "jug/spout", "orientation": QUARTER_TURN}
    turned |= {f"absolute_{axis}_axis_tolerance": tolerance for axis in "xyz"}
    turned |= {"parameterization": parameterization}
    request["goal_constraints"][0]["orientation_constraints"] = [turned]
    goal = pack_constraints(read_request(request, panda, scene).goals[0], panda, panda.kinematics())
    assert goal.violated(np.array(READY)) is None
    assert goal.violated(READY + np.eye(7)[6] * 1.1 * tolerance).startswith("orientation")

    turned |= {"parameterization": 0, "absolute_z_axis_tolerance": 3.14}
    with pytest.raises(InputError, match="use the rotation vector"):
        read_request(request, panda, scene)


def test_a_sequence_knows_that_its_objects_move(panda, caplog):
    scene = read_scene(world(jug(id="mug")) | holding(panda, jug()), panda)
    stop = point_goal("mug", "jug")
    with pytest.raises(InputError, match=r"stops\[1\].*'jug' is none of the links"):
        read_sequence({"stops": [stop | {"detach": "jug"}, stop]}, panda, scene)
    read_sequence(
        {"stops": [stop | {"attach": {"id": "mug", "link_name": TCP}}, stop]}, panda, scene
    )
    assert "where mug was before it was picked up" in caplog.text


def test_a_padding_or_a_mass_of_zero_erases_nothing(panda, build):
    def layer(padding_m, mass_kg):
        padding = [{"link_name": HAND, "padding": padding_m}]
        return holding(panda, jug(), weight=mass_kg) | {"link_padding": padding}

    for given, kept in ((0, 0), (0.03, 2)), ((0.01, 1), (0.01, 1)):
        cell, moveit = layer(0.03, 2), layer(*given)
        for scene in build(cell, moveit), build(cell).updated(build(moveit)):
            assert (scene.padding_m[HAND], scene.attachments["jug"].mass_kg) == kept


def test_an_attachment_that_keeps_its_mass_keeps_its_identity():
    known, moveit = (
        Scene(attachments={"a": Attachment(HAND, [Sphere(0.1)], mass_kg=kg)}) for kg in (2, 0)
    )
    assert known.updated(moveit).attachments["a"] is known.updated(moveit).attachments["a"]


@pytest.mark.parametrize("base", [None, Scene({"field": [Sphere(0.1)]})])
def test_a_change_needs_a_scene(panda, tmp_path, base):
    (file := tmp_path / "change.yaml").write_text("is_diff: true")
    with pytest.raises(InputError, match=f"^{file}: is_diff: .*no scene to apply it to"):
        read_scene(file, panda, base)


def test_a_change_that_clears_the_world_leaves_the_field(panda, cell):
    base = cell.updated(Scene({"field": [Sphere(0.1)]}, joint_positions=named(panda, READY)))
    scene = read_scene(world({"operation": "remove"}) | {"is_diff": True}, panda, base)
    assert list(scene.objects) == ["field"]


def test_a_removed_object_takes_its_allowed_pairs_along(panda):
    scene = Scene({"jug": [Sphere(0.1)]}, allowed_pairs=frozenset([frozenset(("jug", HAND))]))
    change = world({"id": "jug", "operation": "remove"}, jug())
    assert not read_scene_change(change, panda, scene).allowed_pairs


@pytest.mark.parametrize(
    "key", ["cartesian_speed_limited_link", "cartesian_speed_end_effector_link"]
)
@pytest.mark.parametrize(("given", "used"), [(0.25, 0.25), (0, np.inf), (-1, np.inf)])
def test_a_cartesian_speed_limit(panda, key, given, used):
    limit = {"max_cartesian_speed": given, key: HAND}
    for one in (
        read_request(point_goal("") | limit, panda),
        read_sequence({"stops": [point_goal("")]} | limit, panda),
    ):
        assert (one.max_cartesian_speed_m_s, one.cartesian_speed_link) == (used, HAND)
