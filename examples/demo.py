"""`make demo`: ask the real planner node for a reach into the shelf, and show its solutions."""

import argparse
import sys
from pathlib import Path

import rclpy
from tt_motion.srv import PlanMotion

from tt_cli import report, viewer
from tt_robot import CollisionChecker, check_trajectory, load_robot, read_request, read_scene
from tt_robot.resources import bundled
from tt_ros.conversions import read_trajectory, request_message, scene_message
from tt_ros.processes import call, keep_dds_local, node_process, wait_for_service
from ttgo_planner import Motion, Result, Status

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--headless", action="store_true", help="end without showing anything")
headless = parser.parse_args().headless

robot = load_robot("panda")
scene = read_scene(bundled("config/shelf_cell.yaml"), robot)
request = read_request(Path(__file__).parent / "requests/reach.yaml", robot, scene)

keep_dds_local()
rclpy.init()
node = rclpy.create_node("tt_demo")
client = node.create_client(PlanMotion, "tt_planner/plan")
with node_process("ttgo_planner.node") as planner:
    wait_for_service(client, planner, timeout_s=600)
    question = PlanMotion.Request(scene=scene_message(scene), request=request_message(request))
    question.solutions = 4
    reply = call(node, client, question, timeout_s=30)
rclpy.shutdown()

motions = tuple(Motion(read_trajectory(one.trajectory), one.source) for one in reply.solutions)
result = Result(Status(reply.status), reply.message, motions, reply.planning_time)
print(report.summary(result))
checker = CollisionChecker(robot, scene)
if not result.ok or any(check_trajectory(motion.trajectory, checker) for motion in motions):
    sys.exit("the demo failed")
if not headless:
    viewer.show(robot, scene, request, result, port=8080)
