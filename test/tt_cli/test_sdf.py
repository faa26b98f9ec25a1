"""`ttmotion sdf` on bags, with known objects, and with shadows."""

import json

import numpy as np
import pytest
import typer

from tt_cli.main import app
from tt_core import InputError
from tt_robot import DistanceField

from support.bags import cloud, tf, write_bag

PATCH = np.mgrid[-0.05:0.05:21j, -0.05:0.05:21j, 0.5:0.5:1j].reshape(3, -1).T
PLACES = [(0, 0, 0.5), (0.25, 0, 0.5), (0.5, 0, 0.5)]
WORKSPACE = "--workspace", -0.3, -0.3, 0.2, 0.8, 0.3, 0.8
SEEN = {"/points": [cloud("camera", PATCH, 1)]}
MOUNTED = {**SEEN, "/tf_static": [tf("panda_link0", "camera", (0.5, 0, 0))]}


@pytest.fixture
def sdf(tmp_path_factory):
    def run(source, *flags):
        folder = tmp_path_factory.mktemp("sdf")
        path = write_bag(folder / "bag", source) if isinstance(source, dict) else source
        arguments = "sdf", path, *WORKSPACE, "--out", folder / "out.sdf", *flags
        typer.main.get_command(app).main(list(map(str, arguments)), standalone_mode=False)
        return DistanceField.load(folder / "out.sdf")

    return run


def occupied(field):
    return (field.distance(PLACES) <= 0).tolist()


def scene_with_plate(folder, x):
    plate = {"type": "box", "dimensions": [0.12, 0.12, 0.01]}
    objects = [{"id": "plate", "primitives": [plate], "pose": {"position": [x, 0, 0.505]}}]
    (path := folder / "known.yaml").write_text(
        json.dumps({"world": {"collision_objects": objects}})
    )
    return path


def test_a_moving_camera_is_placed_at_each_stamp(sdf, capsys):
    path = [tf("panda_link0", "camera", (x, 0, 0), time_s=x) for x in (0, 1)]
    field = sdf({"/tf": path, "/points": [cloud("camera", PATCH, t) for t in (0.25, 0.5, 1.2)]})
    assert occupied(field) == [False, True, True]
    assert "skipped 1, as the frame 'camera' cannot be placed" in capsys.readouterr().out


@pytest.mark.parametrize(("x", "warns"), [(0.25, True), (0.505, False)])
def test_a_given_pose_wins_over_tf(sdf, caplog, x, warns):
    assert occupied(sdf(MOUNTED, "--camera-pose", x, 0, 0, 0, 0, 0, 1)) == [False, warns, not warns]
    assert ("the bag's tf has 'camera'" in caplog.text) == warns


@pytest.mark.parametrize("frame", ["camera", "panda_link0"])
def test_without_tf_a_cloud_is_in_the_base_frame(sdf, caplog, frame):
    assert occupied(sdf({"/points": [cloud(frame, PATCH)] * 2})) == [True, False, False]
    assert caplog.text.count("the bag has no tf") == (frame == "camera")


def test_the_base_frame_can_be_named(sdf):
    topics = {**SEEN, "/tf_static": [tf("base", "camera", (0.5, 0, 0))]}
    with pytest.raises(InputError, match="frames are base, camera; see --base-frame"):
        sdf(topics)
    assert occupied(sdf(topics, "--base-frame", "base")) == [False, False, True]
    with pytest.raises(InputError, match="frames are none"):
        sdf(SEEN, "--base-frame", "base")


def test_a_cloud_of_known_objects_alone_gives_an_empty_field(sdf, tmp_path, capsys):
    assert sdf(MOUNTED, "--known", scene_with_plate(tmp_path, 0.5)).node_bounds.min() > 0.1
    assert "the planner's scene must hold them: plate" in capsys.readouterr().out
    assert occupied(sdf(MOUNTED, "--known", scene_with_plate(tmp_path, 0.0)))[2]


def test_known_objects_do_not_excuse_a_cloud_outside_the_workspace(sdf, tmp_path):
    with pytest.raises(InputError, match="no point is kept"):
        sdf(SEEN, "--known", scene_with_plate(tmp_path, 5), "--camera-pose", 5, 0, 0, 0, 0, 0, 1)


def test_flags_that_a_scene_cannot_honour_are_refused(sdf, tmp_path):
    scene = scene_with_plate(tmp_path, 0.5)
    for flag in "--known", "--base-frame":
        with pytest.raises(InputError, match=f"{flag}: .* is no"):
            sdf(scene, flag, scene)


@pytest.mark.parametrize(("depth_m", "hidden"), [(None, 2), (0.12, 1), (0, 0)])
def test_the_shadow_has_the_given_depth(sdf, depth_m, hidden):
    field = sdf(MOUNTED, *(() if depth_m is None else ("--shadow-depth", depth_m)))
    assert (field.distance([(0.5, 0, 0.6), (0.5, 0, 0.78)]) <= 0).sum() == hidden
