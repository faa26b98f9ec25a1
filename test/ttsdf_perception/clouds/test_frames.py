"""Where a bag's transforms put a frame."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from tt_core import InputError
from tt_robot import make_pose
from ttsdf_perception import read_frames, read_stamped_clouds

from support.bags import cloud, stamp_ns, tf, write_bag


@pytest.fixture
def frames_of(tmp_path):
    def read(topics, cloud_topic="/points"):
        return read_frames(write_bag(tmp_path / "bag", {cloud_topic: [cloud("camera")], **topics}))

    return read


def x_at(frames, time_s=0.0):
    return frames.pose("base", "camera", stamp_ns(time_s))[0, 3]


def sliding(*times_and_x):
    return [tf("base", "camera", (x, 0, 0), time_s=time_s) for time_s, x in times_and_x]


def test_a_wrist_camera_is_interpolated_along_a_chain_with_an_inverse(frames_of):
    rng = np.random.default_rng(0)
    xyz, turns = rng.normal(size=(4, 3)), Rotation.from_quat(rng.normal(size=(4, 4)))
    xyzw = turns.as_quat()
    xyzw[3] *= -np.sign(xyzw[2] @ xyzw[3])  # the same rotation, written the long way round
    fixed = [tf("/world", "base", xyz[0], xyzw[0]), tf("hand", "/camera", xyz[1], xyzw[1])]
    late_first = [tf("world", "hand", xyz[k], xyzw[k], time_s=k) for k in (3, 2)]
    frames = frames_of({"/tf_static": fixed, "/tf": late_first})
    hand = make_pose(0.7 * xyz[2] + 0.3 * xyz[3], Slerp([2, 3], turns[2:])(2.3).as_quat())
    expected = np.linalg.inv(make_pose(xyz[0], xyzw[0])) @ hand @ make_pose(xyz[1], xyzw[1])
    assert np.allclose(frames.pose("/base", "camera", stamp_ns(2.3)), expected)
    assert frames.frames == ["base", "camera", "hand", "world"]


def test_beyond_the_recording_only_a_resting_frame_is_placed(frames_of):
    frames = frames_of({"/tf": sliding((1, 0.2), (1.1, 0.2), (2, 0.5))})
    assert [x_at(frames, t) for t in (0.5, 2.0, 2.001)] == [0.2, 0.5, 0.5]
    for time_s in -0.5, 2.05:
        with pytest.raises(InputError, match=r"outside .* 'camera', which span \d+1.000 to \d+2.0"):
            x_at(frames, time_s)


def test_a_long_gap_is_bridged_only_at_rest(frames_of):
    frames = frames_of({"/tf": sliding((0, 0.2), (20, 0.2), (40, 0.5))})
    assert x_at(frames, 10) == 0.2
    with pytest.raises(InputError, match=r"moved during 20\.0 s"):
        x_at(frames, 30)


def test_a_static_transform_holds_until_the_next(frames_of):
    frames = frames_of({"/tf_static": sliding((5, 0.1), (5, 0.2), (9, 0.3))})
    assert [x_at(frames, t) for t in (-100, 8, 100)] == [0.2, 0.2, 0.3]


def test_a_frame_is_not_interpolated_between_two_parents(frames_of):
    moved = [*sliding((0, 0.1)), tf("stand", "camera", (0.3, 0, 0), time_s=1)]
    frames = frames_of({"/tf": moved, "/tf_static": [tf("base", "stand", (1, 0, 0))]})
    assert [x_at(frames, t) for t in (0.5, 1)] == [0.1, 1.3]


def test_faults_off_the_chain_do_not_matter(frames_of):
    loop = [tf("map", "odom"), tf("odom", "map")]
    stale = [tf("odom", "base", time_s=-50)]
    invalid = sliding((0.5, np.nan))
    frames = frames_of({"/tf_static": loop, "/tf": stale + invalid + sliding((0, 0), (1, 1))})
    assert x_at(frames, 0.5) == 0.5


@pytest.mark.parametrize(
    ("transforms", "cause"),
    [
        ([tf("base", "lens")], "no transform mentions 'camera'; the bag's frames are base, lens"),
        ([tf("a", "base"), tf("b", "camera")], "two trees, of 'b' and 'a'.* a, b, base, camera"),
        ([tf("base", "camera"), tf("camera", "base")], "loop through base, camera"),
        ([tf("a", "camera"), tf("camera", "a"), tf("b", "base")], "loop through camera, a"),
        ([tf("base", "camera", xyzw=(0, 0, 0, 0)), tf("a", "base")], "of 'camera' is invalid"),
    ],
)
def test_a_frame_that_cannot_be_placed_is_explained(frames_of, transforms, cause):
    with pytest.raises(InputError, match=cause):
        x_at(frames_of({"/tf_static": transforms}))


def test_namespaces_are_joined(frames_of):
    arm, lens = tf("base", "hand", (1, 0, 0), time_s=0), tf("hand", "camera", (0.5, 0, 0))
    topics = {"/arm/tf": [arm], "/eye/tf_static": [lens], "/tf_old": sliding((0, 9))}
    assert x_at(frames_of(topics, "/eye/depth/points")) == 1.5


TWO_ROBOTS = {
    "/left/tf": sliding((0, 0.1)),
    "/right/tf": [*sliding((0, 0.2)), tf("world", "base", time_s=0)],
}


def test_of_two_robots_the_clouds_own_counts(frames_of):
    frames = frames_of(TWO_ROBOTS, "/left/points")
    assert (x_at(frames), frames.frames) == (0.1, ["base", "camera"])


def test_a_cloud_of_neither_robot_is_refused(frames_of):
    with pytest.raises(InputError, match="'camera' is on each of /left/tf, /right/tf"):
        x_at(frames_of(TWO_ROBOTS))


def test_a_cloud_without_a_stamp_has_the_time_of_its_recording(tmp_path):
    bag = write_bag(tmp_path / "bag", {"/points": [cloud("/a", time_s=7), cloud("b")]})
    found = [(one.frame, one.stamp_ns) for one in read_stamped_clouds(bag)]
    assert found == [("a", stamp_ns(7)), ("b", stamp_ns(1))]
