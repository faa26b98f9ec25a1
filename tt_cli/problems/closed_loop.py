"""`ttmotion control`: the closed loop on a simulated arm, answered as a plan is."""

import numpy as np

from tt_robot import Request, Scene
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Motion, Planner, Result, Status
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import UnsolvedError
from ttmpc_controller import ArmController, ControllerOptions, Outcome, simulate


def control(
    planner: Planner,
    request: Request,
    scene: Scene,
    options: ControllerOptions,
    seed: int,
    guided: bool,
) -> Result[Motion]:
    """Return the executed motion, even if it stopped short, with the p99 of the step times."""
    try:
        query = MotionQuery(planner.robot, request, scene, np.random.default_rng(seed), np.inf)
    except UnsolvedError as failure:
        return Result(failure.status, str(failure), (), 0.0)
    answers: list[Result[Motion]] = []

    def plan(request: Request, scene: Scene) -> Floats | str:
        answers.append(planner.plan(request, scene, seed=seed + len(answers)))
        return (
            answers[-1].solutions[0].trajectory.positions if answers[-1].ok else answers[-1].message
        )

    controller = ArmController(planner.robot, query.start, query.scene, options, seed)
    controller.reach(request, plan_first=guided)
    run = simulate(controller, planner=plan if guided else None)
    status = Status.SOLVED if run.ok else Status.STUCK
    if run.ending.outcome is Outcome.NO_ROUTE:
        status = answers[-1].status if answers and not answers[-1].ok else Status.UNREACHABLE
    step_s = float(np.percentile(run.step_times_s, 99)) if len(run.step_times_s) else 0.0
    return Result(status, run.ending.message, (Motion(run.trajectory, "mppi"),), step_s)
