"""Results as JSON and as text."""

import json
from typing import Any

from ttgo_planner import Configuration, Motion, Result

_MOST_TIMES, _REST_RAD_S = 8, 1e-9


def json_fields(result: Result[Any]) -> dict[str, Any]:
    """Return a result as JSON's types, with the best solution first."""
    return {
        "ok": result.ok,
        "status": result.status,
        "message": result.message,
        "warnings": result.warnings,
        "planning_time": result.planning_time_s,
        "solutions": [_as_json(solution) for solution in result.solutions],
    }


def json_line(result: Result[Any]) -> str:
    """Return a result as one line of JSON."""
    return json.dumps(json_fields(result))


def heading(result: Result[Any]) -> str:
    """Return one line on how a query ended."""
    took = f"{1e3 * result.planning_time_s:.1f} ms"
    if not result.solutions:
        return f"no solution after {took}: {result.message}"
    if getattr(result.solutions[0], "source", "") == "mppi":
        ending = "reached the goal" if result.ok else f"stopped short: {result.message}"
        return f"{ending}; 99% of the steps took at most {took}"
    return f"solved in {took}" + (f" ({result.message})" if result.message else "")


def summary(result: Result[Any]) -> str:
    """Return a result as text: a heading, and each solution with any warnings of its own."""
    lines = [heading(result)]
    for k, one in enumerate(result.solutions, 1):
        lines.append(f"  {k}. {describe(one)}")
        lines += [f"     warning: {text}" for text in further_warnings(result, one)]
    return "\n".join(lines)


def further_warnings(result: Result[Any], solution: Motion | Configuration) -> list[str]:
    """Return the warnings of a solution that the heading does not hold."""
    own = solution.warnings if isinstance(solution, Motion) else ()
    return [text for text in own if text not in result.message]


def describe(solution: Motion | Configuration) -> str:
    """Return a one-line description of a solution."""
    if isinstance(solution, Configuration):
        return " ".join(f"{value:7.4f}" for value in solution.positions)
    motion, blended = solution.trajectory, blended_stops(solution)
    parts = [f"{motion.length_rad:.2f} rad in {motion.duration_s:.2f} s, {solution.source}"]
    if abs(motion.velocities[0]).max() > _REST_RAD_S:
        parts.append("starts in motion")
    for verb, is_blended in ("stops at", False), ("blends at", True):
        times = [t for k, t in enumerate(solution.stop_times_s) if (k in blended) == is_blended]
        parts += [f"{verb} {_listed(times)}"] if times else []
    return "; ".join(parts)


def blended_stops(motion: Motion) -> list[int]:
    """Return the indices of the stops that a sequence passes without a rest."""
    return [k for k, legs in enumerate(motion.legs) if legs.transit is None]


def millimetres(length_m: float, farthest_m: float) -> str:
    """Return a clearance as text. It was not measured beyond `farthest_m`."""
    if length_m >= 0.999 * farthest_m:
        return f"{1e3 * farthest_m:.0f}+ mm"
    return f"{1e3 * length_m:z.{1 if length_m < 0.01 else 0}f} mm"


def _listed(times_s: list[float]) -> str:
    if len(times_s) > _MOST_TIMES:
        return f"{len(times_s)} points from {times_s[0]:.2f} to {times_s[-1]:.2f} s"
    return ", ".join(f"{time:.2f}" for time in times_s) + " s"


def _as_json(solution: Motion | Configuration) -> dict[str, Any]:
    if isinstance(solution, Configuration):
        return {"joint_names": solution.joint_names, "positions": solution.positions.tolist()}
    motion, arrays = solution.trajectory, ("time", "positions", "velocities", "accelerations")
    optional = {
        "stop_times": solution.stop_times_s,
        "blended_stops": blended_stops(solution),
        "warnings": solution.warnings,
    }
    return {
        "joint_names": motion.joint_names,
        **{name: getattr(motion, name).tolist() for name in arrays},
        "source": solution.source,
        **{key: value for key, value in optional.items() if value},
    }
