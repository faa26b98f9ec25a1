"""A motion's joint values, clearance and tool speed over time, against their limits."""

import io
import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tt_cli import report
from tt_cli.analysis import measures
from tt_cli.analysis.phases import Phase, phases_of
from tt_cli.analysis.problem import Problem
from tt_robot import Robot, Trajectory
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import requested_link_speeds
from ttgo_planner import Motion

_LIMIT: dict[str, Any] = {"color": "black", "linestyle": (0, (6, 4)), "linewidth": 1.2}
_ARM_STYLES = "-", "--", ":", "-."
_SETTINGS: dict[Any, Any] = {"text.parse_math": False, "font.size": 9, "axes.xmargin": 0}
_MOST_STOP_LINES = 30


def plot_bytes(problem: Problem, motion: Motion, kind: str) -> bytes:
    """Return the content of an image file of that kind, such as `png`."""
    content = io.BytesIO()
    with mpl.rc_context(_SETTINGS):
        draw_motion(problem, motion).savefig(content, format=kind, dpi=110)
    return content.getvalue()


def draw_motion(problem: Problem, motion: Motion) -> Figure:
    """Draw each joint quantity in its unit on the left, and against its limit on the right."""
    robot, trajectory, phases = problem.robot, motion.trajectory, phases_of(problem, motion)
    figure, times = Figure((12, 11), layout="constrained"), measures.sample_times(trajectory)
    rows: Any = figure.subplots(5, 2, sharex=True)
    title = f"{robot.name}: {report.describe(motion)}"
    figure.suptitle("\n".join([title, *motion.warnings]), fontsize=11, wrap=True)

    quantities = _joint_quantities(problem, phases, trajectory, times)
    for (left, right), (name, unit, values, shares) in zip(rows, quantities, strict=False):
        left.set_ylabel(f"{name} ({unit})")
        right.set_ylabel(f"{name} (% of {'range' if name == 'Position' else 'limit'})")
        _draw_joints(left, robot, times, values, "the robot has no inertias")
        _draw_joints(right, robot, times, 100 * shares, "no limit")
        for bound in 0 if name == "Position" else -100, 100:
            right.axhline(bound, **_LIMIT)
    _draw_clearance(rows[-1][0], robot, phases, trajectory, times)
    _draw_tool_speed(rows[-1][1], problem, trajectory, times)

    for axes in figure.axes:
        axes.grid(alpha=0.25)
        for stop_s in motion.stop_times_s if len(motion.stop_times_s) <= _MOST_STOP_LINES else ():
            axes.axvline(stop_s, color="grey", linewidth=0.7, zorder=1)
    for axes in rows[-1]:
        axes.set_xlabel("Time (s)")
    keys = [Line2D([], [], **_style(robot, j)) for j in range(len(robot.joint_names))]
    labels = [*robot.joint_names, "limit"]
    figure.legend([*keys, Line2D([], [], **_LIMIT)], labels, loc="outside lower center", ncols=8)
    return figure


def _joint_quantities(
    problem: Problem, phases: Sequence[Phase], trajectory: Trajectory, times: Floats
) -> list[tuple[str, str, Floats, Floats]]:
    """Name, unit, values and their shares of the limit. What does not exist is NaN."""
    robot, request = problem.robot, problem.request
    limits = robot.limits.scaled(request.velocity_scale, request.acceleration_scale)
    q, v, a = (trajectory.sample(times, order) for order in range(3))
    torque = measures.torques(robot, phases, trajectory, times)
    torque *= 1.0 if robot.has_inertias else np.nan
    slides = any(robot.joints[name].kind == "prismatic" for name in robot.joint_names)
    length, effort = ("rad or m", "Nm or N") if slides else ("rad", "Nm")
    speed_limits = np.minimum(limits.velocity, limits.braking_speed(q, v))

    def share(values: Floats, limit: Floats) -> Floats:
        return values / np.where((limit > 0) & (limit < math.inf), limit, np.nan)

    return [
        ("Position", length, q, share(q - limits.lower, limits.upper - limits.lower)),
        ("Velocity", f"{length}/s", v, share(v, speed_limits)),
        ("Acceleration", f"{length}/s²", a, share(a, limits.acceleration)),
        ("Torque", effort, torque, share(torque, robot.dynamic_limits.torque)),
    ]


def _draw_joints(axes: Axes, robot: Robot, times: Floats, values: Floats, if_none: str) -> None:
    for j, column in enumerate(values.T):
        axes.plot(times, column, **_style(robot, j))
    if np.isnan(values).all():
        axes.text(0.5, 0.5, if_none, transform=axes.transAxes, ha="center", color="grey")


def _draw_clearance(
    axes: Axes, robot: Robot, phases: Sequence[Phase], trajectory: Trajectory, times: Floats
) -> None:
    from_obstacles_m, from_itself_m = measures.clearances(
        robot, phases, times, trajectory.sample(times)
    )
    kinds = [("from itself", "grey", from_itself_m)]
    if any(phase.scene.obstacles for phase in phases):
        kinds.insert(0, ("from obstacles", "navy", from_obstacles_m))
    for label, colour, clearance_m in kinds:
        least = report.millimetres(clearance_m.min(), measures.FARTHEST_M)
        axes.plot(times, 1e3 * clearance_m, color=colour, label=f"{label}, at least {least}")
    axes.axhline(0, **_LIMIT)
    axes.set_ylabel("Clearance (mm)")
    axes.legend(loc="best")


def _draw_tool_speed(axes: Axes, problem: Problem, trajectory: Trajectory, times: Floats) -> None:
    robot, request = problem.robot, problem.first_leg
    kinematics = robot.kinematics(problem.scene_at_start.joint_positions)
    q, v = trajectory.sample(times), trajectory.sample(times, 1)
    limits = robot.dynamic_limits.link_speeds_m_s, requested_link_speeds(request, robot)
    links = dict.fromkeys(filter(None, [*robot.tool_links, request.cartesian_speed_link]))
    for k, link in enumerate(links):
        velocities = np.einsum("nij,nj->ni", kinematics.jacobian(q, link)[:, :3], v)
        style = _ARM_STYLES[k % len(_ARM_STYLES)]
        axes.plot(times, np.linalg.norm(velocities, axis=1), "navy", linestyle=style, label=link)
        if (limit_m_s := min(one.get(link, math.inf) for one in limits)) < math.inf:
            axes.axhline(limit_m_s, **_LIMIT)
    axes.set_ylabel("Tool speed (m/s)")
    axes.legend(loc="best")


def _style(robot: Robot, j: int) -> dict[str, Any]:
    """A colour for each joint of an arm, and a kind of line for each arm."""
    per_arm = min(math.ceil(len(robot.joint_names) / len(robot.tip_links)), 10)
    arm, place = divmod(j, per_arm)
    return {"color": f"C{place}", "linestyle": _ARM_STYLES[arm % len(_ARM_STYLES)], "lw": 1.3}
