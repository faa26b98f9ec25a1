"""Putting off the import of torch, which takes longer than all else that a plan needs."""

import importlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def lazy_exports(package: str, names_by_module: Mapping[str, Sequence[str]]) -> Callable[..., Any]:
    """Return a package's `__getattr__`, which imports each name from its submodule on first use."""
    modules = {name: module for module, names in names_by_module.items() for name in names}

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f"{package}.{modules[name]}"), name)
        setattr(sys.modules[package], name, value)
        return value

    return load


def use_one_torch_thread() -> None:
    """Limit torch to one thread, whether it has been imported yet or will be later."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    else:
        os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
