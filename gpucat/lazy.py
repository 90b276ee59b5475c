"""Public names that load on first use, so that a command or a camera loop pays only for what it touches."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def loader(package: str, homes: Mapping[str, str | None]) -> Callable[[str], Any]:
    """A module's `__getattr__`. `homes` gives each name's module within gpucat, or None for a subpackage."""

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"gpucat.{homes[name] or name}")
        setattr(sys.modules[package], name, value := getattr(module, name) if homes[name] else module)
        return value

    return load
