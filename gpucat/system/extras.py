"""Optional dependencies: importing one, or saying how to install it."""

from importlib import import_module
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
    try:
        return import_module(MODULES[extra])
    except ImportError as error:
        raise MissingExtraError(f"{purpose} needs the {extra} extra: {install_command(extra)}") from error
