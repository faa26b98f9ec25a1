"""Seeded problems of lifting and setting down, and coal's view of the true shapes in them."""

from dataclasses import dataclass, replace

import coal
import numpy as np
import trimesh

from tt_robot import Attachment, Box, Constraints, Cylinder, Mesh, Plane, Scene, make_pose
from tt_robot.geometry.transforms import inverse, pose_from_rpy

from support.arms import READY, TCP, move
from support.oracle import Oracle

LOADS = "cube", "box", "cylinder", "mesh"
SUPPORTS = "box", "plane", "mesh", "tilted box", "tilted mesh", "shelf", "shelf mesh", "mat"
FINGERS = frozenset({"panda_hand", "panda_leftfinger", "panda_rightfinger"})
_DOWN, _FORWARD = (1, 0, 0, 0), (0.5**0.5, 0, 0.5**0.5, 0)


def _as_mesh(boxes):
    whole = trimesh.util.concatenate([trimesh.creation.box(b.size, b.pose) for b in boxes])
    return Mesh(whole.vertices, whole.faces)


def _box(size, *position):
    return Box(size, pose=make_pose(position))


def _solid(shape, T_base_parent):
    pose = T_base_parent @ shape.pose
    solid = coal.Box(*shape.size) if isinstance(shape, Box) else None
    return solid or coal.Cylinder(shape.radius, shape.height), coal.Transform3s(
        pose[:3, :3], pose[:3, 3]
    )


@dataclass(frozen=True)
class RestingCase:
    """A held `load` over a `support`. The solids are what their meshes or planes stand for."""

    scene: Scene
    T_base_face: np.ndarray
    T_face_tcp: np.ndarray
    """Where the load just touches."""
    load_solids: list
    support_solids: list

    def tcp_pose(self, gap_m, aside_m=0.0):
        return self.T_base_face @ make_pose((0, aside_m, gap_m)) @ self.T_face_tcp

    def goal(self, gap_m, aside_m=0.0):
        return Constraints.at_pose(TCP, self.tcp_pose(gap_m, aside_m))

    def standing(self, gap_m):
        """The scene before the load is grasped."""
        shapes = [s.moved(self.tcp_pose(gap_m)) for s in self.scene.attachments["load"].shapes]
        return replace(self.scene, objects={**self.scene.objects, "load": shapes}, attachments={})

    def configuration(self, planner, gap_m, aside_m=0.0):
        """One that puts the load there, whether or not it collides."""
        request = move(planner.robot, READY, self.goal(gap_m, aside_m))
        return planner.plan(request).solutions[0].trajectory.positions[-1]

    def measure(self, robot, path):
        """The load's signed distances from the support, and its positions along the face.

        It asserts that no link touches anything.
        """
        allowed = frozenset(frozenset(("load", name)) for name in self.scene.objects)
        oracle = Oracle(robot, replace(self.scene, allowed_pairs=allowed))
        assert not any(map(oracle.collides, path))
        poses = [oracle.pose(q, TCP) for q in path]
        fixed = [_solid(shape, np.eye(4)) for shape in self.support_solids]
        gaps_m = [
            min(
                coal.distance(
                    *_solid(part, pose), *b, coal.DistanceRequest(), coal.DistanceResult()
                )
                for part in self.load_solids
                for b in fixed
            )
            for pose in poses
        ]
        T_tcp_foot = inverse(self.T_face_tcp)
        return np.array(gaps_m), (inverse(self.T_base_face) @ poses @ T_tcp_foot)[:, :2, 3]

    def assert_gentle(self, robot, trajectory, begin_s=0.0, end_s=np.inf, slope=0.45):
        """The load is never deeper than at the nearer end, and rises at `slope` to its padding."""
        times = np.linspace(begin_s, min(end_s, trajectory.time[-1]), 200)
        gaps_m, places = self.measure(robot, trajectory.sample(times))
        aside_m = np.linalg.norm(places[:, None] - places[[0, -1]], axis=2)
        floors_m = np.minimum((gaps_m[[0, -1]] + slope * aside_m).min(1), self.scene.min_padding_m)
        assert (gaps_m - floors_m).min() > -1e-4
        return gaps_m


def resting_case(load, support, padding_m=0.0, seed=0):
    """A cube is so low that the fingertips are within 2 cm of its support."""
    rng = np.random.default_rng(seed)
    width, depth, height = rng.uniform((0.03, 0.04, 0.08), (0.06, 0.09, 0.2))
    if load == "cube":
        width = depth = height = 0.04
    parts = [_box((depth, width, height), 0, 0, height / 2)]
    if load == "cylinder":
        parts = [Cylinder(width / 2, height, pose=parts[0].pose)]
    elif load == "mesh":  # a stem on a foot, so it is not convex
        parts = [_box((0.03, width, height - 0.02), 0, 0, height / 2 + 0.01)]
        parts.append(_box((depth + 0.02, width + 0.02, 0.02), 0, 0, 0.01))

    x, y = rng.uniform((0.45, -0.15), (0.55, 0.15))
    tilt = rng.choice((-1, 1), 2) * rng.uniform(0.1, 0.3, 2) * ("tilted" in support)
    T_base_face = pose_from_rpy((x, y, 0.0 if support == "plane" else 0.1), (*tilt, 0))
    T_face_tcp = pose_from_rpy((0, 0, height - 0.02), (0, 0, rng.uniform(-0.7, 0.7)))
    T_face_tcp = T_face_tcp @ make_pose((0, 0, 0), _DOWN)
    solids = [_box((0.4, 0.7, 0.04), 0, 0, -0.02)]
    if support == "mat":
        solids = [_box((0.3, 0.5, 0.006), 0, 0, -0.003), _box((0.4, 0.7, 0.04), 0, 0, -0.026)]
    elif "shelf" in support:
        T_base_face = make_pose((x + 0.25, y - 0.1, 0.4))  # where a level hand can reach
        T_face_tcp = make_pose((0, 0, max(height - 0.03, 0.07)), _FORWARD)
        solids = [_box((0.17, 0.7, 0.02), 0.04, 0, z) for z in (-0.01, 0.33)]
        solids += [_box((0.17, 0.02, 0.32), 0.04, side, 0.16) for side in (-0.34, 0.34)]
        solids.append(_box((0.02, 0.7, 0.32), 0.115, 0, 0.16))
    shapes = [_as_mesh(solids)] if "mesh" in support else solids
    shapes = [shape.moved(T_base_face) for shape in ([Plane()] if support == "plane" else shapes)]

    T_tcp_face = inverse(T_face_tcp)
    held = [_as_mesh(parts)] if load == "mesh" else parts
    scene = Scene(
        {"support": shapes},
        {"load": Attachment(TCP, [shape.moved(T_tcp_face) for shape in held], FINGERS)},
        joint_positions={"panda_finger_joint1": 0.04},
        min_padding_m=padding_m,
    )
    in_hand = [part.moved(T_tcp_face) for part in parts]
    return RestingCase(
        scene, T_base_face, T_face_tcp, in_hand, [s.moved(T_base_face) for s in solids]
    )
