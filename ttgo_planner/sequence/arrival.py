"""The way to one stop of a sequence, before it is joined to the others."""

from dataclasses import dataclass

from tt_robot import CollisionChecker
from tt_robot.geometry.arrays import Floats
from ttgo_planner.models.tool import Tool
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import Motion


@dataclass(frozen=True, eq=False)
class CartesianPath:
    """Closely spaced configurations, and the exact T_base_tool of each. It is not checked yet."""

    tool: Tool
    q: Floats
    poses: Floats


@dataclass(frozen=True, eq=False)
class Arrival:
    """A free motion or a Cartesian path, with the query and the checker that hold along it."""

    number: int
    """The index of its stop."""
    way: Motion | CartesianPath
    query: MotionQuery
    checker: CollisionChecker
