"""Optional dependencies: importing one, or saying how to install it."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

MODULES = {
    "exr": "OpenEXR",
    "raw": "rawpy",
    "heif": "pillow_heif",
    "plot": "matplotlib",
    "cluster": "distributed",
    "cloud": "fsspec",
    "chart": "cv2",
    "video": "av",
}


class MissingExtraError(ImportError):
    pass


def install_command(extra: str) -> str:
    """An editable install needs its source folder named, and any other only the package."""
    folder = Path(__file__).parents[2]
    is_editable = (folder / "pyproject.toml").is_file() and (folder / "kernels").is_dir()
    return f'run pip install -e ".[{extra}]" in {folder}' if is_editable else f'run pip install "gpucat[{extra}]"'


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
