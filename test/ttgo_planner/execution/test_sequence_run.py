"""Sequences run by the real controller and the simulated fingers, without ROS."""

from dataclasses import replace

import numpy as np
import pytest

from tt_robot import Box, CollisionChecker, Constraints, Cylinder, Scene, Sphere, Stop, make_pose
from tt_robot.geometry.distance_field import StaleFieldError
from tt_robot.problem.handled_objects import without_objects
from ttgo_planner import Planner
from ttgo_planner.execution.outcomes import Outcome
from ttgo_planner.execution.sequence_run import PlannedSequence
from ttgo_planner.execution.steps import with_fingers_open

from support.arms import holding
from support.workcell import FINGER, FR3, PICK_AND_PLACE, PICKED_AT, PLACED_AT, TABLE, Workcell

PICK, PLACE, HOME = PICK_AND_PLACE.stops
NO_CAN = without_objects(TABLE, {"can"})
SQUEEZES = pytest.mark.parametrize("squeeze_m", [0.0, 0.0025], ids=["by force", "by position"])


def plan(cell, request=PICK_AND_PLACE, added=None):
    added = added or Scene()
    scene = cell.scene().updated(added).updated(Scene(joint_positions=cell.joint_positions()))
    request = with_fingers_open(request, scene.joint_positions, cell.fingers)
    result = Planner(FR3).plan_sequence(request, scene)
    assert result.ok, result.message
    return PlannedSequence(request, result.solutions[0], scene, added)


@pytest.fixture(scope="module")
def planned():
    return plan(Workcell())


def with_can(radius=0.035, position=PICKED_AT):
    return TABLE.updated(Scene({"can": [Cylinder(radius, 0.12, pose=make_pose(position))]}))


def place_of_can(scene):
    assert not scene.attachments
    return scene.objects["can"][0].pose[:3, 3]


def off_the_vertical_m(track, place):
    return np.linalg.norm(
        FR3.kinematics().position(track, FR3.tool_link)[:, :2] - place[:2], axis=1
    )


def test_a_can_is_picked_and_placed(planned):
    cell = Workcell().start(planned)
    assert cell.until().ok
    assert [f"{stop} {phase}" for stop, phase in cell.track] == [
        *("1 transit", "1 approach", "1 grasp", "1 retreat"),
        *("2 transit", "2 approach", "2 release", "2 retreat", "3 transit"),
    ]
    for scene in cell.hand.handled.scene, cell.scene():
        assert np.allclose(place_of_can(scene), PLACED_AT, atol=2e-4)
    for stop, place in (1, PICKED_AT), (2, PLACED_AT):
        for phase in "approach", "retreat":
            assert off_the_vertical_m(cell.track[stop, phase], place).max() < 0.001
    scenes = [scene for _, scene in cell.arm.goals]
    assert [bool(scene.allowed_pairs) for scene in scenes] == [0, 1, 1, 0, 1, 1, 0]
    assert [bool(scene.attachments) for scene in scenes] == [0, 0, 1, 1, 1, 0, 0]
    assert scenes[2].attachments["can"].mass_kg == 0.35


def test_a_linear_stop_is_run_as_a_straight_leg_and_a_blend_is_refused():
    above = [PICKED_AT + (-0.15, 0, z) for z in (0.3, 0.2)]
    free, down = (
        Stop([Constraints.at_pose(FR3.tool_link, make_pose(one, (1, 0, 0, 0)))]) for one in above
    )
    stops, cell = [free, replace(down, motion="linear")], Workcell()
    assert cell.start(plan(cell, replace(PICK_AND_PLACE, stops=stops))).until().ok
    assert off_the_vertical_m(cell.track[2, "approach"], above[0]).max() < 0.001

    stops[0], cell = replace(free, blend_radius_m=0.02), Workcell()
    ending = cell.start(plan(cell, replace(PICK_AND_PLACE, stops=stops))).until()
    assert "cannot hold an arc, a blend" in ending.message
    assert not cell.arm.goals


def test_it_works_with_padding_on_an_arm_that_rests_off_its_command():
    offset_rad = 0.005 * np.array([1, -1, 1, 1, -1, 1, -1])  # which puts the hand 10 mm off
    cell = Workcell(TABLE.updated(Scene(min_padding_m=0.02)), TABLE, offset_rad)
    assert cell.start(plan(cell)).until().ok
    assert np.linalg.norm(place_of_can(cell.hand.handled.scene) - PLACED_AT) < 0.015


def test_closed_fingers_are_opened_first_and_a_goals_own_object_is_remembered():
    cell = Workcell(NO_CAN)
    cell.hand.command(0.0, FR3.rest)
    cell.hand.advance(1.0, FR3.rest)
    assert cell.start(plan(cell, added=Scene({"can": TABLE.objects["can"]}))).until().ok
    assert next(iter(cell.track)) == (1, "open")
    for scene in cell.scene(), cell.arm.goals[-1][1]:
        assert np.allclose(place_of_can(scene), PLACED_AT, atol=2e-4)


def test_an_approach_does_not_swerve_from_what_appears(planned):
    cell = Workcell().start(planned)
    cell.until(1, "approach", 3)
    ball = Sphere(0.02, pose=make_pose(PICKED_AT + (0.08, 0, 0.16)))
    cell.stated = TABLE.updated(Scene({"ball": [ball]}))
    cell.arm.update_scene()
    cell.until(1, "grasp")
    # The controller does give way, but only within 2 mm, and 0.01 rad per axis at 0.1 m.
    assert 0.001 < off_the_vertical_m(cell.track[1, "approach"], PICKED_AT).max() < 0.0035


@SQUEEZES
@pytest.mark.parametrize(
    ("true", "words"), [(NO_CAN, "without meeting can"), (with_can(0.039), "78.1 mm apart")]
)
def test_a_failed_grasp_attaches_nothing_and_backs_out(planned, squeeze_m, true, words):
    cell = Workcell(true=true, squeeze_m=squeeze_m).start(planned)
    ending = cell.until()
    assert (ending.status, ending.stop, ending.phase) == ("grasp_failed", 1, "grasp")
    assert words in ending.message
    assert not cell.records.names
    assert (cell.hand.width_m, cell.hand.held) == (0.08, None)
    assert np.allclose(cell.arm.q, planned.motion.legs[0].approach.positions[0])


@SQUEEZES
def test_an_object_that_is_lost_brakes_the_arm_and_leaves_the_scene(planned, squeeze_m):
    cell = Workcell(squeeze_m=squeeze_m).start(planned)
    cell.until(2, "transit", 10)
    cell.hand.set_scene(NO_CAN)
    ending = cell.until()
    assert (ending.status, ending.stop, ending.phase) == ("object_lost", 2, "transit")
    assert cell.arm.pending.reply.status == "cancelled"
    assert "can" not in {*cell.scene().objects, *cell.scene().attachments}


def test_a_cancelled_run_keeps_the_can_and_the_next_one_puts_it_down(planned):
    cell = Workcell().start(planned)
    cell.until(2, "transit", 20)
    cell.run.interrupt(Outcome.CANCELLED, "asked")
    assert cell.until().status == "cancelled"
    assert cell.arm.controller.is_idle
    assert (cell.hand.held, list(cell.scene().attachments)) == ("can", ["can"])

    wave = replace(HOME, joint_positions={FINGER: 0.04})
    refusal = cell.start(plan(cell, replace(PICK_AND_PLACE, stops=[wave]))).until()
    assert "they hold can" in refusal.message
    assert cell.start(plan(cell, replace(PICK_AND_PLACE, stops=[PLACE]))).until().ok
    assert np.allclose(place_of_can(cell.scene()), PLACED_AT, atol=2e-4)


def test_a_goal_that_allows_the_contact_leaves_an_object_between_padded_fingers():
    cell = Workcell(TABLE.updated(Scene(min_padding_m=0.02)))
    cell.start(plan(cell)).until(1, "approach", 20)
    cell.run.interrupt(Outcome.CANCELLED, "asked")
    cell.until()
    assert CollisionChecker(FR3, cell.scene()).contacts(cell.arm.q)[0].other == "can"
    here = replace(HOME, goals=[Constraints.at_joints(FR3.named(cell.arm.q))], retreat=PICK.retreat)
    allowed = Scene(allowed_pairs=PICK.allowed_contacts(TABLE))
    assert cell.start(plan(cell, replace(PICK_AND_PLACE, stops=[here]), allowed)).until().ok


def test_an_interruption_lets_a_grasp_finish_and_records_it(planned):
    cell = Workcell().start(planned)
    cell.until(1, "grasp", 2)
    cell.run.interrupt(Outcome.SHUTDOWN, "asked")
    ending = cell.until()
    assert (ending.status, ending.phase, len(cell.arm.goals)) == ("shutdown", "grasp", 2)
    assert not cell.gripper.pending.is_cancelled
    assert list(cell.scene().attachments) == ["can"]


def test_a_gripper_that_never_answers_a_grasp_attaches_nothing(planned):
    cell = Workcell().start(planned)
    cell.gripper.answers = False
    ending = cell.until()
    assert (ending.status, ending.phase) == ("gripper_failed", "grasp")
    assert cell.gripper.pending.is_cancelled
    assert not cell.records.names


@pytest.mark.parametrize("is_jammed", [False, True])
def test_after_a_failed_release_the_measured_fingers_say_what_is_held(planned, is_jammed):
    cell = Workcell().start(planned)
    cell.until(2, "approach")
    cell.gripper.answers, cell.gripper.is_jammed = is_jammed, is_jammed
    ending = cell.until()
    assert (ending.status, ending.phase) == ("gripper_failed", "release")
    assert ("can" in cell.scene().attachments) == is_jammed


def test_the_controllers_ending_is_passed_on(planned):
    cell = Workcell().start(planned)
    cell.until(1, "transit", 10)
    cell.arm.controller.brake("tracking_error", "off")
    ending = cell.until()
    assert (ending.status, ending.message, ending.stop) == ("tracking_error", "off", 1)


def test_a_silent_controller_is_given_up(planned):
    cell = Workcell().start(planned)
    cell.arm.step = lambda: None
    assert cell.until().status == "no_controller"
    assert cell.arm.pending.is_cancelled


def test_an_arm_that_was_moved_between_two_steps_ends_it(planned):
    cell = Workcell().start(planned)
    cell.until(1, "grasp")
    cell.arm.commanded = cell.arm.commanded + 0.03 * np.eye(7)[6]
    ending = cell.until()
    assert (ending.status, ending.phase) == ("check_failed", "retreat")


def test_an_object_that_a_scene_has_put_in_the_fingers_is_not_dropped_to_grasp_another(planned):
    cell = Workcell(TABLE.updated(holding(0.1, FR3.tool_link)))
    cell.hand.command(0.03, FR3.rest)
    cell.hand.advance(1.0, FR3.rest)
    assert "they hold load" in cell.start(planned).until().message
    assert not cell.gripper.pending


def no_field():
    raise StaleFieldError("the field is old")


ON_THE_PLACE = Scene({"mug": [Box((0.05,) * 3, pose=make_pose(PLACED_AT))]})


@pytest.mark.parametrize(
    ("part", "change", "status", "words"),
    [
        ("arm", {"is_available": False}, "no_controller", "not there"),
        ("gripper", {"is_available": False}, "no_gripper", "no gripper"),
        ("arm", {"commanded": FR3.rest + 0.02}, "check_failed", "0.020 rad"),
        ("", {"fingers": None}, "no_gripper", "finger_joint"),
        ("", {"perceived": no_field}, "field_stale", "is old"),
        ("", {"is_measured": False}, "joint_states_stale", "fr3_joint1"),
        ("", {"stated": with_can(position=PICKED_AT + 0.01)}, "check_failed", "no longer stands"),
        ("", {"stated": TABLE.updated(ON_THE_PLACE)}, "check_failed", "approach of stop 2"),
    ],
)
def test_nothing_moves_unless_the_whole_sequence_can_run(planned, part, change, status, words):
    cell = Workcell()
    vars(getattr(cell, part) if part else cell).update(change)
    ending = cell.start(planned).until()
    assert (ending.status, ending.stop) == (status, 0)
    assert words in ending.message
    assert not cell.arm.goals
    assert not cell.gripper.pending


@pytest.mark.parametrize(
    ("number", "positions", "words"),
    [
        (0, {}, "stop 1: its joint_state must give fr3_finger_joint1"),
        (0, {FINGER: 0.07}, "must be 0 to 0.04"),
        (0, {FINGER: 0.0}, "half the width of can"),
        (1, {FINGER: 0.035}, "stop 2: to release can"),
    ],
)
def test_a_stop_that_the_fingers_cannot_serve_is_refused(planned, number, positions, words):
    stops = list(PICK_AND_PLACE.stops)
    stops[number] = replace(stops[number], joint_positions=positions)
    changed = replace(planned, request=replace(planned.request, stops=stops))
    ending = Workcell().start(changed).until()
    assert ending.status == "bad_input"
    assert words in ending.message
