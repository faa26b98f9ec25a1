"""The finger joint of a parallel gripper, and what its width says about a grasp."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from tt_robot import Robot, Scene
from tt_robot.model.fingers import finger_joint

SAME_WIDTH_M = 1e-3
"""Widths that differ by less count as equal."""


@dataclass(frozen=True)
class Fingers:
    """Two fingers, each of which slides outward from the middle by the position of `joint`."""

    joint: str
    links: frozenset[str]
    max_width_m: float
    tolerance_m: float
    """How much the width of a grasped object may differ from the stated one."""

    @classmethod
    def of(cls, robot: Robot, tolerance_m: float, joint: str = "") -> Fingers | None:
        """Return the fingers of `joint`, or of the only sliding joint that is not planned."""
        if (found := finger_joint(robot, joint)) is None:
            return None
        links = frozenset(one.child for one in robot.joints.values() if one.driver == found.name)
        return cls(found.name, links, 2 * found.upper, tolerance_m)

    def may_hold(self, scene: Scene) -> str | None:
        """Return an attached object that may touch the fingers, unless they are fully open."""
        width_m = self.width_m(scene.joint_positions)
        if width_m is None or width_m > self.max_width_m - SAME_WIDTH_M:
            return None
        for name, held in scene.attachments.items():
            if held.touch_links & self.links and held.link not in self.links:
                return name
        return None

    def width_m(self, joint_positions: Mapping[str, float]) -> float | None:
        """Return the width between the fingers, if the positions include their joint."""
        return 2 * joint_positions[self.joint] if self.joint in joint_positions else None

    def positions(self, width_m: float) -> dict[str, float]:
        """Return the joint positions for a width."""
        return {self.joint: width_m / 2}

    def width_before_grasp_m(self, width_m: float, object_width_m: float) -> float:
        """Return `width_m` if each finger then clears the object, and else the greatest width."""
        return width_m if width_m >= object_width_m + 2 * self.tolerance_m else self.max_width_m


@dataclass(frozen=True)
class Grip:
    """The widths at which the fingers hold an object."""

    object: str
    width_m: float
    empty_width_m: float
    """The width that the fingers reach without it."""
    tolerance_m: float

    def fault(self, measured_m: float) -> str:
        """Return why fingers at this width do not hold the object, or "" if they do."""
        now, expected = (f"{1e3 * width:.1f} mm" for width in (measured_m, self.width_m))
        if measured_m < self.empty_width_m + SAME_WIDTH_M / 2:
            return f"the fingers closed to {now} without meeting {self.object}, of {expected}"
        if abs(measured_m - self.width_m) > self.tolerance_m:
            return f"the fingers are {now} apart, and {self.object} is {expected} wide"
        return ""
