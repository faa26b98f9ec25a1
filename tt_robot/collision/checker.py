"""Conservative collision queries of a robot in a scene."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_robot.collision.bodies import Bodies, pack_bodies, self_padding_shares
from tt_robot.collision.kernels.capsules import NO_CAPSULES, CapsuleModel
from tt_robot.collision.kernels.contact_records import ROUNDING_M
from tt_robot.collision.kernels.contacts import contacts_at
from tt_robot.collision.kernels.model import ALLOWED, CollisionModel
from tt_robot.collision.kernels.near_points import near_robot
from tt_robot.collision.kernels.obstacle_cost import obstacle_costs
from tt_robot.collision.kernels.queries import exempt_fixed_bodies, in_collision, least_clearance
from tt_robot.collision.obstacles import pack_shapes, robot_reach_m
from tt_robot.collision.pair_tables import only_pairs
from tt_robot.geometry.arrays import Floats
from tt_robot.model.kinematics import LARGEST_POSITION, Kinematics
from tt_robot.model.robot import Robot
from tt_robot.problem.scene import Attachment, Scene

_START_REGION_RAD = 0.5  # how far the arm may go from a start in the padding before it must be out
_START_SLACK_M = 5e-4  # how much nearer than at the start it may come on its way out


@dataclass(frozen=True)
class Contact:
    """A link or attached object that is near an obstacle, or near another part of the robot."""

    body: str
    other: str
    clearance_m: float
    """The distance minus the padding. It is negative in collision."""
    padding_m: float

    def __str__(self) -> str:
        distance_mm = 1e3 * (self.clearance_m + self.padding_m)
        if distance_mm <= 0:
            return f"{self.body} touches {self.other}"
        inside = ", inside its padding" if self.clearance_m < 0 else ""
        return f"{self.body} is {distance_mm:.1f} mm from {self.other}{inside}"


class CollisionChecker:
    """Collision queries on spheres that enclose the robot, so distances are never overstated.

    `joint_positions` sets the joints that are not planned, over those of the scene. Methods take
    one configuration or any batch of them, and may be called from several threads.
    """

    def __init__(
        self,
        robot: Robot,
        scene: Scene | None = None,
        joint_positions: Mapping[str, float] | None = None,
    ) -> None:
        self.robot, self.scene = robot, scene or Scene()
        state = self.scene.joint_positions
        self.kinematics = robot.kinematics(
            {**state, **joint_positions} if joint_positions else state
        )
        scene = self.scene
        self._obstacles = obstacles = scene.obstacles
        robot_part = _robot_part(
            robot,
            self.kinematics,
            tuple(scene.attachments.items()),
            scene.allowed_pairs,
            tuple(scene.padding_m.items()),
            scene.min_padding_m,
        )
        self._bodies, model, margins, named, shoulder, reach_m = robot_part
        margins = margins.repeat(len(obstacles), 2)
        for s, (name, _) in enumerate(() if named.isdisjoint(scene.objects) else obstacles):
            if name in named:
                pairs = [frozenset((body, name)) for body in self._bodies.names]
                margins[:, [pair in scene.allowed_pairs for pair in pairs], s] = ALLOWED
        with blamed_on("the scene"):
            shapes, surfaces = pack_shapes([shape for _, shape in obstacles], shoulder, reach_m)
        self.model = model.in_world(shapes, surfaces, margins)
        robot_spheres = model.frames, model.bodies, model.clusters, model.leaves
        exempt_fixed_bodies(*robot_spheres, shapes, *surfaces, margins)

    @property
    def body_names(self) -> tuple[str, ...]:
        """The links and held objects, in the order of `model.bodies`."""
        return self._bodies.names

    @property
    def up(self) -> tuple[float, ...]:
        """The world frame's z axis, in the base frame."""
        T_base_world = self.scene.frames.get(self.robot.world_frame)
        return (0.0, 0.0, 1.0) if T_base_world is None else tuple(T_base_world[:3, 2].tolist())

    def in_collision(self, q: ArrayLike) -> NDArray[np.bool_]:
        """Whether any clearance is negative."""
        rows, batch = self.as_rows(q)
        return in_collision(self.model, rows).reshape(batch)

    def clearance(self, q: ArrayLike, within_m: float = 0.1) -> tuple[Floats, Floats]:
        """The least clearance in metres, at most `within_m`, and its gradient in joint space."""
        if not 0 <= within_m <= 100:
            raise InputError(f"within_m must be 0 to 100, not {within_m}")
        rows, batch = self.as_rows(q)
        least, gradients = least_clearance(self.model, rows, float(within_m))
        return least.reshape(batch), gradients.reshape(*batch, rows.shape[1])

    def obstacle_cost(self, q: ArrayLike, margin_m: float) -> Floats:
        """CHOMP's cost in metres, to optimise with: how deep coarse spheres lie in the obstacles.

        It begins smoothly at `margin_m` from them. It ignores padding and the robot itself.
        """
        if not 0 < margin_m <= 100:
            raise InputError(f"margin_m must be above 0 and at most 100, not {margin_m}")
        rows, batch = self.as_rows(q)
        return obstacle_costs(self.model, rows, float(margin_m)).reshape(batch)

    def contacts(self, q: ArrayLike, within_m: float = 0.0) -> list[Contact]:
        """The contacts with less clearance than `within_m` at one configuration, nearest first."""
        found, names = [], self._bodies.names + self.robot.capsules.names
        records = self._contact_records(q, within_m)
        plain = clearances_outside_funnels(self.model, q, within_m) if records else {}
        for body, other, clearance in records:
            name = names[~other] if other < 0 else self._obstacles[other][0]
            if other < 0:
                padding = float(self.model.pairs["margin"][self._is_pair(body, ~other)].sum())
            else:
                padding = float(self.model.margins[0, body, other])
            padding = max(padding, 0.0)
            padding -= clearance - plain.get((body, other), clearance)  # less is kept in a funnel
            found.append(Contact(names[body], name, clearance, padding))
        return sorted(found, key=lambda contact: contact.clearance_m)

    def on_robot(self, q: ArrayLike, points: Floats, margin_m: float) -> NDArray[np.bool_]:
        """Which of N×3 points lie within a margin of the robot, or of what it holds."""
        rows = np.require(points, np.float64, ["C", "W"]).reshape(-1, 3)
        return near_robot(self.model, self.as_rows(q)[0][:1], rows, float(margin_m))

    def leaving(self, start: Floats) -> CollisionChecker:
        """A checker that lets the arm out of any padding that it starts in.

        Near `start`, those pairs need only keep about the distance they have. Contact stays barred.
        Two parts of the robot may stay that near for the whole motion.
        """
        if not (self.scene.min_padding_m or np.count_nonzero(self.model.margins > 0)):
            return self
        margins, pairs = self.model.margins.copy(), self.model.pairs.copy()
        for body, shape, clearance in self._contact_records(start, _START_SLACK_M):
            if shape >= 0 and margins[0, body, shape] > 0:
                margins[1, body, shape] = max(
                    margins[0, body, shape] + clearance - _START_SLACK_M, 0
                )
            elif shape < 0:
                row = self._is_pair(body, ~shape) & (pairs["margin"] > 0)
                pairs["margin"][row] = (pairs["margin"][row] + clearance - _START_SLACK_M).clip(0)
        start_region = np.array([start - _START_REGION_RAD, start + _START_REGION_RAD])
        relaxed = self.model._replace(margins=margins, pairs=pairs, start_region=start_region)
        return self.with_model(relaxed)

    @property
    def is_guarded(self) -> bool:
        """Whether the robot's self-collision capsules count as contacts."""
        return bool(len(self.model.guard.capsules))

    def guarded(self, allowances: Floats | None = None) -> CollisionChecker:
        """A checker in which the capsules count, with `CapsuleModel.allowances` or none."""
        guard = self._bodies.guard
        if allowances is not None and len(allowances):
            guard = guard._replace(allowances=allowances)
        return self._with_guard(guard)

    def unguarded(self) -> CollisionChecker:
        """A checker in which the capsules do not count."""
        return self._with_guard(NO_CAPSULES)

    def with_model(self, model: CollisionModel) -> CollisionChecker:
        """A copy of this checker that uses another collision model."""
        result = object.__new__(type(self))  # `copy.copy` takes ten times as long
        result.__dict__ = {**vars(self), "model": model}
        return result

    def as_rows(self, q: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """`Kinematics.as_rows`, refusing values that float32 would round too coarsely."""
        rows, batch = self.kinematics.as_rows(q)
        largest = np.abs(rows).max(initial=0) if batch else max(map(abs, rows[0].tolist()))
        if largest > LARGEST_POSITION:
            raise InputError(f"joint positions beyond ±{LARGEST_POSITION} cannot be checked")
        return rows, batch

    def _with_guard(self, guard: CapsuleModel) -> CollisionChecker:
        if guard is self.model.guard:
            return self
        return self.with_model(self.model.with_guard(guard))

    def _is_pair(self, body: int, other: int) -> NDArray[np.bool_]:
        return (self.model.pairs["bodies"] == (body, other)).all(1)

    def _contact_records(self, q: ArrayLike, within_m: float) -> list[tuple[int, int, float]]:
        rows, _ = self.as_rows(q)
        if len(rows) != 1:
            raise InputError(f"contacts are listed for one configuration, not {len(rows)}")
        records = contacts_at(self.model, rows, float(within_m))
        return list(
            zip(*(records[k].tolist() for k in ("body", "other", "clearance")), strict=True)
        )


def clearances_outside_funnels(
    model: CollisionModel, q: ArrayLike, within_m: float
) -> dict[tuple[int, int], float]:
    """By body and shape, what resting objects' clearances would be if they kept their margins."""
    if not len(model.rests):
        return {}
    rests = model.rests.copy()
    rests["floor"] = np.inf
    rows = np.array(q, np.float64).reshape(1, -1)
    contacts = contacts_at(model._replace(rests=rests), rows, float(within_m))
    found = contacts[["body", "other", "clearance"]].tolist()
    return {(body, other): clearance for body, other, clearance in found if other >= 0}


class _RobotPart(NamedTuple):
    """All of a checker that the obstacles have no bearing on."""

    bodies: Bodies
    model: CollisionModel
    """The model in an empty world, without the allowed pairs."""
    margins: NDArray[np.float32]
    """Those of one shape."""
    named: frozenset[str]
    """The names in the allowed pairs."""
    shoulder: Floats
    reach_m: float


@functools.lru_cache(maxsize=32)
def _robot_part(
    robot: Robot,
    kinematics: Kinematics,
    attachments: tuple[tuple[str, Attachment], ...],
    allowed: frozenset[frozenset[str]],
    padding_m: tuple[tuple[str, float], ...],
    min_padding_m: float,
) -> _RobotPart:
    bodies = pack_bodies(robot, kinematics, attachments)
    pairs = enumerate(bodies.model.pairs["bodies"].tolist())
    checked = [k for k, pair in pairs if frozenset(bodies.names[b] for b in pair) not in allowed]
    margins = np.empty((2, len(bodies.names), 1), np.float32)
    for b, frame in enumerate(bodies.model.bodies["frame"]):
        # A base may stand on a table, into which its spheres then reach by their tolerance.
        resting = -bodies.trees[b].tolerance_m - 10 * ROUNDING_M
        padding = max(dict(padding_m).get(bodies.links[b], 0.0), min_padding_m)
        margins[:, b] = padding if frame else resting
    model = only_pairs(bodies.model, checked)
    model.pairs["margin"] = min_padding_m * self_padding_shares(model)
    shoulder, reach_m = kinematics.T_parent_frame[1][:3, 3], robot_reach_m(bodies, kinematics)
    return _RobotPart(bodies, model, margins, frozenset().union(*allowed), shoulder, reach_m)
