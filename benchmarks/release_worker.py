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
    """Each public method does one turn of some work, and returns its times in seconds."""

    def __init__(self) -> None:
        self._planner = Planner(robot := load_robot("panda"))
        self._robot, self._maps = robot, dict[str, Any]()
        self._planner.warm_up()
        gc.freeze()

    def plan(self, files: list[str], solutions: int) -> Answer:
        """Read a problem and plan it, as the command line does."""
        result = self._planner.plan(*self._read(files), solutions=solutions)
        answer = {"seconds": [result.planning_time_s], "solutions": len(result.solutions)}
        for best in result.solutions[:1]:
            answer |= {"rad": best.trajectory.length_rad, "motion_s": best.trajectory.duration_s}
        return answer

    def ik(self, files: list[str], solutions: int) -> Answer:
        """Read a problem and solve its goal."""
        result = self._planner.solve_ik(*self._read(files), solutions=solutions)
        return {"seconds": [result.planning_time_s], "solutions": len(result.solutions)}

    def control(self, files: list[str], samples: int) -> Answer:
        """Drive the arm along the planner's route."""
        from ttmpc_controller import ArmController, ControllerOptions, simulate

        self._warm_up_controller  # noqa: B018
        request, scene = self._read(files)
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

    def _read(self, files: list[str]) -> tuple[Request, Scene]:
        scene = read_scene(files[0], self._robot)
        request = read_request(files[1], self._robot, scene)
        return replace(request, time_limit_s=_TIME_LIMIT_S), scene


if __name__ == "__main__":
    worker = Worker()
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(worker, method)(*arguments)), flush=True)
