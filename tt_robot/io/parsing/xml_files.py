"""Reading URDF and SRDF files, and the attributes of their elements."""

import contextlib
import difflib
import logging
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.text_files import as_utf8, read_bytes
from tt_robot.geometry.arrays import Floats
from tt_robot.io.parsing.xacro_files import Substitutions, expand_xacro

_DECLARATION = re.compile(rb"\A\s*<\?xml[^>]*\?>")
_COMMENT = re.compile(rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)", re.DOTALL)
_log = logging.getLogger(__name__)


def read_xml(path: Path, substitutions: Substitutions | None = None) -> Element:
    """The `<robot>` element of a URDF or SRDF, with any xacro expanded."""
    with blamed_on(path):
        content = as_utf8(read_bytes(path)).lstrip()
        with contextlib.suppress(UnicodeError):  # only then does the declared encoding matter
            content = _DECLARATION.sub(b"", content.decode().encode())
        if b"<!ENTITY" in content:
            raise InputError("XML entities are not supported; use xacro properties")
        content = _COMMENT.sub(lambda found: _mended(found[0], path), content)
        try:
            root = ElementTree.fromstring(content)
            if b"xmlns:xacro" in content:
                expanded = expand_xacro(content, path, substitutions or Substitutions())
                root = ElementTree.fromstring(expanded)
        except InputError:
            raise
        except Exception as error:  # xacro evaluates expressions, so it can raise anything
            cause = " ".join(str(error).split())
            raise InputError(f"is not valid XML or xacro: {cause}") from error
        if root.tag != "robot":
            raise InputError(f"the top element is <{root.tag}>, not <robot>")
    return root


def _mended(comment: bytes, path: Path) -> bytes:
    """XML forbids `--` in a comment, but ROS's parser reads on to the next `-->`."""
    if not comment.startswith(b"<!--") or not comment[4:].endswith(b"-->"):
        return comment
    if b"<!--" in comment[4:]:
        begins = " ".join(comment.decode(errors="replace").split())
        _log.warning("%s: the comment `%.60s` runs on to the end of a later one", path, begins)
    return b"<!--" + comment[4:-3].replace(b"-", b" ") + b"-->"


def refuse_misspellings(element: Element, *known: str) -> None:
    """Refuse tags and attributes that nearly match a known one. Tools may add any others."""
    for name in {*element.attrib, *(child.tag for child in element)} - set(known):
        scrambled = [one for one in known if sorted(one) == sorted(name.lower())]
        if meant := scrambled or difflib.get_close_matches(name.lower(), known, 1, 0.8):
            raise InputError(f"<{element.tag}> has an unknown {name!r}; did you mean {meant[0]}?")


def text(element: Element | None, attribute: str, default: str | None = None) -> str:
    """Read an attribute, which must be there unless it has a default."""
    value = default if element is None else element.get(attribute, default)
    if value is None:
        raise InputError(f"a `{attribute}` attribute is missing")
    return value.strip()


def numbers(
    element: Element | None, attribute: str, count: int, default: str | None = None
) -> Floats:
    """Read an attribute that holds `count` finite numbers."""
    words = text(element, attribute, default)
    try:
        values = np.array(words.split(), np.float64)
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        raise InputError(f'{attribute}="{words:.60}" must be {count} finite number(s)')
    return values


def number(element: Element | None, attribute: str, default: str | None = None) -> float:
    """Read an attribute that holds one finite number."""
    return float(numbers(element, attribute, 1, default)[0])
