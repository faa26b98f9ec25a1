"""Run each kernel once. Numba compiles a kernel, or loads it from its cache, on the first call."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt_robot import Constraints, Robot, SequenceRequest, Stop, Trajectory
from tt_robot.warm_up_problem import warm_up_problem
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.models.examples import example_of
from ttgo_planner.models.fitted_model import FittedModel
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search.cartesian import along_line
from ttgo_planner.search.motion_search import STAGES, MotionSearch
from ttgo_planner.search.signature import PathSignature
from ttgo_planner.sequence.chain_search import plan_through_stops
from ttgo_planner.sequence.stop_candidates import StopCandidateFinder


def warm_up(robot: Robot, models: Sequence[SeedModel]) -> None:
    """Plan a small motion by every stage, with all contacts allowed, so that any robot can."""
    start, request, scene = warm_up_problem(robot)
    loose_constraints = request.path_constraints
    for stage, path_constraints in [
        *((stage, Constraints()) for stage in STAGES),
        ("direct", loose_constraints),
    ]:
        constrained = replace(request, path_constraints=path_constraints)
        query = MotionQuery(robot, constrained, scene, np.random.default_rng(0), math.inf)
        MotionSearch(query, 1, models).run([stage])
    end = Stop([Constraints.at_joints(request.start)], motion="linear")
    finder = StopCandidateFinder(
        robot, SequenceRequest([end], request.start), models, query.rng, math.inf
    )
    plan_through_stops(finder, scene, 1, lambda *_: ())
    next(along_line(query, query.start, np.zeros(3), 0.0))
    GoalSearch(query, models, start).find(64, persist=False)
    for model in models:
        model.seeds(request.goals[0], query.checker.kinematics, 1, query.rng)
    # A fitted model can come later, so its kernels are run on one of a single example.
    example = example_of(np.array([query.start] * 2), request.goals[0])
    FittedModel.fit(robot, Tool(robot.tip_link), example, iterations=0).terms(query, query.start, 1)
    signature = PathSignature(query, np.array([query.start] * 2))
    signature.resembles(signature)
    query.checker.clearance(start)
    query.checker.contacts(start)
    query.checker.kinematics.position(start, robot.tip_link)
    query.checker.kinematics.jacobian(start, robot.tip_link)
    query.check_again(
        Trajectory(
            robot.joint_names, np.arange(2.0), *np.multiply.outer([1, 0, 0], [query.start] * 2)
        )
    )
    query.dynamics.torques(start)
    query.dynamics.can_hold(start)
