"""Results as JSON and as text."""

import json
from typing import Any

from ttgo_planner import Configuration, Motion, Result


def json_line(result: Result[Any]) -> str:
    """Return a result as one line of JSON, with the best solution first."""
    return json.dumps(
        {
            "ok": result.ok,
            "status": result.status,
            "message": result.message,
            "planning_time": result.planning_time_s,
            "solutions": [_as_json(solution) for solution in result.solutions],
        }
    )


def summary(result: Result[Any]) -> str:
    """Return a result as text: a heading, and one line per solution."""
    took = f"{1e3 * result.planning_time_s:.1f} ms"
    if not result.solutions:
        return f"no solution after {took}: {result.message}"
    heading = f"solved in {took}" + (f" ({result.message})" if result.message else "")
    if getattr(result.solutions[0], "source", "") == "mppi":
        ending = "reached the goal" if result.ok else f"stopped short: {result.message}"
        heading = f"{ending}; 99% of the steps took at most {took}"
    lines = (f"  {k}. {describe(one)}" for k, one in enumerate(result.solutions, 1))
    return "\n".join([heading, *lines])


def describe(solution: Motion | Configuration) -> str:
    """Return a one-line description of a solution."""
    if isinstance(solution, Configuration):
        return " ".join(f"{value:7.4f}" for value in solution.positions)
    motion = solution.trajectory
    stops = ", ".join(f"{time:.2f}" for time in solution.stop_times_s)
    text = f"{motion.length_rad:.2f} rad in {motion.duration_s:.2f} s, {solution.source}"
    return f"{text}; stops at {stops} s" if stops else text


def _as_json(solution: Motion | Configuration) -> dict[str, Any]:
    if isinstance(solution, Configuration):
        return {"joint_names": solution.joint_names, "positions": solution.positions.tolist()}
    motion, arrays = solution.trajectory, ("time", "positions", "velocities", "accelerations")
    return {
        "joint_names": motion.joint_names,
        **{name: getattr(motion, name).tolist() for name in arrays},
        "source": solution.source,
        **({"stop_times": solution.stop_times_s} if solution.stop_times_s else {}),
    }
