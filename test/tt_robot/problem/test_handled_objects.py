import numpy as np
import pytest

from tt_robot import Attachment, Box, Grasp, Scene, make_pose
from tt_robot.problem.frames import SceneFrames
from tt_robot.problem.handled_objects import HandledObjects, after_grasp, after_release

HERE, THERE = make_pose((0.5, 0, 0.2), (1, 0, 0, 0)), make_pose((0, 0.5, 0.3), (0, 1, 0, 0))


def cell(x=0.5, **others):
    pose = make_pose((x, 0, 0.1))
    frames = SceneFrames(of_objects={"box": {"": pose, "lid": make_pose((x, 0, 0.15))}})
    return Scene({"box": [Box((0.1, 0.1, 0.1), pose=pose)], **others}, frames=frames)


HELD = after_grasp(cell(), Grasp("box", "hand"), HERE)
PLACED = after_release(HELD, "box", THERE)
WITH_WALL = cell(wall=[Box((1, 1, 1))])
ATTACHED = Scene(attachments={"box": Attachment("tool", [Box((0.1, 0.1, 0.1))])})


def seen(state, then, now):
    return HandledObjects().with_record("box", state, then).current(now).laid_over(now)


def test_an_object_and_its_frames_travel_with_the_link():
    assert not HELD.objects
    assert "box/lid" not in HELD.frames
    assert not PLACED.attachments
    assert np.allclose(PLACED.objects["box"][0].pose[:3, 3], (0, 0.5, 0.2))
    assert np.allclose(PLACED.frames["box/lid"][:3, 3], (0, 0.5, 0.25))


def test_a_source_that_repeats_itself_does_not_undo_a_record():
    now = seen(PLACED, cell(), WITH_WALL)
    assert now.objects == {**WITH_WALL.objects, **PLACED.objects}
    assert np.allclose(now.frames["box/lid"], PLACED.frames["box/lid"])
    assert list(seen(Scene(), cell(), WITH_WALL).objects) == ["wall"]
    assert not seen(PLACED, ATTACHED, ATTACHED).attachments


@pytest.mark.parametrize("state", [PLACED, Scene()], ids=["placed", "lost"])
@pytest.mark.parametrize("now", [cell(0.51), Scene(), ATTACHED], ids=["moved", "gone", "attached"])
def test_a_source_with_news_of_the_object_wins(state, now):
    assert seen(state, cell(), now) is now


def test_only_an_attachment_or_its_end_takes_a_held_object_from_the_gripper():
    for now in cell(0.6), Scene():
        assert seen(HELD, cell(), now).attachments == HELD.attachments
    assert seen(HELD, cell(), ATTACHED) is ATTACHED
    assert not seen(HELD, ATTACHED, cell()).attachments
