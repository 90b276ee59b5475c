"""The branches that only Windows takes, against stand-ins for what it has."""

import ctypes.util
import errno
import os
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import gpucat
from gpucat.batch.workers import launch
from gpucat.io.formats import libjxl
from gpucat.system import locks
from tests.pictures import smooth


def test_the_journal_is_locked_beyond_its_end_and_keeps_its_position(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, length):  # as the C runtime's _locking, from the current position
        place = os.lseek(descriptor, 0, os.SEEK_CUR)
        assert (mode, length) == (2, 1)
        if place in held:
            raise OSError(errno.EACCES, "Permission denied")
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))
    with (tmp_path / "journal").open("wb", buffering=0) as file:
        file.write(b"line")
        assert locks.try_lock(file.fileno())
        assert locks.is_locked(str(tmp_path / "journal"))
        assert file.tell() == 4
    assert min(held) > 1 << 32


def test_workers_get_a_process_group_that_does_not_hear_ctrl_c(monkeypatch):
    monkeypatch.setattr(launch, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    with mock.patch.object(subprocess, "Popen") as popen:
        launch.launch(None)
    assert popen.call_args.kwargs["creationflags"] == 0x00000200  # CREATE_NEW_PROCESS_GROUP in winbase.h


@pytest.fixture
def hidden_libjxl(monkeypatch):
    """imagecodecs as on Windows, where it exports none of libjxl. The value is a library that does."""
    real = libjxl.import_module("imagecodecs._jpegxl").__file__
    monkeypatch.setattr(libjxl, "import_module", lambda _: SimpleNamespace(__file__=ctypes.util.find_library("m")))
    libjxl._library.cache_clear()
    yield real
    libjxl._library.cache_clear()


def test_jpeg_xl_takes_a_libjxl_on_the_path_or_says_how_to_get_one(tmp_path, monkeypatch, hidden_libjxl):
    monkeypatch.setattr(libjxl, "find_library", lambda name: None)
    with pytest.raises(ValueError, match=r"put jxl\.dll on the PATH"):
        gpucat.io.write(tmp_path / "a.jxl", smooth())
    monkeypatch.setattr(libjxl, "find_library", {"jxl": hidden_libjxl}.get)
    gpucat.io.write(tmp_path / "a.jxl", smooth())
    assert np.array_equal(gpucat.io.read(tmp_path / "a.jxl").pixels, smooth())


def test_the_build_finds_clang_cl_in_visual_studio_and_passes_it_the_flags(tmp_path, monkeypatch):
    setup = runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))
    clang = tmp_path / "VC/Tools/Llvm/x64/bin/clang-cl"
    clang.parent.mkdir(parents=True)
    clang.touch(0o755)
    monkeypatch.setenv("PATH", "")
    assert setup["find_clang_cl"](tmp_path / "VC/Tools/MSVC/14.40/bin/Hostx64/x64/cl.exe") == str(clang)
    flags = setup["for_clang_cl"](["-std=c++17", "-mavx2", "-fvisibility=hidden"])
    assert flags == ["/EHsc", "/std:c++17", "/clang:-mavx2"]
