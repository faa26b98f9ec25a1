"""A sequence's arm, gripper and world without ROS: the real controller, and simulated fingers."""

from dataclasses import dataclass, replace

import numpy as np

from tt_robot import Scene, read_scene, read_sequence
from tt_robot.model.fingers import finger_joint
from tt_robot.problem.handled_objects import HandledObjects
from tt_robot.resources import bundled
from tt_ros.simulation.gripper_model import GripperModel
from ttgo_planner.execution.fingers import Fingers
from ttgo_planner.execution.interfaces import Reply
from ttgo_planner.execution.sequence_run import SequenceRun, Timeouts
from ttmpc_controller import ArmController, ControllerOptions, Outcome

from support.arms import arm
from support.paths import ROOT

FR3, FINGER = arm("fr3"), "fr3_finger_joint1"
TABLE_CELL = bundled("config/table_cell.yaml")
TABLE = read_scene(TABLE_CELL, FR3)
PICK_AND_PLACE = replace(
    read_sequence(ROOT / "examples/requests/table_pick_and_place.yaml", FR3, TABLE), time_limit_s=60
)
PICKED_AT, PLACED_AT = np.array([(0.66, -0.27, 0.055), (0.25, 0.55, 0.055)])
PERIOD_S = 0.02


@dataclass
class Pending:
    reply: Reply | None = None
    feedback_count: int = 0
    is_cancelled: bool = False

    def cancel(self):
        self.is_cancelled = True


class SteppedArm:
    """It rests `offset_rad` off its command, as an arm under torque control does."""

    def __init__(self, cell, offset_rad):
        self._cell, self._offset_rad, self.is_available = cell, offset_rad, True
        options = ControllerOptions(samples=16, detours=4, horizon=10)
        self.controller = ArmController(FR3, FR3.rest, options=options)
        self.commanded, self.pending, self.goals = FR3.rest, None, []

    @property
    def q(self):
        return self.commanded + self._offset_rad

    def reach(self, request, scene, route):
        self.goals.append((request, scene))
        self.update_scene()
        self.controller.reach(request, route)
        self.pending = Pending()
        return self.pending

    def update_scene(self):
        fingers = Scene(joint_positions={FINGER: self._cell.hand.width_m / 2})
        self.controller.set_scene(self._cell.scene().updated(self.goals[-1][1]).updated(fingers))

    def step(self):
        if not (pending := self.pending) or pending.reply:
            return
        if pending.is_cancelled:
            self.controller.brake(Outcome.CANCELLED)
        self.commanded = self.controller.step().trajectory.positions[0]
        pending.feedback_count += 1
        if self.controller.is_idle:
            ending = self.controller.ending
            pending.reply = Reply(ending.outcome is Outcome.REACHED, ending.outcome, ending.message)


class SteppedGripper:
    """With `squeeze_m` it is position-controlled, and without, it closes fully as a Franka's."""

    def __init__(self, cell, squeeze_m):
        self._cell, self._squeeze_m, self.is_available = cell, squeeze_m, True
        self.pending, self.answers, self.is_jammed = None, True, False

    def move(self, width_m):
        if not self.is_jammed:
            self._cell.hand.command(width_m, self._cell.arm.q)
        self.pending = Pending()
        return self.pending

    def grasp(self, width_m):
        return self.move(self.empty_width_m(width_m))

    def empty_width_m(self, width_m):
        return width_m - self._squeeze_m if self._squeeze_m else 0.0

    def step(self):
        self._cell.hand.advance(PERIOD_S, self._cell.arm.q)
        if self.pending and self.answers and not self._cell.hand.is_moving:
            self.pending.reply = Reply(True)


class Workcell:
    """`stated` is what the nodes are told, and `true` what is there."""

    def __init__(self, stated=TABLE, true=TABLE, offset_rad=0.0, squeeze_m=0.0):
        self.stated, self.records, self.is_measured = stated, HandledObjects(), True
        self.hand = GripperModel(FR3, finger_joint(FR3), 0.1, true)
        self.arm, self.gripper = SteppedArm(self, offset_rad), SteppedGripper(self, squeeze_m)
        self.fingers = Fingers.of(FR3, 0.005)
        self.track = {}
        """The commanded positions, by stop and phase."""

    def joint_positions(self):
        return (FR3.named(self.arm.q) if self.is_measured else {}) | {FINGER: self.hand.width_m / 2}

    def scene(self):
        return self.records.current(self.stated).laid_over(self.stated)

    def perceived(self):
        return Scene()

    def handled(self):
        return self.records.scene

    def record(self, name, state):
        self.records = self.records.with_record(name, state, self.stated)

    def start(self, planned):
        self.run = SequenceRun(FR3, planned, self.arm, self.gripper, self.fingers, self, Timeouts())
        return self

    def until(self, stop=None, phase=None, periods=1):
        """Run for some periods into a phase, or else to the ending, which is returned."""
        for _ in range(5000):
            if ending := self.run.advance(PERIOD_S):
                assert stop is None, ending
                return ending
            self.arm.step()
            self.gripper.step()
            visited = self.track.setdefault((self.run.stop, self.run.phase), [])
            visited.append(self.arm.commanded)
            if (self.run.stop, self.run.phase) == (stop, phase) and len(visited) >= periods:
                return None
        raise AssertionError(f"still at stop {self.run.stop}, {self.run.phase}")
