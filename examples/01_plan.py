"""Three different ways around a pole, to a pose of the hand."""

from tt_robot import Constraints, Cylinder, Request, Scene, load_robot, make_pose
from ttgo_planner import Planner

robot = load_robot("fr3")
scene = Scene({"pole": [Cylinder(radius=0.04, height=0.6, pose=make_pose((0.45, 0.25, 0.3)))]})
pointing_down = make_pose((0.1, 0.55, 0.2), quaternion_xyzw=(1, 0, 0, 0))
request = Request([Constraints.at_pose("fr3_hand_tcp", pointing_down)], start=robot.rest_positions)

planner = Planner(robot)
planner.warm_up()
result = planner.plan(request, scene, solutions=3)
if not result.ok:
    raise SystemExit(result.message)
for motion in result.solutions:
    trajectory = motion.trajectory
    print(f"{motion.source}: {trajectory.length_rad:.2f} rad in {trajectory.duration_s:.2f} s")
