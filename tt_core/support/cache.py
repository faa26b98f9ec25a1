"""Where results that can be rebuilt are kept, and how they are named."""

import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from tt_core.support.errors import InputError

T = TypeVar("T")
_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    """Return `$TT_MOTION_CACHE`, or else `tt_motion` in the user's cache folder."""
    if chosen := os.environ.get("TT_MOTION_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tt_motion"


def is_cache_writable() -> bool:
    """Return whether the cache's folder can be written, or else be made."""
    folder = cache_folder().absolute()
    nearest = next(one for one in (folder, *folder.parents) if os.path.exists(one))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def digest(*parts: object) -> str:
    """Return a short key that changes with any part: arrays by content, the rest by `repr`."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hashed.update(repr((part.dtype.str, part.shape)).encode() + part.tobytes())
        else:
            hashed.update(repr(part).encode())
        hashed.update(b"\0")
    return hashed.hexdigest()[:20]


def cached(
    name: str, build: Callable[[], T], load: Callable[[Path], T], save: Callable[[T, Path], None]
) -> T:
    """Load `name` from the cache, or build and store it. A bad cache costs only time."""
    path = cache_folder() / name
    if os.path.exists(path):
        try:
            return load(path)
        except InputError as error:
            _log.warning("rebuilding a damaged cache entry: %s", error)
    result = build()
    try:
        save(result, path)
    except InputError as error:
        _log.warning("not cached: %s", error)
    return result
