"""The shipped settings against the simulated arm, which checks every command at 1 kHz."""

import os

import pytest

pytest.importorskip(
    "tt_motion.action", reason="the interfaces are not built; `make test` builds them"
)

from tt_motion import srv

from tt_robot import read_scene
from tt_robot.resources import bundled

from support.arms import arm
from support.cell import Cell
from support.hiccups import random_goals, reach_through_hiccups, stopping

COUNT = int(os.environ.get("TT_HICCUPS", "25"))
FR3, TABLE = arm("fr3"), bundled("config/table_cell.yaml")


@pytest.mark.parametrize("latency_s", [0.004, 0.09])
def test_every_goal_is_reached_within_the_limits(node, compiled, latency_s):
    """The second latency is beyond the shipped lead."""
    with Cell(node, FR3, f"hiccups{round(1e3 * latency_s)}") as cell:
        simulated = cell.start("tt_ros.sim_arm", robot="fr3", latency=latency_s)
        planner = cell.start("ttgo_planner.node", robot="fr3", scene=TABLE)
        cell.start_controller(robot="fr3", scene=TABLE)
        cell.wait_for("tt_planner/plan", srv.PlanMotion, planner)
        goals = random_goals(FR3, read_scene(TABLE, FR3), seed=0)
        stops, count = [stopping(cell.controller), stopping(simulated)], COUNT
        _, speeds = reach_through_hiccups(
            cell, goals, stops, count if latency_s < 0.06 else 3, tolerance_rad=1e-6
        )
        assert speeds.max() > 0.3
        cell.assert_no_reflex()
        assert latency_s < 0.06 or cell.figures()["lead periods"] > 4
