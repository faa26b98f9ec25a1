"""Expanding xacro, with its arguments and with packages found without ROS."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.dom import minidom

import xacro
import xacrodoc  # noqa: F401  # it replaces xacro's `find` on import, so that must come first
from xacro import substitution_args

from tt_core import InputError
from tt_robot.io.parsing.packages import Packages

_EXPANDING = threading.Lock()  # xacro keeps its state in globals


@dataclass(frozen=True)
class Substitutions:
    """The values of `$(arg ...)`, and the folders of `$(find ...)` and `package://`."""

    xacro_args: Mapping[str, str] = field(default_factory=dict)
    packages: Mapping[str, str | Path] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set, compare=False)
    """The arguments that the files expanded so far have declared or used."""

    @classmethod
    def parse(cls, xacro_args: Iterable[str], packages: Iterable[str]) -> Substitutions:
        """Read words such as `name:=value`, and such as `package=folder`."""
        return cls(
            _assignments(xacro_args, ":=", "a xacro argument is written NAME:=VALUE"),
            _assignments(packages, "=", "a package is written NAME=PATH"),
        )


def with_parameter_names(message: str) -> str:
    """An error's advice for those who start a node, and so have no command-line options."""
    message = message.replace("with --xacro-arg ", "in xacro_args, as ")
    return message.replace("with --package ", "in packages, as ")


def _assignments(words: Iterable[str], sign: str, form: str) -> dict[str, str]:
    values = {}
    for word in filter(None, words):
        name, found, value = word.partition(sign)
        if not name or not found:
            raise InputError(f"{form}, not {word!r}")
        values[name.removesuffix(":")] = value
    return values


class _Arguments(dict[str, str]):
    """Notes the names that xacro asks for."""

    def __init__(self, substitutions: Substitutions) -> None:
        super().__init__({name: _as_text(v) for name, v in substitutions.xacro_args.items()})
        self._asked = substitutions.asked

    def __contains__(self, name: object) -> bool:
        self._asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        if name not in self:
            raise InputError(
                f"the xacro argument {name} has no value; give it with --xacro-arg {name}:=VALUE"
            )
        return super().__getitem__(name)


def expand_xacro(content: bytes, path: Path, substitutions: Substitutions) -> str:
    """The XML that the xacro `content` of the file at `path` stands for."""
    packages, document = Packages(path, substitutions.packages), minidom.parseString(content)

    def find(name: str) -> str:
        return str(packages.folder(name))

    with _EXPANDING:
        usual = substitution_args._eval_find, substitution_args._eval_dict["find"]
        substitution_args._eval_find = substitution_args._eval_dict["find"] = find
        try:
            xacro.init_stacks(str(path.resolve()))
            xacro.process_doc(document, _Arguments(substitutions))
        except xacro.XacroException as error:
            cause: BaseException | None = error
            while isinstance(cause, xacro.XacroException):
                cause = cause.exc
            raise cause if isinstance(cause, InputError) else error from None
        finally:
            substitution_args._eval_find, substitution_args._eval_dict["find"] = usual
    return document.toxml()


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
