"""The package's installed files, a user's files, and temporary ones made from them."""

import atexit
import json
import os
import string
import tempfile
from pathlib import Path

from ament_index_python import get_package_share_path


def shared(relative: str) -> Path:
    """An installed file of this package."""
    return get_package_share_path("tt_motion") / relative


def parameter_files(own: str) -> list[str]:
    """Return the shipped parameter file, and then the user's, if there is one."""
    # Through a copy: launch passes over a missing file, and reads a present one as UTF-8.
    return [str(shared("config/tt_motion.yaml")), *([temporary_file(text_of(own))] if own else [])]


def filled(relative: str, **values: str) -> str:
    """A configuration file's text, with its `$names` filled in."""
    return string.Template(shared(relative).read_text(encoding="utf-8")).substitute(values)


def temporary_file(text: str) -> str:
    """The path of a YAML file that lasts as long as this launch."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        file.write(text)
    atexit.register(os.unlink, file.name)
    return file.name


def text_of(path: str) -> str:
    """A user's file, in any Unicode encoding."""
    content = Path(path).read_bytes()
    return content.decode(json.detect_encoding(content))
