"""The robot, its scene, and the checks that a motion must pass."""

from tt_robot.checking import Fault, check_trajectory
from tt_robot.collision import CollisionChecker, Contact
from tt_robot.descriptor import DescriptorGrid
from tt_robot.distance_field import DistanceField
from tt_robot.kinematics import Kinematics
from tt_robot.limits import JointLimits
from tt_robot.loading import load_robot
from tt_robot.reading.request import read_request
from tt_robot.reading.scene import read_scene
from tt_robot.reading.sequence import read_sequence
from tt_robot.request import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
)
from tt_robot.robot import Robot
from tt_robot.scene import Attachment, Scene
from tt_robot.sequence import Grasp, SequenceRequest, Stop, StraightMove
from tt_robot.shapes import Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere
from tt_robot.trajectory import Trajectory
from tt_robot.transforms import make_pose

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
