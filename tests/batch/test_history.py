"""Resuming replaces only what gpucat wrote, and made from the same input."""

import json
import os
import shutil
from pathlib import Path

import pytest

import gpucat
from gpucat import io
from gpucat.batch.convert import journal
from gpucat.system import files, locks
from tests.batch.test_conversion import statuses
from tests.pictures import contents, folder_of, noise, write_png


def resume(source, output, **options):
    return statuses(gpucat.convert(source, output, "A", resume=True, **options))


def last_lines(folder):
    records = [json.loads(line) for line in (folder / journal.NAME).read_text().splitlines()]
    return {Path(record["output"]).name: record["status"] for record in records if "output" in record}


def card(folder, seed):
    """Its picture has the same name, size and time as that of any other card."""
    io.write(folder / "a.npy", noise((4, 4, 3), seed=seed))
    os.utime(folder / "a.npy", (1e9, 1e9))
    return folder


def test_resume_redoes_exactly_what_is_missing_or_changed(tmp_path):
    source, output = folder_of(tmp_path / "in", 5), tmp_path / "out"
    gpucat.convert(source, output, "A")
    (output / "0/0000.png").unlink()
    write_png(source / "1/0001.png")
    (output / "2/.gpucat-0123456789abcdef.tmp").write_bytes(b"stale")
    with (output / ".gpucat-journal.jsonl").open("a") as journal:
        journal.write('{"input": "torn')
    found = statuses(gpucat.convert(source, output, "A", resume=True))
    assert {name for name, status in found.items() if status == "done"} == {"0000.png", "0001.png"}
    assert gpucat.convert(source, output, "A", resume=True).kept == 5
    assert gpucat.convert(source, output, "A", resume=True, exposure=0.1).done == 5
    gpucat.convert(source, tmp_path / "fresh", "A", exposure=0.1)
    assert contents(output) == contents(tmp_path / "fresh")
    records = [json.loads(line) for line in (output / ".gpucat-journal.jsonl").read_text().splitlines()]
    assert records[0]["version"] == 1
    assert (
        records[-1].items() >= {"status": "done", "white": "A", "space": "srgb", "warnings": [], "error": None}.items()
    )


def test_outputs_beside_their_inputs_are_not_taken_for_inputs_on_resume(tmp_path):
    source = folder_of(tmp_path, 2)
    assert gpucat.convert(source, source, "A", format="tiff").done == 2
    report = gpucat.convert(source, source, "A", format="tiff", resume=True)
    assert (report.kept, report.failed) == (2, 0)


def test_a_version_1_journal_is_resumed(tmp_path):
    """The fixture also pins the fingerprint of the settings, by which an old run's files are known to be current."""
    for path, size in ((tmp_path / "in/a.png", 10), (tmp_path / "out/a.png", 20)):
        path.parent.mkdir()
        path.write_bytes(bytes(size))
        os.utime(path, ns=(10**18, 10**18))
    journal = Path(
        shutil.copy(Path(__file__).parents[1] / "fixtures/journal-v1.jsonl", tmp_path / "out/.gpucat-journal.jsonl")
    )
    assert gpucat.convert(tmp_path / "in", tmp_path / "out", "A", resume=True).kept == 1
    journal.write_text(journal.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(ValueError, match="needs a newer gpucat"):
        gpucat.convert(tmp_path / "in", tmp_path / "out", "A", resume=True)


@pytest.mark.parametrize("options", [{}, {"exposure": 1}])
def test_a_retouched_output_is_left_unless_overwrite_is_given(tmp_path, options):
    source, output = card(tmp_path / "in", 0), tmp_path / "out"
    resume(source, output)
    (output / "a.npy").write_bytes(b"retouched")
    assert "has changed since gpucat wrote it" in resume(source, output, **options)["a.npy"]
    assert contents(output) == {"a.npy": b"retouched"}
    assert resume(source, output, overwrite=True, **options) == {"a.npy": "done"}


def test_an_edit_that_keeps_size_and_time_is_left_too(tmp_path):
    source, output = card(tmp_path / "in", 0), tmp_path / "out"
    resume(source, output)
    before = (output / "a.npy").stat()
    io.write(output / "a.npy", noise((4, 4, 3), seed=9))
    os.utime(output / "a.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "has changed" in resume(source, output, exposure=1)["a.npy"]


def test_another_card_with_the_same_names_replaces_nothing(tmp_path):
    resume(card(tmp_path / "card1", 1), tmp_path / "out")
    first = contents(tmp_path / "out")
    assert "made from another input" in resume(card(tmp_path / "card2", 2), tmp_path / "out")["a.npy"]
    assert contents(tmp_path / "out") == first
    assert resume(tmp_path / "card1", tmp_path / "out") == {"a.npy": "kept"}


def test_folders_that_have_moved_or_been_copied_still_resume(tmp_path):
    resume(card(tmp_path / "in", 0), tmp_path / "out")
    (tmp_path / "in").rename(tmp_path / "moved")
    assert resume(tmp_path / "moved", tmp_path / "out") == {"a.npy": "kept"}
    io.write(tmp_path / "moved/a.npy", noise((5, 5, 3)))
    assert resume(tmp_path / "moved", tmp_path / "out") == {"a.npy": "done"}
    for name in ("moved", "out"):
        shutil.copytree(tmp_path / name, tmp_path / "copy" / name, copy_function=shutil.copyfile)
    assert resume(tmp_path / "copy/moved", tmp_path / "copy/out") == {"a.npy": "kept"}
    assert resume(tmp_path / "copy/moved", tmp_path / "copy/out", exposure=1) == {"a.npy": "done"}


def test_a_refused_run_leaves_the_last_word_on_good_files(tmp_path):
    source, output = card(tmp_path / "in", 0), tmp_path / "out"
    gpucat.convert(source, output, "A")
    assert not gpucat.convert(source, output, "A").ok
    assert last_lines(output) == {"a.npy": "done"}
    with (output / journal.NAME).open("a") as file:  # as 0.1.0 left it
        print(json.dumps({"output": str(output / "a.npy"), "status": "failed"}), file=file)
    assert resume(source, output) == {"a.npy": "kept"}
    assert last_lines(output) == {"a.npy": "done"}


def test_the_temporary_files_of_a_live_run_are_left(tmp_path):
    source, output = card(tmp_path / "in", 0), tmp_path / "out"
    live = files.DraftFile(output / "one/b.png")
    for folder in ("busy", "idle"):
        (output / folder).mkdir()
        (output / folder / files.temporary_name()).touch()
        (output / folder / journal.NAME).touch()
    with (output / "busy" / journal.NAME).open("ab") as held:
        assert locks.try_lock(held.fileno())
        resume(source, output)
    assert sorted(path.parent.name for path in output.rglob("*.tmp")) == ["busy", "one"]
    live.publish()
