"""The parameters on a node's command line: made readable for rcl, and searched for misspellings."""

import difflib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from rclpy.node import Node

from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.yaml_files import read_yaml

_SECTION = "ros__parameters"
_MIN_SIMILARITY = 0.8  # difflib's ratio


class _Dumper(yaml.BaseDumper):
    """rcl reads no aliases, and no list of mixed types such as [0, 0.5]. So items are quoted."""


def _represent(dumper: Any, value: Any) -> Any:
    if isinstance(value, Mapping):
        filled = {key: one for key, one in value.items() if one not in (None, [], {})}
        return dumper.represent_mapping("tag:yaml.org,2002:map", filled)
    if isinstance(value, list):
        items = [yaml.ScalarNode("tag:yaml.org,2002:str", str(one), style='"') for one in value]
        return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=True)
    return dumper.represent_scalar("tag:yaml.org,2002:str", str(value))


_Dumper.add_representer(None, _represent)  # type: ignore[arg-type]


class Overrides:
    """Rewrites a command line into `arguments` for `rclpy.init`.

    They name temporary files that last as long as this object.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self.arguments, self._folder = list(arguments), tempfile.TemporaryDirectory()
        self._given: list[tuple[Field, str, str]] = []
        """Where each parameter stands, the node that it is for, and its name."""
        for k, flag in enumerate(arguments[:-1], 1):
            if flag == "--params-file":
                self.arguments[k] = self._rewritten(read_yaml(Path(arguments[k])), k)
            elif flag in ("-p", "--param"):
                self.arguments[k] = self._retyped(arguments[k])

    def refuse_misspellings(self, node: Node) -> None:
        """Refuse a name that nearly matches a declared one, and warn of other unknown ones.

        ROS ignores a name that it does not know, and with a misspelt `scene` the whole cell.
        """
        own, declared = node.get_name(), list(node.get_parameters_by_prefix(""))
        for location, target, name in self._given:
            if target != own and difflib.get_close_matches(target, [own], 1, 0.9):
                node.get_logger().warning(str(location.error(f"is for {target}, not for {own}")))
            if target not in (own, "", "*", "**") or name in declared:
                continue
            matches = difflib.get_close_matches(name, declared, 1, _MIN_SIMILARITY)
            hint = f"; did you mean {matches[0]}?" if matches else ""
            error = location.error(f"{own} has no parameter {name}{hint}")
            if matches and "*" not in target:  # under a wildcard, it may be another node's
                raise error
            if matches or "*" not in target:
                node.get_logger().warning(str(error))

    def _rewritten(self, document: Field, number: int) -> str:
        self._given += _parameters(document, "")
        path = Path(self._folder.name, f"{number}.yaml")
        text = yaml.dump(document.value, Dumper=_Dumper, allow_unicode=True, width=2**30)
        path.write_text(text, encoding="utf-8")
        return str(path)

    def _retyped(self, assignment: str) -> str:
        name, _, value = assignment.partition(":=")
        target, _, parameter = name.rpartition(":")
        self._given.append((Field(None, "-p"), target, parameter))
        if value.startswith("[") and not {"'", '"'} & set(value):
            return f"{name}:={[item.strip() for item in value.strip('[] ').split(',')]}"
        return assignment


def _parameters(level: Field, target: str) -> Iterator[tuple[Field, str, str]]:
    if not isinstance(level.value, Mapping):
        raise level.error(f"must lie under a node's name and `{_SECTION}`")
    for key in map(str, level.value):
        if key != _SECTION:
            yield from _parameters(level[key], key.rpartition("/")[2])
        elif isinstance(level[key].value, Mapping):
            for name, value in level[key].value.items():
                if value is None:
                    raise level[key][name].error("has no value")
                yield level[key], target, str(name)
