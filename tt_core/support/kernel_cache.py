"""Compiled kernels on disk, in place of Numba's own cache.

Numba's fails on a damaged file, cannot be read where it cannot be written, and keeps an index that
two processes can tear. It also misses a change to a helper in another file.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys

from tt_core.support.cache import digest
from tt_core.support.errors import InputError
from tt_core.support.versioned_files import write_atomically

_VERSIONS = sys.version_info[:2], numba.__version__, np.__version__
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Keeps a checksummed file per signature and CPU. `folder` must change with the source."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def holds(self, signature: Any, target_context: Any) -> bool:
        """Return whether there is a file for this signature."""
        return os.path.isfile(self._path(signature, target_context.codegen()))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the cached kernel, or None, which makes Numba compile it."""
        try:
            content = self._path(signature, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(payload).digest():
            return None
        # Numba would import and register its whole library here, which only compiling needs.
        rtsys.initialize(target_context)
        try:
            return CompileResult._rebuild(target_context, *pickle.loads(payload))
        except ImportError:  # another release had the same source under another name
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel, unless the cache cannot be written."""
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        payload, path = serialize.dumps(compiled._reduce()), self._path(signature, compiled.codegen)
        with contextlib.suppress(InputError):
            write_atomically(path, hashlib.sha256(payload).digest() + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        return self._folder / f"{self._name}-{digest(signature, codegen.magic_tuple(), _VERSIONS)}"
