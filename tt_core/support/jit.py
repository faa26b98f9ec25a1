"""The decorators of all compiled code."""

import functools
import logging
import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu import CPUContext
from numba.core.types import unliteral

from tt_core.support.cache import cache_folder, digest
from tt_core.support.kernel_cache import KernelCache
from tt_core.support.link_only import LinkOnlyCompiler
from tt_core.support.loading_time import loading

F = TypeVar("F", bound=Callable[..., Any])

# Not `fastmath=True`: that lets the compiler assume away infinities, which stand for "no limit".
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_njit: Any = numba.njit  # Numba's annotations lack the options used here
_INTERNAL = {
    **_OPTIONS,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": LinkOnlyCompiler,
}
_NOTICE_AFTER_S = 3.0
_log = logging.getLogger(__name__)

CACHE_LINE_BYTES = 64
# Numba aligns new arrays for AVX, at which half of them would split every AVX-512 load and store.
CPUContext.get_preferred_array_alignment = lambda *_: CACHE_LINE_BYTES  # type: ignore[method-assign]


def kernel(function: F) -> F:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    # A collision check must not outlive a fix to a helper, so the folder is named after all the
    # source that the kernel can reach.
    folder = cache_folder() / "kernels" / _source_digest(function.__module__)
    compiled = _njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(folder, function.__qualname__)
    on_first_call = compiled._compile_for_args
    compiled._compile_for_args = functools.partial(_load, on_first_call, function.__name__)
    return cast(F, compiled)


def compile_for(compiled: Any, *arguments: Any) -> None:
    """Load or compile a `kernel` for arguments of these types, without running it."""
    compiled.compile(tuple(map(numba.typeof, arguments)))


def is_compiled_for(compiled: Any, *arguments: Any) -> bool:
    """Return whether the cache holds a `kernel` for arguments of these types."""
    return compiled._cache.holds(tuple(map(numba.typeof, arguments)), compiled.targetctx)


def subroutine(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return _internal(function, _nrt=True)  # or it would take that option from a `leaf` caller


def leaf(function: F) -> F:
    """Compile a hot function that allocates nothing, and so needs no reference counting."""
    return _internal(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a small `leaf` into its callers."""
    return _internal(function, _nrt=False, forceinline=True)


def _internal(function: F, **options: Any) -> F:
    compiled = _njit(**options, **_INTERNAL)(function)
    template = compiled.get_call_template
    # Numba would compile the function again for each constant that a caller passes.
    compiled.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return cast(F, compiled)


def _load(load_or_compile: Callable[..., Any], name: str, /, *given: Any, **named: Any) -> Any:
    notice = threading.Timer(_NOTICE_AFTER_S, _log.info, ["compiling %s, once", name])
    with loading():
        notice.start()
        try:
            return load_or_compile(*given, **named)
        finally:
            notice.cancel()


@functools.cache
def _source_digest(module_name: str) -> str:
    """Digest of a module, this one, and the kernel modules that it imports from."""
    source = Path(str(sys.modules[module_name].__file__)).read_text(encoding="utf-8")
    imported = re.findall(r"^from ([\w.]+\.kernels\.\w+) import", source, re.MULTILINE)
    return digest(source, Path(__file__).read_bytes(), *map(_source_digest, imported))
