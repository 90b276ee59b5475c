"""Things that happen to a batch from outside."""

import multiprocessing
import resource
import signal

import pytest

import gpucat
from gpucat import io
from gpucat.batch.storage.disk import Disk
from tests import command
from tests.pictures import contents, folder_of, noise


@pytest.mark.parametrize("shape", [(8, 8, 3), (2000, 1500, 3)])
def test_an_input_that_is_saved_during_its_conversion_is_converted_again_on_resume(tmp_path, monkeypatch, shape):
    source, edited = tmp_path / "in/a.npy", tmp_path / "edited/a.npy"
    for seed, path in enumerate((source, edited)):
        io.write(path, noise(shape, seed=seed))
    draft = Disk.draft
    with monkeypatch.context() as patch:
        patch.setattr(Disk, "draft", lambda *arguments: source.write_bytes(edited.read_bytes()) and draft(*arguments))
        gpucat.convert(source.parent, tmp_path / "out", "auto:gray-world")
    assert gpucat.convert(source.parent, tmp_path / "out", "auto:gray-world", resume=True).done == 1
    gpucat.convert(edited.parent, tmp_path / "fresh", "auto:gray-world")
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh")


@pytest.mark.parametrize("line", ["convert in -o out --from A", "white in --method gray-world", "compare in in"])
def test_under_a_parent_that_ignores_sigchld(tmp_path, line):
    folder_of(tmp_path / "in", 4)
    ran = command.gpucat(
        *line.split(), "-j", 2, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    )
    assert "0003.png" in ran.stdout or "4 files converted" in ran.stdout


def test_the_lock_ends_with_the_run_though_the_caller_has_forked(tmp_path):
    source = folder_of(tmp_path / "in", 1)
    pools = []
    gpucat.convert(
        source, tmp_path / "out", "A", progress=lambda *_: pools.append(multiprocessing.get_context("fork").Pool(1))
    )
    with pools[0]:
        assert gpucat.convert(source, tmp_path / "out", "A", resume=True).kept == 1


@pytest.mark.parametrize("line", ["convert in -o out --from A --dry-run", "compare in in"])
def test_a_full_temporary_folder_is_named(tmp_path, line):
    (tmp_path / "in").mkdir()
    for number in range(3000):
        (tmp_path / f"in/{number:0200}.jpg").touch()
    ran = command.gpucat(
        *line.split(),
        cwd=tmp_path,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (65536, 65536)),
    )
    assert "temporary folder is full" in ran.stderr
