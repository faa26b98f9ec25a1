"""What a user's `params_file` gives to a node, which a launch argument would silently replace."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from tt_ros.bring_up.files import text_of

_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def given_to(node: str, namespace: str, path: str) -> dict[str, Any]:
    """The parameters that the file at `path`, if there is one, sets for a node."""
    full_name = "".join(f"/{part}" for part in _parts(f"{namespace}/{node}"))
    given: dict[str, Any] = {}
    with contextlib.suppress(yaml.YAMLError):  # the node reports that, with the line
        for target, parameters in _sections(yaml.safe_load(text_of(path)) if path else None, ""):
            pattern = "".join(_WILDCARDS.get(one, re.escape(f"/{one}")) for one in _parts(target))
            if re.fullmatch(pattern, full_name):
                given |= parameters
    return given


def shared_padding_m(namespace: str, path: str, default_m: float) -> float:
    """The larger of the planner's and the controller's `padding`, which must be the same."""
    given = (given_to(node, namespace, path) for node in ("tt_planner", "tt_controller"))
    values = [one.get("padding", default_m) for one in given]
    try:
        return max(map(float, values))
    except (TypeError, ValueError):
        raise ValueError(f"{path}: padding must be a number of metres") from None


def override_warnings(node: str, namespace: str, path: str, passed: Mapping[str, Any]) -> list[str]:
    """A warning for each of the file's values that the launch file replaces with a `passed` one."""
    return [
        f"WARNING: {path} sets {name} for {node}, but the launch arguments replace it"
        for name, value in given_to(node, namespace, path).items()
        if name in passed and _comparable(value) != _comparable(passed[name])
    ]


def _sections(level: Any, target: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, inner in level.items() if isinstance(level, dict) else ():
        if key != "ros__parameters":
            yield from _sections(inner, f"{target}/{key}")
        elif isinstance(inner, dict):
            yield target, inner


def _parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part]


def _comparable(value: Any) -> Any:
    """The nodes take quoted numbers, and one entry for a list of it."""
    if isinstance(value, list):
        return _comparable(value[0]) if len(value) == 1 else list(map(_comparable, value))
    try:
        return float(value)
    except (TypeError, ValueError):
        return value
