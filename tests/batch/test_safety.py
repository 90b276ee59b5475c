"""Real kills, interrupts, full disks and crashing decoders."""

import json
import os
import random
import re
import resource
import signal
import subprocess
import time

import pytest

import gpucat
from tests import command
from tests.pictures import contents, folder_of, noise, write_png

FILES = 40


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    gpucat.convert(folder_of(folder / "in", FILES, 150_000), folder / "unbroken", "A")
    return folder / "in", contents(folder / "in"), contents(folder / "unbroken")


def start(source, output, *options):
    arguments = [*command.COMMAND, "convert", source, "-o", output, "--from", "A", "--resume", *options]
    return subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background jobs ignore it
    )


def wait_for_outputs(process, output, count):
    deadline = time.monotonic() + 120
    while len(list(output.glob("*/*.png"))) < count and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def faulty_decoder(folder, action):
    """A sitecustomize.py whose processes do `action` as they decode a PNG that is 13 pixels wide."""
    folder.mkdir()
    script = folder / "sitecustomize.py"
    script.write_text(
        "import imagecodecs, os, signal, time\n"
        "def decode(data, real=imagecodecs.spng_decode):\n"
        f"    if data[19] == 13: {action}\n"
        "    return real(data)\n"
        "imagecodecs.spng_decode = decode\n"
    )
    return script


@pytest.mark.parametrize("seed", range(2))
def test_kills_at_random_points_lose_nothing(batch, tmp_path, seed):
    (source, inputs, unbroken), rng = batch, random.Random(seed)
    for count in sorted(rng.sample(range(1, FILES - 5), 3)):
        process = start(source, tmp_path)
        wait_for_outputs(process, tmp_path, count)
        time.sleep(rng.uniform(0, 0.01))
        process.kill()
        process.communicate()  # this ends once the workers, which share its stderr, have gone too
        assert {
            name: data for name, data in contents(tmp_path).items() if name.endswith(".png")
        }.items() <= unbroken.items()
    journalled = (tmp_path / ".gpucat-journal.jsonl").read_text()
    report = command.as_json("convert", source, "-o", tmp_path, "--from", "A", "--resume")
    assert report["kept"] >= len(re.findall(r'"done".*\n', journalled)) > 0
    assert contents(tmp_path) == unbroken
    assert contents(source) == inputs


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_even_a_stuck_decoder_and_says_how_to_go_on(tmp_path, monkeypatch, number):
    source, output = folder_of(tmp_path / "in", 4), tmp_path / "out"
    write_png(source / "2/stuck.png", noise((4, 13, 3)))
    monkeypatch.setenv("PYTHONPATH", str(faulty_decoder(tmp_path / "site", "time.sleep(1000)").parent))
    process = start(source, output, "--jobs", "2")
    wait_for_outputs(process, output, 4)
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "--resume" in errors
    assert "Traceback" not in errors
    assert len(contents(output)) == 4


def test_a_second_run_on_one_folder_is_refused(batch, tmp_path):
    first = start(batch[0], tmp_path)
    wait_for_outputs(first, tmp_path, 1)
    first.send_signal(signal.SIGSTOP)
    second = command.gpucat("convert", batch[0], "-o", tmp_path, "--from", "D50", "--overwrite", status=1)
    first.send_signal(signal.SIGCONT)
    first.communicate()
    assert "another run is using this output folder" in second.stderr
    assert contents(tmp_path) == batch[2]


@pytest.mark.parametrize(
    ("action", "how"), [("os.kill(os.getpid(), signal.SIGSEGV)", "SIGSEGV"), ("time.sleep(1000)", "no result")]
)
def test_a_file_that_crashes_or_hangs_its_decoder_is_named(tmp_path, monkeypatch, action, how):
    source = folder_of(tmp_path / "in", 6)
    write_png(source / "1/poison.png", noise((4, 13, 3)))
    monkeypatch.setenv("PYTHONPATH", str(faulty_decoder(tmp_path / "site", action).parent))
    monkeypatch.setattr("gpucat.batch.workers.pool.PATIENCE", 5)
    report = gpucat.convert(source, tmp_path / "out", "A", jobs=2)
    (failed,) = (result for result in report if result.error)
    assert failed.input.endswith("poison.png")
    assert how in failed.error
    assert report.done == len(contents(tmp_path / "out")) == 6


def test_a_full_disk_leaves_no_partial_file_and_can_be_resumed(batch, tmp_path):
    """A limit on file size makes writes fail part-way, as a full disk does; here for the journal too."""
    arguments = ["convert", batch[0], "-o", tmp_path, "--from", "A", "--resume"]
    result = command.gpucat(
        *arguments, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    )
    assert "the output cannot be written" in result.stderr
    assert "go on with --resume" in result.stderr
    assert not contents(tmp_path)
    command.gpucat(*arguments)
    assert contents(tmp_path) == batch[2]
    assert all(map(json.loads, (tmp_path / ".gpucat-journal.jsonl").read_text().splitlines()))
