"""Recognising Gazebo's SDF files, which share a name with our signed distance fields."""

import os
import re
from pathlib import Path

from tt_core import InputError
from tt_core.support.text_files import as_utf8

_HEAD_BYTES = 2**16
_SDF_ROOT = re.compile(rb"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+<sdf[\s>]", re.S)


def refuse_gazebo(path: Path, what_is_read: str) -> None:
    """Raise if the file is a Gazebo world or model. The caller adds the path to the error."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return  # a pipe can be read only once, and its reader reports any other trouble
    with path.open("rb") as file:
        if _SDF_ROOT.match(as_utf8(file.read(_HEAD_BYTES))):
            raise InputError(f"is a Gazebo SDF file, which is not read; {what_is_read}")
