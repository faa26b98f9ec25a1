"""Seeded trials in which a ball moves into the arm's route, judged on the meshes."""

import functools
from dataclasses import dataclass

import numpy as np

from benchmarks.oracle import MeshOracle
from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    Request,
    Scene,
    Sphere,
    Trajectory,
    make_pose,
)
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Planner
from ttmpc_controller import ArmController, ControllerOptions, Run, simulate

SPEED_M_S = 0.25
_CAMERA_PERIOD_S = 1 / 15
_TABLE = Scene({"table": [Box((2.0, 2.0, 0.1), pose=make_pose((0, 0, -0.05)))]})
_FROM_ENDS_M = 0.15  # the ball neither starts on the arm nor comes to rest on its goal
_FROM_BASE_M = 0.35  # the base and shoulder cannot get out of its way
_JUDGED_STEP_S = 0.005


@dataclass(frozen=True)
class Trial:
    """The ball is at `meeting` just when the undisturbed hand would be. It stays, or flies on."""

    start: Floats
    request: Request
    radius_m: float
    meeting: Floats
    meeting_s: float
    heading: Floats
    stays: bool

    def pose_at(self, time_s: float) -> Floats:
        """Of the ball."""
        after_s = min(time_s - self.meeting_s, 0.0 if self.stays else np.inf)
        return make_pose(self.meeting + SPEED_M_S * after_s * self.heading)

    def scene_at(self, time_s: float) -> Scene:
        """The table and the ball."""
        return _TABLE.updated(Scene({"ball": [Sphere(self.radius_m, pose=self.pose_at(time_s))]}))


@dataclass(frozen=True)
class Verdict:
    """`drove_in`: in some contact, the arm's own motion brought the two closer."""

    reached: bool
    touched: bool
    drove_in: bool
    least_m: float


def plan_route(planner: Planner, request: Request, scene: Scene) -> Floats | str:
    """The planner as the controller asks it."""
    result = planner.plan(request, scene)
    return result.solutions[0].trajectory.positions if result.ok else result.message


def make_trial(planner: Planner, options: ControllerOptions, seed: int) -> Trial:
    """A sweep across the table, with a ball from a random side; every second one stays."""
    robot, rng = planner.robot, np.random.default_rng(seed)
    while True:
        middle = np.array([0, 0.1, 0, -1.9, 0, 2.0, 0.8])
        start, goal = middle + rng.uniform(-0.4, 0.4, (2, 7))
        start[0], goal[0] = rng.choice([-1, 1]) * np.array([-1, 1]) * rng.uniform(0.9, 1.4, 2)
        if CollisionChecker(robot, _TABLE).clearance([start, goal], 0.01)[0].min() < 0.01:
            continue
        request = Request([Constraints.at_joints(robot.named(goal))])
        controller = ArmController(robot, start, _TABLE, options)
        controller.reach(request, [start, goal])
        motion = simulate(controller).trajectory
        meeting_s, heading = rng.uniform(0.4, 0.6) * motion.duration_s, rng.normal(size=3)
        meeting = robot.kinematics().position(motion.sample(meeting_s), "panda_hand")
        heading /= np.linalg.norm(heading)
        trial = Trial(
            start, request, rng.uniform(0.04, 0.08), meeting, meeting_s, heading, seed % 2 == 0
        )
        if _is_fair(trial, planner, goal):
            return trial


def _is_fair(trial: Trial, planner: Planner, goal: Floats) -> bool:
    track = np.array([trial.pose_at(t)[:3, 3] for t in np.linspace(0, trial.meeting_s + 4, 50)])
    if np.linalg.norm(track[:, :2], axis=1).min() < _FROM_BASE_M:
        return False
    for time_s, q in (0.0, trial.start), (trial.meeting_s, goal):
        contacts = CollisionChecker(planner.robot, trial.scene_at(time_s)).contacts(q, _FROM_ENDS_M)
        if any(contact.other == "ball" for contact in contacts):
            return False
    return True


def run_trial(planner: Planner, options: ControllerOptions, trial: Trial, seed: int = 0) -> Run:
    """The first route ignores the ball, and the controller sees it as a camera would, at 15 Hz."""
    controller = ArmController(planner.robot, trial.start, _TABLE, options, seed)
    controller.reach(trial.request, plan_first=True)
    first = controller.route_request()
    assert first is not None
    controller.set_route(plan_route(planner, first, _TABLE))

    def observed_scene(time_s: float) -> Scene | None:
        is_new = time_s % _CAMERA_PERIOD_S < options.period_s
        return trial.scene_at(time_s - time_s % _CAMERA_PERIOD_S) if is_new else None

    return simulate(
        controller, planner=functools.partial(plan_route, planner), scene_at=observed_scene
    )


def judge(planner: Planner, trial: Trial, motion: Trajectory, reached: bool) -> Verdict:
    """With the ball where it truly is."""
    oracle = MeshOracle(planner.robot, trial.scene_at(0.0))
    times = np.arange(0, motion.duration_s, _JUDGED_STEP_S)
    path, least, drove_in, skip_until = motion.sample(times), np.inf, False, 0
    for k in range(1, len(times)):
        if k < skip_until:
            continue
        oracle.move("ball", trial.pose_at(times[k]))
        distance = oracle.distance(path[k], "ball")
        least, skip_until = min(least, distance), k + int(distance / (4.0 * _JUDGED_STEP_S))
        drove_in |= distance <= 0 and distance < oracle.distance(path[k - 1], "ball") - 1e-6
    return Verdict(reached, least <= 0, drove_in, least)
