"""The problems of a batch file, read ahead of any timing."""

import gc
from dataclasses import dataclass, replace
from pathlib import Path

from tt_robot import Request, Robot, Scene, read_request, read_scene
from tt_robot.geometry.arrays import Floats
from tt_robot.io.batch_file import read_batch
from ttgo_planner import Planner

TIME_LIMIT_S = 5.0
_QUICK_COUNT = 35


@dataclass(frozen=True)
class Problem:
    """Its scenario is the name of its folder."""

    scenario: str
    scene: Scene
    request: Request
    start: Floats

    @property
    def has_pose_goal(self) -> bool:
        """Otherwise it has a joint goal."""
        return bool(self.request.goals[0].positions)


def load_problems(batch: Path, planner: Planner, quick: bool) -> list[Problem]:
    """All of them, or for `quick` an even spread. Also readies the planner as its node does."""
    robot: Robot = planner.robot
    lines, problems = read_batch(batch), []
    for scene_file, request_file in lines[:: max(len(lines) // _QUICK_COUNT, 1) if quick else 1]:
        scene = read_scene(scene_file, robot)
        request = replace(read_request(request_file, robot, scene), time_limit_s=TIME_LIMIT_S)
        scene = scene.updated(Scene(joint_positions=request.start))
        start = robot.configuration(scene.joint_positions)
        problems.append(Problem(request_file.parent.name, scene, request, start))
    planner.warm_up()
    gc.freeze()
    return problems
