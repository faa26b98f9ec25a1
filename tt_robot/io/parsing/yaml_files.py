"""Reading YAML files, with size limits and errors that name the line, and writing them."""

from pathlib import Path
from typing import Any, ClassVar

import yaml

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.input_limits import YAML_DEPTH, YAML_VALUES
from tt_core.support.text_files import read_text
from tt_robot.io.parsing.fields import Field
from tt_robot.io.parsing.units import SI_PER_UNIT, in_si_units

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_SCALARS = "bool", "float", "int", "timestamp"
_INVISIBLE = {"\t": "a tab, where YAML wants spaces", "\xa0": "a no-break space"}


def _construct_with_unit(loader: Any, node: Any) -> str:
    text = loader.construct_scalar(node)
    if (value := in_si_units(node.tag, text)) is None:
        problem = f"{node.tag} needs a number, not {text!r:.60}"
        raise yaml.MarkedYAMLError(None, None, problem, node.start_mark)
    return repr(value)


class _Loader(_SafeLoader):
    """Leaves scalars as text for `Field` to read: YAML 1.1 takes 010 for 8, and `no` for false."""

    yaml_implicit_resolvers: ClassVar = {
        first: [(tag, form) for tag, form in resolvers if tag in (f"{_TAG}null", f"{_TAG}merge")]
        for first, resolvers in _SafeLoader.yaml_implicit_resolvers.items()
    }
    yaml_constructors: ClassVar = {
        **_SafeLoader.yaml_constructors,
        **{_TAG + kind: _SafeLoader.construct_scalar for kind in _SCALARS},
        f"{_TAG}python/tuple": _SafeLoader.construct_yaml_seq,  # as launch_ros writes its lists
        **dict.fromkeys(SI_PER_UNIT, _construct_with_unit),
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        """Refuses a repeated key, whose first value YAML would drop."""
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value} appears twice"
                    raise yaml.MarkedYAMLError(None, None, problem, key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _RepeatsLoader(_Loader):
    construct_mapping = _SafeLoader.construct_mapping


def read_yaml(path: Path, *, allows_repeated_keys: bool = False) -> Field:
    """Read the file's only document. It may end with `---`, as `ros2 topic echo` writes it."""
    text, loader = read_text(path), _RepeatsLoader if allows_repeated_keys else _Loader
    with blamed_on(path):
        try:
            _check_size(text)
            documents = [one for one in yaml.load_all(text, loader) if one is not None]
        except yaml.MarkedYAMLError as error:
            raise InputError(_explained(error, text)) from error
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError(f"is not YAML: {' '.join(str(error).split())}") from error
        if len(documents) != 1:
            raise InputError(f"must hold one YAML document, and holds {len(documents)}")
    return Field(documents[0], str(path))


def read_source(source: Path | str | Any, name: str) -> Field:
    """Read a YAML file, or wrap a mapping or message, which errors then call by `name`."""
    if isinstance(source, Field):
        return source
    return read_yaml(Path(source)) if isinstance(source, Path | str) else Field(source, name)


def yaml_text(heading: str, fields: dict[str, Any]) -> str:
    """The fields as YAML under a comment, with each innermost list or mapping on one line."""
    dumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    style: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "width": 2**20}
    return f"# {heading}\n{yaml.dump(fields, Dumper=dumper, allow_unicode=True, **style)}"


def _explained(error: yaml.MarkedYAMLError, text: str) -> str:
    if error.problem_mark is None:
        return str(error.problem)
    line = error.problem_mark.line
    around = "".join(text.splitlines()[max(line - 1, 0) : line + 1])
    hints = (f"; there is {name}" for mark, name in _INVISIBLE.items() if mark in around)
    return f"line {line + 1}: {error.problem}{''.join(hints)}"


def _check_size(text: str) -> None:
    """Limit size and depth before loading: aliases multiply, and deep nesting crashes libyaml."""
    values, sizes = 0, dict[str, int]()
    unfinished: list[tuple[str, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.ScalarEvent):
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            values += sizes.get(str(event.anchor), 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((str(event.anchor), values))
            sizes[str(event.anchor)] = YAML_VALUES.most  # were it to hold itself
            values += 1
            YAML_DEPTH.check(len(unfinished))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            sizes[anchor] = values - before
        YAML_VALUES.check(values)
