"""One side of the `release` benchmark: it answers each line of JSON with one.

It is run as a script in another checkout too, so it uses only what the first release has.
"""

import functools
import gc
import json
import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

from tt_robot import CollisionChecker, Request, Scene, load_robot, read_request, read_scene
from ttgo_planner import Planner

_TIME_LIMIT_S = 5.0
_CLOUDS_PER_TURN = 3
Answer = dict[str, Any]


class Worker:
    """A job names a method, which returns its times in seconds."""

    def __init__(self) -> None:
        self._planner = Planner(robot := load_robot("panda"))
        self._robot, self._maps = robot, dict[str, Any]()
        self._planner.warm_up()
        gc.freeze()

    def plan(self, files: list[str], solutions: int) -> Answer:
        """Plan a problem."""
        result = self._planner.plan(*self._problems[files[1]], solutions=solutions)
        answer = {"seconds": [result.planning_time_s], "solutions": len(result.solutions)}
        for best in result.solutions[:1]:
            answer |= {"rad": best.trajectory.length_rad, "motion_s": best.trajectory.duration_s}
        return answer

    def ik(self, files: list[str], solutions: int) -> Answer:
        """Solve a problem's goal."""
        result = self._planner.solve_ik(*self._problems[files[1]], solutions=solutions)
        return {"seconds": [result.planning_time_s], "solutions": len(result.solutions)}

    def control(self, files: list[str], samples: int) -> Answer:
        """Drive the arm along the planner's route."""
        from ttmpc_controller import ArmController, ControllerOptions, simulate

        self._warm_up_controller  # noqa: B018
        request, scene = self._problems[files[1]]
        start = self._robot.configuration({**scene.joint_positions, **request.start})
        scene = scene.updated(Scene(joint_positions=request.start))
        controller = ArmController(self._robot, start, scene, ControllerOptions(samples=samples))
        route = self._planner.plan(request, scene).solutions[0].trajectory.positions
        controller.reach(request, route)
        run = simulate(controller)
        answer = {"seconds": list(run.step_times_s), "solutions": int(run.ok)}
        return answer | {"motion_s": run.trajectory.duration_s}

    def perceive(self, file: str, T_base_camera: list[list[float]]) -> Answer:
        """Turn a cloud into a field, on the default grid."""
        from ttsdf_perception import TtSdf, VoxelMap, read_clouds

        is_new, seconds = file not in self._maps, []
        if is_new:
            self._maps[file] = VoxelMap(), next(read_clouds(file))
        (voxels, cloud), pose = self._maps[file], np.array(T_base_camera)
        for _ in range(_CLOUDS_PER_TURN + is_new):
            began = time.perf_counter()
            voxels.add_cloud(cloud, pose, (CollisionChecker(self._robot), self._robot.rest))
            TtSdf.of_map(voxels)
            seconds.append(time.perf_counter() - began)
        return {"seconds": seconds[is_new:], "solutions": 1}

    @functools.cached_property
    def _warm_up_controller(self) -> None:
        from ttmpc_controller.warm_up import warm_up

        warm_up(self._robot)
        gc.freeze()

    def read_ahead(self, problems: list[list[str]]) -> None:
        """Read a turn's problems before any is timed, as a batch is."""
        self._problems: dict[str, tuple[Request, Scene]] = {}
        for scene_file, request_file in problems:
            scene = read_scene(scene_file, self._robot)
            request = read_request(request_file, self._robot, scene)
            self._problems[request_file] = replace(request, time_limit_s=_TIME_LIMIT_S), scene


if __name__ == "__main__":
    worker = Worker()
    for line in sys.stdin:
        jobs = json.loads(line)
        worker.read_ahead([files for method, files, _ in jobs if method != "perceive"])
        answers = [getattr(worker, method)(*arguments) for method, *arguments in jobs]
        print(json.dumps(answers), flush=True)
