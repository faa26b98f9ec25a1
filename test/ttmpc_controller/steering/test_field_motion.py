"""What counts as moving in successive fields, and what the controller makes of it."""

from dataclasses import replace

import numpy as np
import pytest

from tt_robot import Box, CollisionChecker, Scene, make_pose
from ttmpc_controller import ArmController, ControllerOptions
from ttmpc_controller.steering.bounding_boxes import bounding_boxes
from ttmpc_controller.steering.clearance_margins import ClearanceMargins
from ttmpc_controller.steering.field_motion import FieldMotion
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
    scenes = (
        motion.with_moving_parts(Scene({"field": [field]}), k * period_s)
        for k, field in enumerate(fields)
    )
    return [scene.objects["field"][1:] for scene in scenes]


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
            assert part.speed_m_s == pytest.approx(0.5, rel=0.35)
            assert np.linalg.norm(part.pose[:3, 3] - flying(k)) < 0.2
            assert part.triangles()[..., 2].min() > 0.05


def test_stamps_give_the_speed_however_the_fields_arrive(crossing):
    unstamped = [replace(field, stamp_s=None) for field in crossing]
    on_time, bunched = (parts_of(crossing, period_s)[-1][0] for period_s in (PERIOD_S, 0.04))
    assert bunched.speed_m_s == on_time.speed_m_s
    assert parts_of(unstamped, 0.04)[-1][0].speed_m_s > 1.4 * on_time.speed_m_s


@pytest.mark.parametrize(
    "change",
    [{"stamp_s": 5.0}, {"stamp_s": 1.8e9}, {"pose": make_pose((0.1, 0, 0))}, {"voxel_m": 0.03}],
)
def test_a_field_of_another_time_or_grid_starts_afresh(crossing, change):
    assert parts_of([*crossing[:-1], replace(crossing[-1], **change)])[-1] == []


def test_noise_and_what_the_arm_uncovers_do_not_move(panda):
    sweep = [READY + [0.6 - 0.06 * k, 0.7, 0, 0.7, 0, 0, 0] for k in range(20)]
    behind_arm = CAN | box((0.25, 0.35, 0.1))
    fields = film(panda, [(behind_arm, q) for q in sweep])
    uncovered = (fields[-1].node_bounds <= 0) & (fields[0].node_bounds > 0.03)
    assert uncovered.sum() > 100
    assert not any(parts_of(fields))


def test_what_reaches_in_moves_though_it_vacates_nothing():
    parts = parts_of(drawn([bar(-0.6, -0.55 + 0.04 * k)] for k in range(14)))
    assert not any(parts[:5])
    assert parts[-1][0].speed_m_s == pytest.approx(0.6, rel=0.25)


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


def test_only_the_moving_part_is_inflated(panda, crossing):
    motion, margins = FieldMotion(), ClearanceMargins(0.1)
    for field in crossing:
        checker = CollisionChecker(panda, motion.with_moving_parts(Scene({"field": [field]}), 0.0))
        margins.set_scene(checker, 0.0)
    inflated = margins.inflated_model(checker.model, 0.0, reaction_s=0.1)
    of_field, *of_parts = inflated.margins[0, -1] - checker.model.margins[0, -1]
    assert of_field == 0
    assert min(of_parts) == pytest.approx(0.05, rel=0.35)


@pytest.mark.parametrize("estimates", [True, False])
def test_a_new_goal_knows_what_moved_while_the_arm_was_idle(panda, crossing, estimates):
    options = ControllerOptions(estimate_field_motion=estimates)
    controller = ArmController(panda, READY, options=options)
    for field in crossing:
        controller.set_scene(Scene({"field": [field]}))
    controller.reach(move(panda, READY, READY + np.eye(7)[0]))
    assert (len(controller.checker.scene.obstacles) > 1) == estimates
    assert len(controller.scene.obstacles) == 1  # which is what a planner gets


def test_boxes_hold_an_l_and_leave_out_its_corner():
    leg = np.mgrid[0:0.4:21j, 0:0.04:3j, 0:0.1:6j].reshape(3, -1).T
    points = np.vstack([leg, leg[:, [1, 0, 2]]])

    def held(points):
        local = [(points - b.pose[:3, 3]) @ b.pose[:3, :3] for b in boxes]
        pairs = zip(local, boxes, strict=True)
        return np.any([(np.abs(p) <= np.add(b.half_size, 1e-9)).all(1) for p, b in pairs], 0)

    boxes = bounding_boxes(points, 0.02)
    assert held(points).all()
    assert not held(np.array([[0.15, 0.15, 0.05]]))[0]
