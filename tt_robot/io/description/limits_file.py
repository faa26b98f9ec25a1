"""A robot's limits, from its URDF and a MoveIt `joint_limits.yaml`.

The file may stand alone or hold move_group's parameters, and may use `!degrees` and `!radians`.
Without it, each joint reaches its URDF velocity in 0.5 s, and that acceleration in 0.02 s.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from tt_robot.io.parsing.fields import Field
from tt_robot.model.joint import Joint
from tt_robot.model.limits import DynamicLimits, JointLimits

# For joints whose limits name none, since a URDF cannot: full speed in 0.5 s, and a gentle jerk.
_DEFAULT_RAMP_S, _DEFAULT_JERK_RAMP_S = 0.5, 0.02
_LEAST_RATE = 1e-6
_NO_BRAKING = (-math.inf, math.inf, 1.0, 0.0)
_BRAKING_KEYS = ("lower_reference", "upper_reference", "deceleration", "offset")
_MOVEIT_KEYS = ("min_position", "max_position", "max_velocity", "max_acceleration", "max_jerk")
_EFFORT_KEYS = ("has_effort_limits", "max_effort", "has_effort_rate_limits", "max_effort_rate")
_IGNORED_KEYS = ("has_deceleration_limits", "max_deceleration", "angle_wraparound", "has_jerk")


def read_joint_limits(
    joints: Sequence[Joint], known: Iterable[str], overrides: Field
) -> JointLimits:
    """The URDF's limits, overridden by the content of a MoveIt `joint_limits.yaml`.

    `known` names all of the robot's joints.
    """
    entries = overrides["joint_limits"]
    if overrides and not entries:
        raise entries.error("is missing")
    if not all(entries[joint.name] for joint in joints):  # an unknown name may be a typo
        entries.allow_only(*known)
    rows = [_read_joint(joint, entries[joint.name]) for joint in joints]
    table = np.array(rows, np.float64)
    lower, upper, velocity, acceleration, jerk = table[:, :5].T.copy()
    return JointLimits(lower, upper, velocity, acceleration, jerk, table[:, 5:].copy())


def read_dynamic_limits(joints: Sequence[Joint], overrides: Field) -> DynamicLimits:
    """The URDF's efforts, overridden by the content of a MoveIt `joint_limits.yaml`."""
    rows = []
    for joint in joints:
        entry = overrides["joint_limits"][joint.name]
        torque = _limit(entry, "max_effort", joint.max_effort) or joint.max_effort
        rows.append((torque, _limit(entry, "max_effort_rate", math.inf)))
        if not min(rows[-1]) >= _LEAST_RATE:
            raise entry.error("needs limits above zero on its effort and on that effort's rate")
    return DynamicLimits(*np.array(rows, np.float64).T.copy())


def guessed_limits(joints: Sequence[Joint], overrides: Field) -> dict[str, list[str]]:
    """For `acceleration` and `jerk`, the joints for which the limits file gives none."""
    entries = overrides["joint_limits"]
    guessed = {
        kind: [j.name for j in joints if not _limit(entries[j.name], f"max_{kind}", 0.0)]
        for kind in ("acceleration", "jerk")
    }
    return {kind: names for kind, names in guessed.items() if names}


def _limit(entry: Field, key: str, default: float) -> float:
    in_force = entry[f"has_{key[4:]}_limits"].flag(default=True)
    return entry[key].number(default) if in_force else default


def _read_joint(joint: Joint, entry: Field) -> list[float]:
    switches = [f"has_{kind}_limits" for kind in ("position", "velocity", "acceleration", "jerk")]
    entry.allow_only(*_MOVEIT_KEYS, *switches, *_EFFORT_KEYS, *_IGNORED_KEYS, "braking")
    limit = partial(_limit, entry)
    lower, upper = limit("min_position", joint.lower), limit("max_position", joint.upper)
    velocity = limit("max_velocity", joint.max_velocity)
    acceleration = limit("max_acceleration", velocity / _DEFAULT_RAMP_S)
    jerk = limit("max_jerk", acceleration / _DEFAULT_JERK_RAMP_S)
    if not lower < upper or math.isinf(lower) != math.isinf(upper):
        raise entry.error(f"position limits {lower:g} to {upper:g} are not a range")
    with entry.blamed():
        joint.check_range(lower, upper)
    if not all(_LEAST_RATE <= rate < math.inf for rate in (velocity, acceleration, jerk)):
        raise entry.error("needs velocity, acceleration and jerk limits above zero")
    braking = (*joint.hard_range, *joint.speed_cap) if joint.speed_cap else _NO_BRAKING
    if entry["braking"].allow_only(*_BRAKING_KEYS):
        low, high, deceleration, offset = (entry["braking"][key].number() for key in _BRAKING_KEYS)
        if not (low < high and deceleration > 0 and offset >= 0):
            raise entry["braking"].error("needs ordered references and a positive deceleration")
        braking = (low, high, deceleration, offset)
    return [lower, upper, velocity, acceleration, jerk, *braking]
