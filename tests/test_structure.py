"""The rules of the code's shape that no linter holds."""

import ast
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import grimp
import pytest

import gpucat

ROOT = Path(__file__).parent.parent
SOURCES = [path for folder in ("gpucat", "cli") for path in sorted((ROOT / folder).rglob("*.py"))]
# NamedTuple's own public members; and the one way that fsspec has to tell a URL's path.
OTHERS_NAMES = {"_replace", "_fields", "_asdict", "_exit", "_strip_protocol"}


def public_callables():
    for module in (gpucat, gpucat.io, gpucat.fit):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                yield thing
            elif inspect.isclass(thing) and not issubclass(thing, Exception):
                yield thing
                members = inspect.getmembers(
                    thing, lambda member: inspect.isfunction(member) or inspect.ismethod(member)
                )
                yield from (member for name, member in members if name == "__call__" or not name.startswith("_"))


@pytest.mark.parametrize("thing", list(public_callables()), ids=lambda thing: thing.__qualname__)
def test_public_parameters_are_typed_and_explained(thing):
    assert inspect.getdoc(thing)
    for name, parameter in inspect.signature(thing).parameters.items():
        if name != "self" and not name.startswith("_"):
            assert re.search(rf"^ +{name}: |`{name}`", inspect.getdoc(thing), re.M), name
            assert parameter.annotation not in (typing.Any, parameter.empty), name
            takes_a_sample = thing is gpucat.RandomLight.__call__  # in any number of parts, as torchvision passes it
            assert takes_a_sample or parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL), name


def test_a_misspelt_option_is_blamed_on_the_function_that_was_called():
    with pytest.raises(TypeError, match=r"^adapt\(\) got an unexpected keyword argument 'degre'"):
        gpucat.adapt([0.5] * 3, "A", degre=1)
    with pytest.raises(TypeError, match=r"^convert\(\) got an unexpected keyword argument 'degre'"):
        gpucat.convert("in", "out", "A", degre=1)


def test_a_type_checker_knows_the_results(tmp_path):
    (tmp_path / "user.py").write_text(
        "from typing import Any, assert_type\n"
        "import numpy as np\n"
        "from numpy.typing import NDArray\n"
        "import gpucat\n"
        "class Tensor:\n"
        "    def __dlpack__(self, stream: int | None = None) -> object: ...\n"
        "    def __dlpack_device__(self) -> tuple[int, int]: return 1, 0\n"
        "image = np.zeros((2, 3), np.uint8)\n"
        "assert_type(gpucat.adapt(image, 'A', dtype=np.float32), NDArray[Any])\n"
        "assert_type(gpucat.adapt(Tensor(), (0.4, 0.4)), Tensor)\n"
        "assert_type(gpucat.Transform('A')(Tensor()), Tensor)\n"
        "assert_type(gpucat.delta_e(image, [1, 2, 3]), NDArray[Any])\n"
        "gpucat.adapt(image, 'A', degree='half')  # type: ignore[call-overload]\n"
        "gpucat.adpat  # type: ignore[attr-defined]\n"
    )
    result = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "user.py"], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_no_module_uses_anothers_underscore_names(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes} | {node.name for node in nodes if isinstance(node, ast.alias)}
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    assert not {name for name in used - own - OTHERS_NAMES if re.match("_[a-zA-Z]", name)}


def test_no_two_modules_import_each_other():
    graph = grimp.build_graph("gpucat", "cli", exclude_type_checking_imports=True, cache_dir=None)
    imports = {(module, other) for module in graph.modules for other in graph.find_modules_directly_imported_by(module)}
    assert not {pair for pair in imports if pair[::-1] in imports and pair[0] != pair[1]}


def test_every_package_is_listed_for_the_wheel():
    listed = re.findall(r'^    "(gpucat[\w.]*)",', (ROOT / "pyproject.toml").read_text(), re.M)
    for path in SOURCES:
        package = ".".join(path.parent.relative_to(ROOT).parts)
        assert (package if package.startswith("gpucat") else f"gpucat.{package}") in listed


def test_no_two_classes_share_a_name():
    """But for the kernels' records, which are named as the formulas that they stand for."""
    trees = (ast.parse(path.read_text()) for path in SOURCES if path.name != "records.py")
    names = [node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not {name for name in names if names.count(name) > 1}
