from pathlib import PureWindowsPath

import pytest

from gpucat.batch.storage.disk import split_pattern


@pytest.mark.parametrize(
    ("pattern", "base", "parts"),
    [
        (r"D:\shoot\*.jpg", r"D:\shoot", ("*.jpg",)),
        (r"D:\shoot/**\raw\a.nef", r"D:\shoot", ("**", "raw", "a.nef")),
        (r"\\nas\photos\day [1]\*.jpg", r"\\nas\photos\day [1]", ("*.jpg",)),
    ],
)
def test_a_windows_pattern_mirrors_the_tree_below_its_last_plain_folder(pattern, base, parts):
    found = split_pattern(PureWindowsPath(pattern), exists=lambda path: "*" not in str(path))
    assert found == (PureWindowsPath(base), parts)
