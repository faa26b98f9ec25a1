"""What counts as moving in successive fields, and what the controller makes of it."""

from dataclasses import replace

import numpy as np
import pytest

from tt_robot import Box, CollisionChecker, Scene, make_pose
from ttmpc_controller import ArmController, ControllerOptions, simulate
from ttmpc_controller.steering.field_motion import FieldMotion
from ttmpc_controller.steering.predicted_paths import swept_box
from ttsdf_perception import TtSdf, VoxelMap, Workspace

from support.arms import READY, move
from support.clouds import CAN, T_BASE_CAMERA, WORKSPACE, box, capture

PERIOD_S = 1 / 15
SMALL = Workspace((0.3, -0.6, 0.0), (0.7, 0.6, 0.5))


def film(robot, frames):
    """The stamped field after each pair of objects and arm configuration."""
    voxels, checker, fields = VoxelMap(WORKSPACE), CollisionChecker(robot), []
    for k, (objects, q) in enumerate(frames):
        voxels.add_cloud(capture(robot, objects, q, seed=k), T_BASE_CAMERA, (checker, q))
        fields.append(replace(TtSdf.of_map(voxels).field, stamp_s=1.7e9 + k * PERIOD_S))
    return fields


def drawn(shapes_of_frames):
    return [TtSdf.of_shapes(shapes, SMALL).field for shapes in shapes_of_frames]


def bar(first_y, last_y):
    return Box((0.1, last_y - first_y, 0.1), pose=make_pose((0.5, (first_y + last_y) / 2, 0.3)))


def parts_of(fields, period_s=PERIOD_S):
    motion = FieldMotion()
    return [motion.update(Scene({"field": [one]}), k * period_s) for k, one in enumerate(fields)]


def speed_m_s(part):
    return np.linalg.norm(part.velocity_m_s)


def flying(k, speed_m_s=0.5):
    return np.array([0.65, -0.4 + speed_m_s * k * PERIOD_S, 0.3])


@pytest.fixture(scope="module")
def crossing(panda):
    return film(panda, [(box(flying(k), (0.12,) * 3), READY) for k in range(12)])


def test_a_box_moves_and_the_table_below_it_does_not(crossing):
    parts = parts_of(crossing)
    assert all(parts[7:])
    for k in range(7, 12):
        for part in parts[k]:
            assert np.linalg.norm(part.velocity_m_s - (0, 0.5, 0)) < 0.2
            assert np.linalg.norm(part.points.mean(0) - flying(k)) < 0.2


def test_stamps_give_the_speed_however_the_fields_arrive(crossing):
    unstamped = [replace(field, stamp_s=None) for field in crossing]
    on_time, bunched = (parts_of(crossing, period_s)[-1][0] for period_s in (PERIOD_S, 0.04))
    assert speed_m_s(bunched) == speed_m_s(on_time)
    assert speed_m_s(parts_of(unstamped, 0.04)[-1][0]) > 1.4 * speed_m_s(on_time)


@pytest.mark.parametrize(
    "change",
    [{"stamp_s": 5.0}, {"stamp_s": 1.8e9}, {"pose": make_pose((0.1, 0, 0))}, {"voxel_m": 0.03}],
)
def test_a_field_of_another_time_or_grid_starts_afresh(crossing, change):
    assert parts_of([*crossing[:-1], replace(crossing[-1], **change)])[-1] == []


def test_noise_and_what_the_arm_uncovers_do_not_move(panda):
    sweep = [READY + [0.6 - 0.06 * k, 0.7, 0, 0.7, 0, 0, 0] for k in range(20)]
    behind_arm = CAN | box((-0.33, 0, 0.4), (0.04, 1.4, 0.8))
    fields = film(panda, [(behind_arm, q) for q in sweep])
    uncovered = (fields[-1].node_bounds <= 0) & (fields[0].node_bounds > 0.03)
    assert uncovered.sum() > 100
    assert not any(parts_of(fields))


def test_what_reaches_in_moves_though_it_vacates_nothing():
    parts = parts_of(drawn([bar(-0.6, -0.55 + 0.04 * k)] for k in range(18)))
    assert not any(parts[:5])
    assert speed_m_s(parts[-1][0]) == pytest.approx(0.6, rel=0.25)


def test_what_grows_along_something_that_stands_does_not_move():
    assert not any(
        parts_of(
            drawn(
                [bar(-0.6, -0.55 + 0.04 * k), bar(-0.6, 0.6).moved(make_pose((0.1, 0, 0)))]
                for k in range(14)
            )
        )
    )


def test_what_has_stopped_counts_for_a_second():
    fields = drawn([bar(-0.4 + 0.04 * k, -0.3 + 0.04 * k)] for k in range(5))
    parts = parts_of(fields + [replace(fields[-1]) for _ in range(17)])
    assert all(parts[4:18])
    assert not any(parts[20:])


def test_the_predicted_path_holds_where_the_box_will_be_and_not_where_it_was(crossing):
    path = swept_box(parts_of(crossing)[-1][0])

    def holds(point):
        return (np.abs((point - path.pose[:3, 3]) @ path.pose[:3, :3]) < path.half_size).all()

    assert holds(flying(14))
    assert holds(flying(22))
    assert not holds(flying(2))


@pytest.mark.parametrize("estimates", [True, False])
def test_a_new_goal_knows_what_moved_while_the_arm_was_idle(panda, crossing, estimates):
    options = ControllerOptions(estimate_field_motion=estimates)
    controller = ArmController(panda, READY, options=options)
    for field in crossing:
        controller.set_scene(Scene({"field": [field]}))
    controller.reach(move(panda, READY, READY + np.eye(7)[0]))
    assert bool(controller.moving_parts) == estimates
    assert simulate(controller).ok  # a prediction that does not come true blocks nothing
