"""One run of a planned sequence, step by step, through the controller and the gripper."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from tt_core import InputError
from tt_robot import Grasp, Robot, Scene, SequenceRequest
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import StaleFieldError
from tt_robot.problem.handled_objects import (
    after_grasp,
    after_release,
    displacement_m,
    only_objects,
    without_objects,
)
from ttgo_planner.execution.fingers import Fingers
from ttgo_planner.execution.gripping import Gripping, MissedGraspError, Waiting
from ttgo_planner.execution.interfaces import Arm, Command, Gripper, Reply, World
from ttgo_planner.execution.outcomes import Ending, ExecutionError, Outcome, Phase
from ttgo_planner.execution.steps import (
    FingerMove,
    Leg,
    Step,
    checked_steps,
    held_at_start,
    uses_fingers,
)
from ttgo_planner.execution.straight_legs import keep_straight
from ttgo_planner.query.results import Motion

START_TOLERANCE_RAD = 0.01
"""How far the arm may be from a solution's start. It is MoveIt's own figure for a Franka."""
_STEP_TOLERANCE_RAD = 0.02  # between steps, where the controller has judged the arm's position
_MOST_DISPLACEMENT_M = 0.005  # of an object to be grasped, from where the plan has it


@dataclass(frozen=True, eq=False)
class PlannedSequence:
    """A solution, with what it was planned for."""

    request: SequenceRequest
    motion: Motion
    scene: Scene
    """The whole scene that it was planned in."""
    added: Scene
    """The part of that scene which the controller does not have."""


@dataclass(frozen=True)
class Timeouts:
    """How long a run waits before it gives up, in seconds."""

    controller_s: float = 10.0
    """For any word from the controller during a leg, and for fresh inputs before a step."""
    gripper_s: float = 10.0
    """For the reply to a gripper's command."""


class SequenceRun:
    """Checks a solution again, and runs it. Call `advance` until it returns the ending.

    An interruption brakes the arm at once, but lets the fingers finish, since a gripper that is
    stopped half-way neither holds the object nor has left it.
    """

    def __init__(
        self,
        robot: Robot,
        planned: PlannedSequence,
        arm: Arm,
        gripper: Gripper | None,
        fingers: Fingers | None,
        world: World,
        timeouts: Timeouts,
    ) -> None:
        self.stop, self.phase = 0, Phase.CHECK
        self._robot, self._planned, self._timeouts = robot, planned, timeouts
        self._arm, self._gripper, self._fingers, self._world = arm, gripper, fingers, world
        self._added = planned.added.updated(Scene(attachments=planned.request.attachments))
        self._handled: set[str] = set()
        self._gripping: Gripping | None = None
        self._interruption: ExecutionError | None = None
        self._work = self._run()
        next(self._work)

    def interrupt(self, outcome: Outcome, message: str) -> None:
        """End the run as soon as the arm and the fingers are at rest."""
        self._interruption = self._interruption or ExecutionError(outcome, message)

    def advance(self, elapsed_s: float) -> Ending | None:
        """Do what is due, and return the ending if that was the last of it. It never raises."""
        try:
            self._work.send(elapsed_s)
        except StopIteration:
            return Ending(Outcome.DONE, "", self.stop, self.phase)
        except Exception as error:
            return replace(ending_of(error), stop=self.stop, phase=self.phase)
        return None

    def _run(self) -> Waiting[None]:
        yield
        steps = yield from self._prepare()
        for step in steps:
            self._watch_grip()
            if self._interruption:
                raise self._interruption
            self.stop, self.phase = step.stop, step.phase
            if isinstance(step, Leg):
                yield from self._follow(step)
                continue
            try:
                yield from self._move_fingers(step)
            except MissedGraspError as failure:
                yield from self._back_out(step.way_out, failure)

    def _prepare(self) -> Waiting[list[Step]]:
        request, motion = self._planned.request, self._planned.motion
        if not self._arm.is_available:
            raise ExecutionError(Outcome.NO_CONTROLLER, "the controller is not there")
        if uses_fingers(request):
            if not self._fingers:
                cause = f"{self._robot.name} has no single finger joint; name one as finger_joint"
                raise ExecutionError(Outcome.NO_GRIPPER, cause)
            if not (self._gripper and self._gripper.is_available):
                raise ExecutionError(Outcome.NO_GRIPPER, "no gripper is there")
        perceived = yield from self._fresh_field()
        yield from self._measured_near(motion.trajectory.positions[0], START_TOLERANCE_RAD)
        scene, measured = self._scene(), Scene(joint_positions=self._world.joint_positions())
        held = self._start_gripping(scene)
        for stop in request.stops:
            self._check_place(stop.attach, scene)
        now = scene.updated(measured).updated(perceived)
        steps = checked_steps(self._robot, request, motion, now, self._fingers, held)
        if held and held in self._added.attachments:  # or the nodes forget it if the run fails
            self._record(held, scene, self._gripping.width_m if self._gripping else None)
        return steps

    def _start_gripping(self, scene: Scene) -> str | None:
        """Take over the gripper, and return the object that it holds, if any."""
        if not (self._gripper and self._fingers):
            return None
        gripping = Gripping(self._gripper, self._fingers, self._world, self._timeouts.gripper_s)
        grasped = self._world.handled()
        held = next(iter(grasped.attachments), held_at_start(self._planned.request))
        self._gripping = gripping
        if held and held in scene.attachments:
            gripping.adopt(held, self._fingers.width_m(grasped.joint_positions))
            self._watch_grip()
            if self._interruption:
                raise self._interruption
        elif uses_fingers(self._planned.request):
            _ = gripping.width_m  # which fails now, before anything moves, if it is not measured
        return held

    def _follow(self, leg: Leg) -> Waiting[None]:
        route, request = leg.route, leg.request
        q = yield from self._measured_near(route[0], _STEP_TOLERANCE_RAD)
        if leg.phase is Phase.APPROACH:
            self._check_place(self._planned.request.stops[leg.stop - 1].attach, self._scene())
        if leg.phase is not Phase.TRANSIT:
            straight = keep_straight(self._robot, route, q)
            request = replace(request, path_constraints=request.path_constraints & straight)
        # The goal repeats the records, since it may reach the controller before they do.
        scene = self._added.updated(only_objects(self._world.scene(), self._handled))
        scene = scene.updated(Scene(allowed_pairs=leg.allowed_pairs))
        reply = yield from self._arrival(self._arm.reach(request, scene, route))
        if self._interruption:
            raise self._interruption
        if not reply.ok:
            raise ExecutionError(reply.status, reply.message)

    def _arrival(self, command: Command) -> Waiting[Reply]:
        """Wait for the controller's reply, which comes once the arm is at rest."""
        silent_s, heard, limit_s = 0.0, 0, self._timeouts.controller_s
        try:
            while (reply := command.reply) is None:
                self._watch_grip()
                if self._interruption:
                    command.cancel()
                if command.feedback_count != heard:
                    silent_s, heard = 0.0, command.feedback_count
                if not self._arm.is_available:
                    raise ExecutionError(Outcome.NO_CONTROLLER, "the controller has gone")
                if silent_s > limit_s:
                    cause = f"the controller has said nothing for {limit_s:g} s"
                    raise ExecutionError(Outcome.NO_CONTROLLER, cause)
                silent_s += yield
        except Exception:
            command.cancel()
            raise
        self._watch_grip()
        return reply

    def _move_fingers(self, move: FingerMove) -> Waiting[None]:
        gripping = self._gripping
        assert gripping
        q = yield from self._measured_near(move.q, _STEP_TOLERANCE_RAD)
        # Both are read first, so that nothing can fail between the fingers' motion and its record.
        before, kinematics = self._scene(), self._robot.kinematics(self._world.joint_positions())
        if grasp := move.attach:
            self._check_place(grasp, before)
            after = after_grasp(before, grasp, kinematics.pose(q, grasp.link))
            yield from gripping.grasp(grasp.object, move.width_m)
            self._record(grasp.object, after, move.width_m)
        elif name := move.detach:
            if name not in before.attachments:
                raise ExecutionError(Outcome.CHECK_FAILED, f"{name} is no longer attached")
            after = after_release(before, name, kinematics.pose(q, before.attachments[name].link))
            try:
                yield from gripping.release(move.width_m)
            finally:
                if gripping.grip is None:
                    self._record(name, after)
        else:
            yield from gripping.move(move.width_m)

    def _back_out(self, way_out: Leg | None, failure: ExecutionError) -> Waiting[None]:
        """Undo the approach, and raise the failure.

        Fingers on both sides of an object are inside its padding, which no later goal could leave.
        """
        if way_out:
            self.phase = way_out.phase
            try:
                yield from self._follow(way_out)
            except ExecutionError as error:
                failure = ExecutionError(failure.status, f"{failure}; backing out ended: {error}")
            self.phase = Phase.GRASP
        raise failure

    def _fresh_field(self) -> Waiting[Scene]:
        """Return the perceived scene. None has been taken in while the sequence was planned."""
        waited_s = 0.0
        while True:
            try:
                return self._world.perceived()
            except StaleFieldError:
                if waited_s > self._timeouts.controller_s:
                    raise
            if self._interruption:
                raise self._interruption
            waited_s += yield

    def _measured_near(self, q_expected: Floats, tolerance_rad: float) -> Waiting[Floats]:
        """Return the arm's measured position. Raises `ExecutionError` if it is somewhere else."""
        waited_s, names = 0.0, self._robot.joint_names
        while not (positions := self._world.joint_positions()).keys() >= set(names):
            if self._interruption:
                raise self._interruption
            if waited_s > self._timeouts.controller_s:
                missing = next(name for name in names if name not in positions)
                raise ExecutionError(Outcome.JOINT_STATES_STALE, f"{missing} has no fresh state")
            waited_s += yield
        if self._interruption:
            raise self._interruption
        q = self._robot.configuration(positions)
        apart = np.abs(q + self._robot.turns_toward(q, q_expected) - q_expected)
        if apart.max() > tolerance_rad:
            cause = f"{names[apart.argmax()]} is {apart.max():.3f} rad from where the plan has it"
            raise ExecutionError(Outcome.CHECK_FAILED, cause)
        return q

    def _check_place(self, grasp: Grasp | None, scene: Scene) -> None:
        """Refuse an object that has moved, which no leg notices, as the fingers may touch it."""
        planned = self._planned.scene
        if not grasp or grasp.object in self._handled or grasp.object in scene.attachments:
            return
        shapes = (one.objects.get(grasp.object, ()) for one in (planned, scene))
        if displacement_m(*shapes) > _MOST_DISPLACEMENT_M:
            cause = f"{grasp.object} no longer stands where it did when the sequence was planned"
            raise ExecutionError(Outcome.CHECK_FAILED, cause)

    def _watch_grip(self) -> None:
        gripping = self._gripping
        if gripping and (grip := gripping.grip) and (cause := grip.fault(gripping.width_m)):
            gripping.grip = None
            self._record(grip.object, Scene())
            self._interruption = ExecutionError(Outcome.OBJECT_LOST, cause)

    def _scene(self) -> Scene:
        return self._world.scene().updated(self._added)

    def _record(self, name: str, state: Scene, grasped_width_m: float | None = None) -> None:
        fingers = self._fingers
        positions = fingers.positions(grasped_width_m) if fingers and grasped_width_m else {}
        self._world.record(name, replace(state, joint_positions=positions))
        self._added = without_objects(self._added, {name})
        self._handled.add(name)


def ending_of(error: Exception) -> Ending:
    """Return the ending that an exception stands for."""
    if isinstance(error, ExecutionError):
        return Ending(error.status, str(error))
    if isinstance(error, StaleFieldError):
        return Ending(Outcome.FIELD_STALE, str(error))
    if isinstance(error, InputError):
        return Ending(Outcome.BAD_INPUT, str(error))
    logging.getLogger(__name__).error("a sequence failed", exc_info=error)
    return Ending(Outcome.INTERNAL_ERROR, repr(error))
