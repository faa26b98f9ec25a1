"""Plan in MoveItPy's scene, take the quickest of several solutions, and execute it through MoveIt.

Run it beside `ros2 launch tt_motion franka.launch.py`, or with --no-execute beside sim.launch.py.
"""

import sys

import rclpy
from moveit.planning import MoveItPy
from moveit_msgs.msg import Constraints, JointConstraint, MotionPlanRequest

from tt_ros.launching import moveit_parameters
from tt_ros.moveit_py import plan_in_scene

rclpy.init()
node = rclpy.create_node("tt_moveit_py_example")
pipelines = {"planning_pipelines": {"pipeline_names": ["tt_motion"]}}
moveit = MoveItPy("moveit_py", config_dict=moveit_parameters("fr3", prefix="") | pipelines)

goal = [0.8, -0.3, 0.0, -2.0, 0.0, 1.7, 0.8]
joints = [JointConstraint(joint_name=f"fr3_joint{k}", position=q) for k, q in enumerate(goal, 1)]
request = MotionPlanRequest(
    group_name="fr3_arm",
    goal_constraints=[Constraints(joint_constraints=joints)],
    allowed_planning_time=2.0,
    max_velocity_scaling_factor=0.2,
    max_acceleration_scaling_factor=0.2,
)
motions = plan_in_scene(node, moveit, request, solutions=3)
quickest = min(motions, key=lambda motion: motion.duration)
print(f"{len(motions)} solutions; the quickest takes {quickest.duration:.2f} s", flush=True)
if "--no-execute" not in sys.argv:
    print(moveit.execute(quickest, controllers=[]).status)
del motions, quickest  # they must not outlive MoveIt
del moveit
