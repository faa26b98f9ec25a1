"""A box crosses the arm's way, and only the camera sees it. Contact is judged on the meshes.

Time is simulated: it stands still while the camera, perception and the controller compute.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.oracle import MeshOracle
from benchmarks.table import print_table
from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    Request,
    Robot,
    Scene,
    load_robot,
    make_pose,
)
from tt_robot.depth_rendering import DepthCamera
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import FIELD_OBJECT
from tt_robot.geometry.transforms import pose_from_rpy
from ttmpc_controller import ArmController, ControllerOptions
from ttmpc_controller.steering.field_motion import FieldMotion
from ttsdf_perception import TtSdf, VoxelMap, Workspace

SPEEDS_M_S = (0.25, 0.5, 0.75, 1.0)
WITHOUT, WITH, AS_SHAPE = "field", "field and estimate", "exact shape"
_CAMERA_STEPS = 5  # controller periods between clouds, and from a cloud's stamp to its field
_CAMERA_PERIOD_S = _CAMERA_STEPS * ControllerOptions().period_s
_STILL_FIELDS = 30
_T_BASE_CAMERA = make_pose((1.7, 0.0, 1.3), (0.6272, 0.6272, -0.3265, -0.3265))
_WORKSPACE = Workspace((-0.1, -1.0, -0.05), (1.1, 1.0, 0.85))
_ROOM = Scene(
    {
        "table": [Box((4.0, 5.0, 0.1), pose=make_pose((0.4, 0, -0.05)))],
        "wall": [Box((0.1, 5.0, 2.0), pose=make_pose((-1.5, 0, 1.0)))],
    }
)
_SPEED_SCALE = 0.25  # the node's default
_MEETING_S = 1.5
_FROM_BASE_M = 0.4  # the base and shoulder cannot get out of its way
_FROM_START_M = 0.2
_PASSED_M = 0.3  # beyond the hand
_LONGEST_S = 6.0
_JUDGED_STEP_S = 0.005
_FASTEST_LINK_M_S = 2.0


@dataclass(frozen=True)
class Trial:
    """The box is at `T_base_meeting` just when the undisturbed hand would be, and flies on."""

    start: Floats
    goal: Floats
    size: tuple[float, ...]
    T_base_meeting: Floats
    heading: Floats
    speed_m_s: float

    def box_at(self, time_s: float) -> Box:
        """Where the box truly is."""
        shift = make_pose((time_s - _MEETING_S) * self.speed_m_s * self.heading)
        return Box(self.size, pose=shift @ self.T_base_meeting)

    def scene_at(self, time_s: float) -> Scene:
        """The room and the box."""
        return _ROOM.updated(Scene({"box": [self.box_at(time_s)]}))


@dataclass(frozen=True)
class Verdict:
    """How a trial went."""

    least_m: float
    speeds_m_s: list[float]
    """The estimate from each field that shows motion."""
    costs_s: list[float]
    """The controller's time to take in each scene."""


class _Perception:
    """The simulated camera and its map."""

    def __init__(self, robot: Robot, workspace: Workspace, camera: DepthCamera, seed: int) -> None:
        self._robot, self._checker, self._camera = robot, CollisionChecker(robot), camera
        self._voxels, self._rng = VoxelMap(workspace), np.random.default_rng(seed)

    def see(self, truth: Scene, q: Floats, stamp_s: float) -> Scene:
        """Fuse a cloud of the scene and the arm, and return a scene of the field alone."""
        cloud = self._camera.capture(self._robot, truth, q, _T_BASE_CAMERA, self._rng)
        self._voxels.add_cloud(cloud.reshape(-1, 3), _T_BASE_CAMERA, (self._checker, q))
        field = replace(TtSdf.of_map(self._voxels).field, stamp_s=stamp_s)
        _ = field.node_bounds  # as a node does when it reads the message
        return Scene({FIELD_OBJECT: [field]})


class _Judge:
    """The least distance between the meshes and the box so far."""

    def __init__(self, robot: Robot, trial: Trial) -> None:
        self._oracle, self._trial = MeshOracle(robot, Scene({"box": [trial.box_at(0.0)]})), trial
        self._next_s, self.least_m = 0.0, math.inf

    def watch(self, ends: list[Floats], from_s: float, to_s: float) -> None:
        """Judge a straight stretch, but for the times at which the distance cannot have halved."""
        while self._next_s <= to_s and self.least_m > 0:
            share = (self._next_s - from_s) / (to_s - from_s)
            self._oracle.move("box", self._trial.box_at(self._next_s).pose)
            distance_m = self._oracle.distance(ends[0] + share * (ends[1] - ends[0]), "box")
            self.least_m = max(min(self.least_m, distance_m), 0.0)
            closing_m_s = _FASTEST_LINK_M_S + self._trial.speed_m_s
            self._next_s += max(distance_m / 2 / closing_m_s, _JUDGED_STEP_S)


def _controller(robot: Robot, start: Floats, goal: Floats, scene: Scene, how: str) -> ArmController:
    options = ControllerOptions(
        velocity_scale=_SPEED_SCALE,
        acceleration_scale=_SPEED_SCALE,
        estimate_field_motion=how == WITH,
    )
    controller = ArmController(robot, start, scene, options)
    controller.reach(Request([Constraints.at_joints(robot.named(goal))]), [start, goal])
    return controller


def _sweep(rng: np.random.Generator) -> Floats:
    """A start and a goal on either side of the table."""
    ends = np.array([0, 0.1, 0, -1.9, 0, 2.0, 0.8]) + rng.uniform(-0.2, 0.2, (2, 7))
    ends[:, 0] = rng.choice([-1, 1]) * np.array([-0.6, 1]) * rng.uniform(0.8, 1.1, 2)
    return ends


def make_trial(robot: Robot, seed: int) -> Trial:
    """A sweep over the table, and a box of 10 to 20 cm that flies level, at the lowest speed."""
    rng = np.random.default_rng(seed)
    while True:
        start, goal = _sweep(rng)
        controller, q = _controller(robot, start, goal, _ROOM, AS_SHAPE), start
        while controller.time_s < _MEETING_S:
            q = controller.step().trajectory.positions[1]
        meeting = robot.kinematics().position(q, "panda_hand")
        for course, yaw in rng.uniform(-math.pi, math.pi, (100, 2)):
            heading = np.array([math.cos(course), math.sin(course), 0])
            pose, size = pose_from_rpy(meeting, (0, 0, yaw)), tuple(rng.uniform(0.1, 0.2, 3))
            trial = Trial(start, goal, size, pose, heading, min(SPEEDS_M_S))
            near = CollisionChecker(robot, trial.scene_at(0.0)).contacts(start, _FROM_START_M)
            passes_base_m = abs(np.cross(meeting, heading)[2])
            if passes_base_m > _FROM_BASE_M and all(contact.other != "box" for contact in near):
                return trial


def run_trial(robot: Robot, trial: Trial, how: str, seed: int) -> Verdict:
    """Steer with no planner, until the box has touched the arm or passed the hand."""
    perception = _Perception(robot, _WORKSPACE, DepthCamera(), seed)
    judge, speeds_m_s, costs_s = _Judge(robot, trial), [], []

    def observed(stamp_s: float, q: Floats) -> Scene:
        truth = trial.scene_at(stamp_s)
        return truth if how == AS_SHAPE else perception.see(truth, q, stamp_s)

    latency_s, path = _CAMERA_PERIOD_S, [trial.start]
    controller = _controller(robot, trial.start, trial.goal, observed(-latency_s, path[0]), how)
    while (now_s := controller.time_s) < _LONGEST_S and judge.least_m > 0:
        if len(path) > 1 and len(path) % _CAMERA_STEPS == 1:
            hand = robot.kinematics().position(path[-1], "panda_hand")
            if (trial.box_at(now_s).pose[:3, 3] - hand) @ trial.heading > _PASSED_M:
                break
            scene = observed(now_s - latency_s, path[-1 - _CAMERA_STEPS])
            began_s = time.process_time()
            controller.set_scene(scene)
            costs_s.append(time.process_time() - began_s)
            speeds_m_s += [math.hypot(*one.velocity_m_s) for one in controller.moving_parts[:1]]
        path.append(controller.step().trajectory.positions[1])
        judge.watch(path[-2:], now_s, controller.time_s)
    return Verdict(judge.least_m, speeds_m_s, costs_s)


def false_motions(robot: Robot, camera: DepthCamera, seed: int) -> list[bool]:
    """Whether each field shows motion, while only the arm moves over boxes and before a wall."""
    rng = np.random.default_rng(seed)
    places, sizes = rng.uniform((0.3, -0.7), (0.9, 0.7), (6, 2)), rng.uniform(0.03, 0.2, (6, 3))
    boxes = [
        Box(tuple(size), pose=pose_from_rpy((*place, size[2] / 2), (0, 0, rng.uniform(0, math.pi))))
        for place, size in zip(places, sizes, strict=True)
    ]
    wall = Box((0.1, 5.0, 2.0), pose=make_pose((-0.6, 0, 1.0)))
    truth, ends = _ROOM.updated(Scene({"wall": [wall], "boxes": boxes})), _sweep(rng)
    perception, motion = _Perception(robot, Workspace(), camera, seed), FieldMotion()
    return [
        bool(motion.update(perception.see(truth, q, k * _CAMERA_PERIOD_S), 0.0))
        for k, q in enumerate(np.linspace(ends[0], ends[1], _STILL_FIELDS))
    ]


def _row(speed_m_s: float, how: str, verdicts: list[Verdict]) -> dict[str, object]:
    speeds_m_s = [speed for one in verdicts for speed in one.speeds_m_s]
    costs_s = [cost_s for one in verdicts for cost_s in one.costs_s]
    return {
        "m/s": speed_m_s,
        "given as": how,
        "touched": f"{sum(one.least_m <= 0 for one in verdicts)} of {len(verdicts)}",
        "median least mm": 1e3 * float(np.median([one.least_m for one in verdicts])),
        "estimated m/s": float(np.median(speeds_m_s)) if speeds_m_s else "",
        "median ms a scene": 1e3 * float(np.median(costs_s)),
        "p99 ms": 1e3 * float(np.percentile(costs_s, 99)),
    }


def run(quick: bool) -> None:
    """Print contacts against the box's speed, the estimate and its cost, and false motion."""
    robot, rows = load_robot("panda"), []
    trials = [make_trial(robot, seed) for seed in range(2 if quick else 10)]
    for speed_m_s in SPEEDS_M_S:
        for how in WITHOUT, WITH, AS_SHAPE:
            verdicts = [
                run_trial(robot, replace(trial, speed_m_s=speed_m_s), how, seed)
                for seed, trial in enumerate(trials)
            ]
            rows.append(_row(speed_m_s, how, verdicts))
    print_table("A box crosses the arm's way", rows)
    rows = []
    for camera in DepthCamera(), DepthCamera(noise_m=0.006, dropout=0.1), DepthCamera(160, 120):
        shown = [one for k in range(1 if quick else 3) for one in false_motions(robot, camera, k)]
        rows.append(
            {
                "pixels": f"{camera.width}×{camera.height}",
                "noise mm at 1 m": 1e3 * camera.noise_m,
                "dropout": camera.dropout,
                "fields with motion": f"{sum(shown)} of {len(shown)}",
            }
        )
    print_table("Only the arm moves", rows)
