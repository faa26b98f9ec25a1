"""Problems as the command line holds them."""

from tt_cli.analysis.problem import Problem
from tt_robot import (
    Constraints,
    Request,
    SequenceRequest,
    Stop,
    make_pose,
    read_sequence,
)

from support.arms import READY, TCP, named
from support.paths import PICK_AND_PLACE


def down_at(*position, link=TCP):
    return Constraints.at_pose(link, make_pose(position, (1, 0, 0, 0)))


def solver_of(planner, solutions=1):
    def solve(problem):
        plan = planner.plan if isinstance(problem.request, Request) else planner.plan_sequence
        return plan(problem.request, problem.scene, solutions=solutions)

    return solve


def pick_and_place(robot, cell):
    return Problem(robot, cell, read_sequence(PICK_AND_PLACE, robot, cell))


def tool_path(robot, scene, **more):
    """A free move, a blended line, and an arc."""
    stops = [
        Stop([down_at(0.35, -0.4, 0.15)]),
        Stop([down_at(0.55, -0.4, 0.15)], motion="linear", blend_radius_m=0.03),
        Stop([down_at(0.55, 0, 0.15)], motion="circular", arc_point_m=(0.65, -0.2, 0.15)),
    ]
    request = SequenceRequest(stops, named(robot, READY), time_limit_s=60, **more)
    return Problem(robot, scene, request)
