"""A Numba pipeline for the functions that only other compiled code calls.

Numba optimises every function and makes machine code of it. It then links the function into each
caller, and does both again. Doing them in the outermost caller alone saves a third of the time.
If Numba renames the two methods that are overridden here, compiling is only slower.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyCompiler(Compiler):
    """Numba's own passes, which write into a library that is only ever linked."""

    def compile_extra(self, func: Any) -> Any:
        """Compile one signature of a function."""
        state: Any = self.state
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Leave the optimisation across functions to the kernel that links this one."""

    def _finalize_specific(self) -> None:
        """Keep a copy for the callers, and emit only the module's global variables."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()
