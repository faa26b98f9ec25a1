"""Whether the cache can be used and trusted, and whether it is filled."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from tt_cli.checkup.finding import Finding
from tt_core.support.cache import cache_folder, is_cache_writable
from tt_core.support.jit import is_compiled_for
from ttgo_planner.precompile import kernel_calls

_NEEDED_BYTES, _LARGE_BYTES = 200_000_000, 2_000_000_000
_COMPILED_ON_NEED = 2  # so few may be missing after any plan
_ELSEWHERE = "set TT_MOTION_CACHE to another folder"


def check_cache() -> Iterator[Finding]:
    """Check the cache's folder and its kernels."""
    folder = cache_folder().absolute()
    calls = kernel_calls(solves_ik=True, plans_motion=True)
    missing = sum(not is_compiled_for(*call) for call in calls)
    is_cold = missing > _COMPILED_ON_NEED
    if not is_cache_writable():
        result = "so every command compiles anew" if is_cold else "so nothing new is kept"
        text = f"{folder} cannot be written, {result}"
        yield Finding("problem" if is_cold else "note", text, _ELSEWHERE)
        return
    nearest = next(one for one in (folder, *folder.parents) if os.path.exists(one))
    size_bytes, free_bytes = _size_bytes(folder), shutil.disk_usage(nearest).free
    yield Finding("ok", f"{folder} can be written, and holds {size_bytes / 1e6:.0f} MB")
    if nearest == folder and folder.stat().st_mode & stat.S_IWOTH:
        text = "any user can write to it, and it holds code that you run"
        yield Finding("problem", text, f"delete it, or {_ELSEWHERE}")
    if free_bytes < _NEEDED_BYTES:
        text = f"its disk has only {free_bytes / 1e6:.0f} MB free"
        yield Finding("problem", text, f"free {_NEEDED_BYTES / 1e6:.0f} MB, or {_ELSEWHERE}")
    if size_bytes > _LARGE_BYTES:
        yield Finding("note", "it is large, as nothing is evicted", "delete it; it is rebuilt")
    text = f"{len(calls) - missing} of the planner's {len(calls)} main kernels are compiled"
    advice = "the first plan compiles more, once: ttmotion plan --to 0.5 0.1 0.3"
    yield Finding("note", text, advice) if is_cold else Finding("ok", text)


def _size_bytes(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):  # another process may be replacing it
                total += os.lstat(Path(parent, name)).st_size
    return total
