"""A result as the content of a CSV, JSON or YAML file."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from tt_cli import report
from tt_robot.io.parsing.yaml_files import yaml_text
from ttgo_planner import Configuration, Result

_JSON_FORMAT, _JSON_VERSION, _CSV_VERSION = "tt_motion.result", 1, 1


def as_csv(result: Result[Any]) -> str:
    """Return the waypoints of the best motion, or each configuration, one to a row."""
    best = result.solutions[0]
    if isinstance(best, Configuration):
        header, rows = list(best.joint_names), [one.positions.tolist() for one in result.solutions]
    else:
        motion = best.trajectory
        names = motion.joint_names
        rates = [f"{name}_{kind}" for kind in ("velocity", "acceleration") for name in names]
        columns = motion.time, motion.positions, motion.velocities, motion.accelerations
        header, rows = ["time", *names, *rates], np.column_stack(columns).tolist()
    text = io.StringIO()
    # The version is a column, since a comment line would trip most readers of CSV.
    table: list[list[Any]] = [[*header, "format_version"], *([*row, _CSV_VERSION] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(table)
    return text.getvalue()


def as_json(result: Result[Any]) -> str:
    """Return what `--json` prints, with the name and version of the format."""
    header = {"format": _JSON_FORMAT, "version": _JSON_VERSION}
    return json.dumps(header | report.json_fields(result)) + "\n"


def as_yaml(result: Result[Any]) -> str:
    """Return the best solution as a `JointTrajectory`, or a configuration as a `JointState`."""
    best = result.solutions[0]
    if isinstance(best, Configuration):
        state = {"name": list(best.joint_names), "position": best.positions.tolist()}
        return yaml_text("sensor_msgs/msg/JointState", state)
    motion, points = best.trajectory, []
    for k, time_s in enumerate(motion.time.tolist()):
        seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
        kinds = "positions", "velocities", "accelerations"
        point = {kind: getattr(motion, kind)[k].tolist() for kind in kinds}
        points.append(point | {"time_from_start": {"sec": seconds, "nanosec": nanoseconds}})
    message = {"joint_names": list(motion.joint_names), "points": points}
    return yaml_text("trajectory_msgs/msg/JointTrajectory", message)


WRITERS: dict[str, Callable[[Result[Any]], str]] = {
    ".csv": as_csv,
    ".json": as_json,
    ".yaml": as_yaml,
    ".yml": as_yaml,
}
