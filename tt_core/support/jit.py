"""The decorators of all compiled code."""

import functools
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from tt_core.support.cache import cache_folder, digest
from tt_core.support.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Not `fastmath=True`: that lets the compiler assume away infinities, which stand for "no limit".
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_njit: Any = numba.njit  # Numba's annotations lack the options used here
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    # A collision check must not outlive a fix to a helper, so the folder is named after all the
    # source that the kernel can reach.
    folder = cache_folder() / "kernels" / _source_digest(function.__module__)
    compiled = _njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(folder, function.__qualname__)
    return cast(F, compiled)


def subroutine(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return cast(F, _njit(**_INTERNAL)(function))


def leaf(function: F) -> F:
    """Compile a hot function that allocates nothing, and so needs no reference counting."""
    return cast(F, _njit(_nrt=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """Compile a small `leaf` into its callers."""
    return cast(F, _njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


@functools.cache
def _source_digest(module_name: str) -> str:
    """Digest of a module, this one, and the kernel modules that it imports from."""
    source = Path(str(sys.modules[module_name].__file__)).read_text(encoding="utf-8")
    imported = re.findall(r"^from ([\w.]+\.kernels\.\w+) import", source, re.MULTILINE)
    return digest(source, Path(__file__).read_bytes(), *map(_source_digest, imported))
