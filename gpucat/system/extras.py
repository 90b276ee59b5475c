"""Optional dependencies: importing one, or saying how to install it."""

from importlib import import_module
from types import ModuleType
from typing import Any

MODULES = {
    "exr": "OpenEXR",
    "raw": "rawpy",
    "heif": "pillow_heif",
    "plot": "matplotlib",
    "cluster": "distributed",
    "cloud": "fsspec",
}


class MissingExtraError(ImportError):
    pass


def install_command(extra: str) -> str:
    return f'run pip install ".[{extra}]" in gpucat\'s source folder'


def require(extra: str, purpose: str) -> Any:
    """The extra's module, or a MissingExtraError that says how to get it."""
    missing = MissingExtraError(f"{purpose} needs the {extra} extra: {install_command(extra)}")
    try:
        module = import_module(MODULES[extra])
    except ImportError as error:
        raise missing from error
    if not isinstance(module, ModuleType):  # colour-science leaves a mock in the place of a missing matplotlib
        raise missing
    return module
