"""Text, YAML and batch files as people save them."""

import codecs
import shlex
from pathlib import Path
from typing import Any

import yaml

from tt_core import InputError
from tt_robot.reading.fields import Field

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    """Refuses a repeated key, whose first value YAML would drop."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"{key.value} appears twice", key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_text(path: Path) -> str:
    """UTF-8 with or without a byte order mark, or UTF-16 with one."""
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path}: is neither UTF-8 nor UTF-16 text") from error


def read_yaml(path: Path) -> Field:
    """The file's one document. `ros2 topic echo` ends it with `---`."""
    text = read_text(path)
    try:
        documents = [one for one in yaml.load_all(text, _Loader) if one is not None]
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: is not YAML: {' '.join(str(error).split())}") from error
    if len(documents) != 1:
        raise InputError(f"{path}: must hold one YAML document, and holds {len(documents)}")
    return Field(documents[0], str(path))


def read_source(source: Path | str | Any, name: str) -> Field:
    """A YAML file; or a mapping or message, which errors then call by `name`."""
    return read_yaml(Path(source)) if isinstance(source, Path | str) else Field(source, name)


def read_batch(path: Path) -> list[tuple[Path, Path]]:
    """Lines of `SCENE REQUEST`, relative to the file. Quote a path with spaces; # is a comment."""
    problems = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        try:
            words = shlex.split(line, comments=True)
        except ValueError as error:
            raise InputError(f"{path}: line {number}: {error}") from error
        if len(words) not in (0, 2):
            raise InputError(f"{path}: line {number}: needs SCENE REQUEST, not {len(words)} words")
        if words:
            problems.append((path.parent / words[0], path.parent / words[1]))
    if not problems:
        raise InputError(f"{path}: lists no problem")
    return problems
