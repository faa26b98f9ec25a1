"""Batch files, which list a scene and a request on each line."""

import shlex
from pathlib import Path

from tt_core import InputError
from tt_core.support.errors import blamed_on
from tt_core.support.text_files import read_text


def read_batch(path: Path) -> list[tuple[Path, Path]]:
    """Read lines of `SCENE REQUEST`, as paths relative to the file.

    A path with spaces is quoted, and # starts a comment.
    """
    problems = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        with blamed_on(f"{path}: line {number}"):
            if words := _words(line):
                if len(words) != 2:
                    raise InputError(f"needs SCENE REQUEST, not {len(words)} words")
                problems.append((path.parent / words[0], path.parent / words[1]))
    if not problems:
        raise InputError(f"{path}: lists no problem")
    return problems


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line, comments=True)
    except ValueError as error:
        raise InputError(str(error)) from error
