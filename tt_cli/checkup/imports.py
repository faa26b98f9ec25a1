"""Trying imports in another process, since a broken library can crash the one that loads it."""

import subprocess
import sys
from collections.abc import Sequence

_SCRIPT = """
import importlib, sys
for name in sys.argv[1:]:
    try:
        importlib.import_module(name)
        print("\\n@", flush=True)
    except Exception as error:
        print("\\n@" + " ".join(f"{type(error).__name__}: {error}".split())[:300], flush=True)
"""
_TIME_LIMIT_S = 300


def import_errors(modules: Sequence[str]) -> dict[str, str]:
    """Return why each of the modules that cannot be imported fails."""
    causes: list[str] = []
    while left := modules[len(causes) :]:
        # Without -P, a file in the working folder could stand in for a library.
        command = [sys.executable, "-P", "-c", _SCRIPT, *left]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_TIME_LIMIT_S)
            printed, ending = done.stdout, f"it ends Python with status {done.returncode}"
        except subprocess.TimeoutExpired as error:
            printed, ending = error.stdout or b"", f"it takes over {_TIME_LIMIT_S} s"
        lines = printed.decode(errors="replace").splitlines()
        causes += [line[1:] for line in lines if line.startswith("@")]
        causes += [ending] * (len(causes) < len(modules))
    return {module: cause for module, cause in zip(modules, causes, strict=False) if cause}
