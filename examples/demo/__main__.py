"""`make demo`: pick and place a can, plan several ways, run one, and dodge what appears."""

import argparse
import contextlib
import sys
from pathlib import Path

import numpy as np

from tt_core import TtMotionError
from tt_robot import Box, CollisionChecker, Constraints, Scene, make_pose, read_sequence
from tt_robot.problem.handled_objects import displacement_m

from system import TCP, EndedBySignalError, System
from view import View

POINTING_DOWN = (1, 0, 0, 0)
LEFT, RIGHT = (make_pose((0.42, y, 0.16), POINTING_DOWN) for y in (0.42, -0.42))
INTRUDER_SIZE_M = (0.1, 0.1, 0.1)
PICK_AND_PLACE = Path(__file__).parents[1] / "requests/table_pick_and_place.yaml"
PLACING_TOLERANCE_M = 0.002


def pick_and_place(system: System) -> None:
    """Raises unless the simulated can ends up standing under the second stop."""
    request = read_sequence(PICK_AND_PLACE, system.robot, system.cell)
    picked, placed = (stop.goals[0].positions[0].region.pose for stop in request.stops[:2])
    wanted = system.cell.objects["can"][0].pose + placed - picked
    print("Picking up the can, and putting it down on the other side:")
    system.run_sequence(request, lambda stop, phase: print(f"  stop {stop}: {phase}", flush=True))
    if "can" not in system.true_cell.objects:
        raise TtMotionError("the can is still in the gripper")
    (can,) = system.true_cell.objects["can"]
    if (off_m := displacement_m([can], [can.placed(wanted)])) > PLACING_TOLERANCE_M:
        raise TtMotionError(f"the can is {1e3 * off_m:.1f} mm from where it should stand")
    print(f"The can stands {1e3 * off_m:.1f} mm from where it should.")


def tour(system: System, view: View | None) -> None:
    """Raises if the arm misses a goal, or touches anything."""
    for leg, target in enumerate((LEFT, RIGHT, LEFT)):
        motions = system.plan(Constraints.at_pose(TCP, target), solutions=3)
        for rank, (motion, source) in enumerate(motions, 1):
            print(f"  {rank}. {motion.length_rad:.2f} rad in {motion.duration_s:.2f} s, {source}")
        if view:
            view.show_plans([motion for motion, _ in motions])
        system.execute(1)
        if leg == 2:
            route = motions[0][0].positions
            place = system.kinematics.position(route[len(route) // 2], "fr3_hand")
            intruder = Box(INTRUDER_SIZE_M, pose=make_pose(place))
            system.show_to_camera(intruder)
            print("A cube appears on the route. Only the camera can tell the controller.")
        system.track.clear()
        system.wait_for_arrival(target)
    checker = CollisionChecker(system.robot, system.true_cell.updated(Scene({"box": [intruder]})))
    track = np.array(system.track)
    if not checker.in_collision(route).any():
        raise TtMotionError("the cube was not in the way")
    for q in track[checker.in_collision(track)]:
        raise TtMotionError(str(checker.contacts(q)[0]))
    gaps = [c.clearance_m for q in track for c in checker.contacts(q, 0.3) if c.other == "box"]
    print(f"The arm went round it, {1e3 * min(gaps):.0f} mm away at the nearest.")


parser = argparse.ArgumentParser(prog="make demo", description=__doc__)
parser.add_argument("--headless", action="store_true", help="end after the tour, with no viewer")
headless = parser.parse_args().headless

try:
    with System() as system, contextlib.ExitStack() as stack:
        view = None if headless else stack.enter_context(contextlib.closing(View(system)))
        if view:
            print(f"Open {view.url} to start; Ctrl-C ends.", flush=True)
            system.until(view.is_watched, timeout_s=np.inf)
        pick_and_place(system)
        tour(system, view)
        if view:
            print("Now drag the goal, and the cube.", flush=True)
            view.hand_over()
            system.until(lambda: False, timeout_s=np.inf)
except EndedBySignalError:
    sys.exit(130 if headless else 0)
except TtMotionError as error:
    sys.exit(f"the demo failed: {error}")
