"""docs/api.md is the promise. A change that fails here must only add to that page."""

import ast
import importlib
import inspect
import re

import pytest

from support.paths import ROOT

PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `(\S+)`\n.*?```text\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))


def arguments_of(function):
    """Without annotations, and with `...` for a default that is no literal."""

    def shown(default):
        try:
            return ast.literal_eval(repr(default))
        except (ValueError, SyntaxError):
            return default if default is inspect.Parameter.empty else ...

    parameters = [
        one.replace(annotation=one.empty, default=shown(one.default))
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def entries(section):
    """Each name, whether it is a member of the class above, and any arguments."""
    for dot, name, arguments in re.findall(r"(\.?)(\w+)(\(.*?\)$)?", section, re.M | re.S):
        yield name, bool(dot), " ".join(arguments.split())


def has_member(owner, name):
    sources = (inspect.getsource(one) for one in owner.__mro__ if one.__module__.startswith("tt"))
    return hasattr(owner, name) or any(
        re.search(rf"self\.{name}\b.* = |^    {name}:", text, re.M) for text in sources
    )


@pytest.mark.parametrize("package", [name for name in SECTIONS if "." not in name])
def test_a_package_exports_exactly_what_is_listed(package):
    listed = [name for name, is_member, _ in entries(SECTIONS[package]) if not is_member]
    assert sorted(listed) == sorted(importlib.import_module(package).__all__)


@pytest.mark.parametrize("module_name", SECTIONS)
def test_arguments_and_members_are_as_listed(module_name):
    if module_name.startswith("tt_ros"):
        pytest.importorskip("tt_motion.srv", reason="the interfaces are not built")
    module = importlib.import_module(module_name)
    for name, is_member, arguments in entries(SECTIONS[module_name]):
        if not is_member:
            owner = getattr(module, name)
        assert not is_member or has_member(owner, name), f"{owner.__name__}.{name}"
        if arguments:
            assert arguments_of(getattr(owner, name) if is_member else owner) == arguments, name


def test_every_library_is_listed():
    libraries = {path.parent.name for path in ROOT.glob("tt*/__init__.py")} - {"tt_cli", "tt_ros"}
    assert libraries <= set(SECTIONS)
