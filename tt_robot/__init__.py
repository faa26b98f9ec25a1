"""The robot, its scene, and the checks that a motion must pass."""

from tt_robot.collision.checker import CollisionChecker, Contact
from tt_robot.geometry.descriptor import DescriptorGrid
from tt_robot.geometry.distance_field import DistanceField
from tt_robot.geometry.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere
from tt_robot.geometry.transforms import make_pose
from tt_robot.io.description.loading import load_robot
from tt_robot.io.moveit.request import read_request
from tt_robot.io.moveit.scene import read_scene
from tt_robot.io.moveit.sequence import read_sequence
from tt_robot.model.kinematics import Kinematics
from tt_robot.model.limits import JointLimits
from tt_robot.model.robot import Robot
from tt_robot.motion.checking import Fault, check_trajectory
from tt_robot.motion.trajectory import Trajectory
from tt_robot.problem.request import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
)
from tt_robot.problem.scene import Attachment, Scene
from tt_robot.problem.sequence import Grasp, SequenceRequest, Stop, StraightMove

__all__ = [
    "Attachment",
    "Box",
    "CollisionChecker",
    "Cone",
    "Constraints",
    "Contact",
    "Cylinder",
    "DescriptorGrid",
    "DistanceField",
    "Fault",
    "Grasp",
    "JointConstraint",
    "JointLimits",
    "Kinematics",
    "Mesh",
    "OrientationConstraint",
    "Plane",
    "PositionConstraint",
    "Request",
    "Robot",
    "Scene",
    "SequenceRequest",
    "Shape",
    "Sphere",
    "Stop",
    "StraightMove",
    "Trajectory",
    "check_trajectory",
    "load_robot",
    "make_pose",
    "read_request",
    "read_scene",
    "read_sequence",
]
