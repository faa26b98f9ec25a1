"""A planned sequence as the steps that run it, each checked again in the present scene."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tt_core import InputError
from tt_robot import (
    CollisionChecker,
    Constraints,
    Grasp,
    Request,
    Robot,
    Scene,
    SequenceRequest,
    Stop,
    Trajectory,
)
from tt_robot.collision.resting import starting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.problem.handled_objects import after_grasp, after_release
from ttgo_planner.execution.fingers import SAME_WIDTH_M, Fingers
from ttgo_planner.execution.outcomes import ExecutionError, Outcome, Phase
from ttgo_planner.execution.straight_legs import can_follow
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion, StopLegs, UnsolvedError

_FINGER_STEP_M = 0.01  # of the width, so each finger moves by less than it is thick

Pairs = frozenset[frozenset[str]]


@dataclass(frozen=True, eq=False)
class Leg:
    """A motion of the arm from rest to rest."""

    stop: int
    phase: Phase
    route: Floats
    """Waypoints × joints."""
    request: Request
    """Its end as the goal, with its path constraints and speed limits."""
    allowed_pairs: Pairs


@dataclass(frozen=True, eq=False)
class FingerMove:
    """A motion of the fingers while the arm rests at `q`."""

    stop: int
    phase: Phase
    q: Floats
    width_m: float
    attach: Grasp | None = None
    detach: str | None = None
    way_out: Leg | None = None
    """The approach in reverse, for after a grasp that failed."""


Step = Leg | FingerMove


def uses_fingers(request: SequenceRequest) -> bool:
    """Return whether a sequence needs a gripper."""
    return any(stop.attach or stop.detach or stop.joint_positions for stop in request.stops)


def with_fingers_open(
    request: SequenceRequest, joint_positions: Mapping[str, float], fingers: Fingers
) -> SequenceRequest:
    """Return the request with fingers that start wide enough, if they first grasp something."""
    first = next((stop for stop in request.stops if stop.joint_positions), request.stops[0])
    now_m = fingers.width_m({**joint_positions, **request.start})
    object_m = fingers.width_m(first.joint_positions)
    if not first.attach or object_m is None or now_m is None:
        return request
    opened = fingers.positions(fingers.width_before_grasp_m(now_m, object_m))
    return replace(request, start={**request.start, **opened})


def checked_steps(
    robot: Robot,
    request: SequenceRequest,
    motion: Motion,
    scene: Scene,
    fingers: Fingers | None,
    held: str | None,
) -> list[Step]:
    """Return the steps of a solution, having checked each in the scene that it will meet.

    `scene` has the measured joint positions, and `held` names what is in the fingers. Raises
    `InputError` for a sequence that one gripper cannot run, and `ExecutionError` for a solution
    that no longer passes.
    """
    check = _StepCheck(robot, request, scene, fingers, held)
    steps: list[Step] = []
    for number, (stop, legs) in enumerate(zip(request.stops, motion.legs, strict=True), 1):
        try:
            steps += check.steps_of(number, stop, legs)
        except InputError as error:
            raise InputError(f"stop {number}: {error}") from None
    return steps


class _StepCheck:
    """Goes through the stops in order, and keeps the scene that the steps so far leave."""

    def __init__(
        self,
        robot: Robot,
        request: SequenceRequest,
        scene: Scene,
        fingers: Fingers | None,
        held: str | None,
    ) -> None:
        self._robot, self._request, self._fingers = robot, request, fingers
        self._scene, self._held = scene, held or (fingers.may_hold(scene) if fingers else None)
        self._masses_kg = {name: one.mass_kg for name, one in scene.attachments.items()}

    def steps_of(self, number: int, stop: Stop, legs: StopLegs) -> Iterator[Step]:
        pairs, width_m = stop.allowed_contacts(self._scene), self._width_at(stop)
        if not legs.transit or not can_follow(self._robot, stop, legs.transit.positions):
            raise InputError(
                "the controller cannot hold an arc, a blend or a line with a turn; send the"
                " solution's trajectory to the arm's trajectory controller"
            )
        following = self._request.stops[number:]
        onward = following[0].path_constraints if following else Constraints()
        if (opening_m := self._opening_before(number, stop, width_m)) is not None:
            q_start = legs.transit.positions[0]
            yield self._checked_move(
                FingerMove(number, Phase.OPEN, q_start, opening_m), frozenset()
            )
        path, way_out = stop.path_constraints, None
        if stop.motion == "free":
            yield self._leg(number, Phase.TRANSIT, legs.transit, path, frozenset())
        if line := legs.approach if stop.motion == "free" else legs.transit:
            yield (way_in := self._leg(number, Phase.APPROACH, line, path, pairs))
            way_out = self._reversed(way_in) if stop.attach else None
        if width_m is not None:
            q_stop = (legs.approach or legs.transit).positions[-1]
            yield replace(self._work_fingers(number, stop, q_stop, width_m, pairs), way_out=way_out)
        if legs.retreat:
            yield self._leg(number, Phase.RETREAT, legs.retreat, onward, pairs)

    @property
    def _width_m(self) -> float:
        assert self._fingers
        return 2 * self._robot.kinematics(self._scene.joint_positions).held[self._fingers.joint]

    def _width_at(self, stop: Stop) -> float | None:
        """Return the width that a stop gives the fingers, and refuse what they cannot do."""
        if not (stop.attach or stop.detach or stop.joint_positions):
            return None
        fingers = self._fingers
        assert fingers
        drivers = {self._robot.joints[name].driver for name in stop.joint_positions}
        if others := drivers - {fingers.joint}:
            raise InputError(f"the gripper moves {fingers.joint}, and nothing moves {min(others)}")
        if (width_m := fingers.width_m(stop.joint_positions)) is None:
            raise InputError(f"its joint_state must give {fingers.joint}, for the gripper")
        if not 0 <= width_m <= fingers.max_width_m:
            most_m = fingers.max_width_m / 2
            raise InputError(f"{fingers.joint} must be 0 to {most_m:g}, not {width_m / 2:g}")
        if stop.attach and stop.detach:
            raise InputError("one gripper cannot release and grasp at the same stop")
        if self._held and stop.detach != self._held:
            raise InputError(f"the fingers cannot move, since they hold {self._held}")
        if stop.detach and width_m < self._width_m + 2 * SAME_WIDTH_M:
            raise InputError(
                f"to release {stop.detach}, {fingers.joint} must open beyond {self._width_m / 2:g}"
            )
        if stop.attach and not SAME_WIDTH_M <= width_m <= fingers.max_width_m - 2 * SAME_WIDTH_M:
            raise InputError(
                f"{fingers.joint} must be half the width of {stop.attach.object}, "
                f"and the fingers cannot grasp {1e3 * width_m:g} mm"
            )
        return width_m

    def _opening_before(self, number: int, stop: Stop, object_m: float | None) -> float | None:
        """Return the width that the fingers must take before the transit to a stop, if any."""
        if not self._fingers or self._held or not uses_fingers(self._request):
            return None
        stated_m = self._fingers.width_m(self._request.start) if number == 1 else None
        if not stop.attach or object_m is None:
            return stated_m
        return self._fingers.width_before_grasp_m(stated_m or self._width_m, object_m)

    def _work_fingers(
        self, number: int, stop: Stop, q: Floats, width_m: float, pairs: Pairs
    ) -> FingerMove:
        phase = Phase.GRASP if stop.attach else Phase.RELEASE if stop.detach else Phase.FINGERS
        if grasp := stop.attach:
            mass_kg = grasp.mass_kg or self._masses_kg.get(grasp.object, 0.0)
            grasp, self._masses_kg[grasp.object] = replace(grasp, mass_kg=mass_kg), mass_kg
        move = self._checked_move(FingerMove(number, phase, q, width_m, grasp, stop.detach), pairs)
        scene, kinematics = self._scene, self._robot.kinematics(self._scene.joint_positions)
        if grasp:
            self._scene = after_grasp(scene, grasp, kinematics.pose(q, grasp.link))
        elif stop.detach:
            T_base_link = kinematics.pose(q, scene.attachments[stop.detach].link)
            self._scene = after_release(scene, stop.detach, T_base_link)
        self._held = grasp.object if grasp else None
        return move

    def _checked_move(self, move: FingerMove, pairs: Pairs) -> FingerMove:
        """Check that the fingers touch nothing on their way. The legs check the padding."""
        assert self._fingers
        scene = self._scene.updated(Scene(allowed_pairs=pairs))
        count = math.ceil(abs(move.width_m - self._width_m) / _FINGER_STEP_M)
        for width_m in np.linspace(self._width_m, move.width_m, count + 1)[1:]:
            checker = CollisionChecker(self._robot, scene, self._fingers.positions(width_m))
            for contact in starting_at(checker, move.q).contacts(move.q):
                if contact.clearance_m + contact.padding_m <= 0:
                    cause = f"as the fingers move for stop {move.stop}, {contact}"
                    raise ExecutionError(Outcome.CHECK_FAILED, cause)
        moved = Scene(joint_positions=self._fingers.positions(move.width_m))
        self._scene = self._scene.updated(moved)
        return move

    def _leg(
        self, number: int, phase: Phase, trajectory: Trajectory, path: Constraints, pairs: Pairs
    ) -> Leg:
        start, end = map(self._robot.named, trajectory.positions[[0, -1]])
        request = self._request.leg([Constraints.at_joints(end)], start, path)
        scene = self._scene.updated(Scene(allowed_pairs=pairs))
        try:
            query = MotionQuery(self._robot, request, scene, np.random.default_rng(0), math.inf)
            fault = query.check_again(trajectory)
            cause = fault.cause if fault else ""
        except UnsolvedError as failure:
            cause = str(failure)
        if cause:
            raise ExecutionError(
                Outcome.CHECK_FAILED, f"the {phase} of stop {number} no longer passes: {cause}"
            )
        return Leg(number, phase, trajectory.positions, request, pairs)

    def _reversed(self, leg: Leg) -> Leg:
        start, end = map(self._robot.named, leg.route[[-1, 0]])
        request = replace(leg.request, goals=[Constraints.at_joints(end)], start=start)
        return replace(leg, phase=Phase.RETREAT, route=leg.route[::-1], request=request)


def held_at_start(request: SequenceRequest) -> str | None:
    """Return the object that a sequence releases before it has grasped any."""
    handling = (stop for stop in request.stops if stop.attach or stop.detach)
    return next((stop.detach for stop in handling), None)
