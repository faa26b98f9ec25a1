"""roboplan and pytracik, set up for our problems. Their set-up is left out of their times."""

import functools
import itertools
import time
from xml.etree import ElementTree

import numpy as np
from roboplan import core, rrt
from trac_ik import TracIK

from benchmarks.oracle import PANDA_URDF, SHARE
from benchmarks.problems import TIME_LIMIT_S, Problem
from tt_core import InputError
from tt_robot import Box, CollisionChecker, Cylinder, Robot
from tt_robot.geometry.arrays import Floats
from tt_robot.io.description.srdf import Srdf
from tt_robot.io.description.urdf import Urdf


@functools.cache
def peer_allowed_pairs() -> frozenset[frozenset[str]]:
    """Those of the SRDF that comes with the meshes. It checks fewer, which favours the peer."""
    return Srdf.load(PANDA_URDF.parents[1] / "srdf/panda.srdf", Urdf(PANDA_URDF)).allowed_pairs


class Pytracik:
    """TRAC-IK from random seeds until our fast collision check finds an answer free."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._rng = robot, np.random.default_rng(0)
        self._solver = TracIK(robot.base_link, "panda_hand", str(PANDA_URDF))
        self._solver.joint_limits = robot.limits.lower, robot.limits.upper  # it misreads the URDF's

    def solve(self, problem: Problem) -> tuple[Floats | None, float]:
        """A free configuration, or None, and the seconds that it took."""
        goal, limits = problem.request.goals[0], self._robot.limits
        if goal.positions[0].link != "panda_hand" or not goal.orientations:
            raise InputError("the peers are set up for full poses of panda_hand")
        position, rotation = (
            goal.positions[0].region.pose[:3, 3],
            goal.orientations[0].target[:3, :3],
        )
        checker, began = CollisionChecker(self._robot, problem.scene), time.perf_counter()
        while (took := time.perf_counter() - began) < TIME_LIMIT_S:
            q = self._solver.ik(position, rotation, self._rng.uniform(limits.lower, limits.upper))
            if q is not None and not checker.in_collision(q):
                return q, time.perf_counter() - began
        return None, took


def plan_with_roboplan(robot: Robot, problem: Problem, goal: Floats) -> tuple[Floats | None, float]:
    """The shortcut RRT-Connect path, untimed, or None; and the seconds that it took."""
    scene = _roboplan_scene(robot, problem)
    options = rrt.RRTOptions(
        group_name="arm", max_nodes=100_000, max_planning_time=TIME_LIMIT_S, rrt_connect=True
    )
    planner = rrt.RRT(scene, options)
    planner.setRngSeed(1)
    shortcutter = core.PathShortcutter(scene, core.PathShortcuttingOptions(group_name="arm"))
    start, end = (
        core.JointConfiguration(list(robot.joint_names), q) for q in (problem.start, goal)
    )
    began = time.perf_counter()
    try:
        path = np.array(shortcutter.shortcut(planner.plan(start, end)).positions)
    except RuntimeError:
        return None, time.perf_counter() - began
    return path, time.perf_counter() - began


def _roboplan_scene(robot: Robot, problem: Problem) -> core.Scene:
    description = core.loadUrdfSceneDescriptionFromXml(_rigid_urdf(robot, problem), [str(SHARE)])
    scene = core.Scene("scene", description)
    rules = (f'<disable_collisions link1="{a}" link2="{b}"/>' for a, b in peer_allowed_pairs())
    scene.importSrdf(f'<robot name="panda">{"".join(rules)}</robot>')
    scene.addGroup("arm", list(robot.joint_names))
    names = [f"obstacle {k}" for k in range(len(problem.scene.obstacles))]
    for name, (_, shape) in zip(names, problem.scene.obstacles, strict=True):
        pose, colour = np.asfortranarray(shape.pose), np.ones(4)
        if isinstance(shape, Box):
            scene.addBoxGeometry(name, "universe", core.Box(*shape.size), pose, colour)
        elif isinstance(shape, Cylinder):
            solid = core.Cylinder(shape.radius, shape.height)
            scene.addCylinderGeometry(name, "universe", solid, pose, colour)
        else:
            raise InputError("the peers are set up for boxes and cylinders")
    scene.setCollisions(list(itertools.combinations(names, 2)), False)
    return scene


def _rigid_urdf(robot: Robot, problem: Problem) -> str:
    """The Panda without visuals, and with its fingers fixed where the problem has them."""
    root, kinematics = (
        ElementTree.parse(PANDA_URDF).getroot(),
        robot.kinematics(problem.scene.joint_positions),
    )
    opening = kinematics.held["panda_finger_joint1"]
    for element in root:
        element[:] = [part for part in element if part.tag not in ("visual", "mimic")]
        if element.get("type") == "prismatic":
            joint = robot.joints[element.attrib["name"]]
            element.set("type", "fixed")
            for origin in element.iter("origin"):
                origin.set(
                    "xyz", " ".join(map(str, joint.T_parent_joint[:3, 3] + opening * joint.axis))
                )
    return ElementTree.tostring(root, "unicode")
