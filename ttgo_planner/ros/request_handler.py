"""Request handling for the node: errors become results, and solutions are rechecked to run."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tt_core import InputError
from tt_robot import Constraints, Request, Robot, Scene
from tt_robot.collision.resting import obstruction
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import StaleFieldError
from ttgo_planner.execution.sequence_run import START_TOLERANCE_RAD
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, Result, Status, UnsolvedError


@dataclass(frozen=True, eq=False)
class Answer:
    """A result, together with the request and the state that it was computed for."""

    result: Result[Any]
    request: Any = None
    own_scene: Scene = field(default_factory=Scene)
    """What the call itself added to the node's scene."""
    positions: Mapping[str, float] = field(default_factory=dict)
    """The positions of all joints that were known."""
    scene: Scene = field(default_factory=Scene)
    """The whole scene."""


def answer(
    base: Callable[[], Scene],
    read: Callable[[Scene], tuple[Scene, Any]],
    solve: Callable[[Any, Scene], Result[Any]],
) -> Answer:
    """Solve a call, and never raise. `read` returns its scene, laid over `base`, and request."""
    try:
        before = base()
        scene, request = read(before)
        added = {
            name: one for name, one in scene.objects.items() if before.objects.get(name) is not one
        }
        held = {
            name: one
            for name, one in scene.attachments.items()
            if before.attachments.get(name) is not one
        }
        own = replace(scene, objects=added, attachments=held, joint_positions={})
        positions = {**scene.joint_positions, **request.start}
        return Answer(solve(request, scene), request, own, positions, scene)
    except StaleFieldError as error:
        return Answer(Result(Status.FIELD_STALE, str(error), (), 0.0))
    except InputError as error:
        return Answer(Result(Status.BAD_INPUT, str(error), (), 0.0))
    except Exception as error:  # a bug of ours must not take the planner from everyone
        logging.getLogger(__name__).error("the planner failed", exc_info=error)
        return Answer(Result(Status.INTERNAL_ERROR, repr(error), (), 0.0))


def recheck(robot: Robot, last: Answer, index: int, now: Scene) -> tuple[Request, Floats | None]:
    """Return the request and route that execute solution `index`, from 1, in the scene `now`.

    Raises `InputError`, with the reason, if it must not run. A configuration has no route.
    """
    solutions = last.result.solutions
    if not 1 <= index <= len(solutions):
        raise InputError(f"the last call gave {len(solutions)} solutions, so there is no {index}")
    if not isinstance(last.request, Request):
        raise InputError("a sequence needs a gripper, so the action execute_sequence runs it")
    solution, q = solutions[index - 1], robot.configuration(now.joint_positions)
    path = (
        solution.trajectory.positions
        if isinstance(solution, Motion)
        else np.array([q, solution.positions])
    )
    if (apart := np.abs(path[0] - q)).max() > START_TOLERANCE_RAD:
        name = robot.joint_names[apart.argmax()]
        raise InputError(f"{name} is {apart.max():.3f} rad from where the solution starts")
    start, end = map(robot.named, path[[0, -1]])
    request = replace(last.request, goals=[Constraints.at_joints(end)], start=start)
    try:
        query = MotionQuery(
            robot, request, now.updated(last.own_scene), np.random.default_rng(0), math.inf
        )
    except UnsolvedError as failure:
        raise InputError(str(failure)) from None
    if not isinstance(solution, Motion):
        if cause := obstruction(query.checker.unguarded(), path[-1]):
            raise InputError(f"at the solution, {cause}")
        return request, None
    if fault := query.check_again(solution.trajectory):
        raise InputError(f"the solution no longer passes: {fault.cause}")
    return request, path
