"""A real Dask cluster of processes on loopback."""

import os
import signal

import pytest

import gpucat
from tests import command
from tests.batch.test_safety import faulty_decoder
from tests.pictures import contents, folder_of, noise, write_png

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client(tmp_path_factory):
    """Each test has a cluster of its own, as a worker that a test killed may not come back."""
    folder = tmp_path_factory.mktemp("cluster")
    preload = faulty_decoder(folder / "site", "os._exit(1)").read_text()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder, "silence_logs": 100}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, preload=[preload], scheduler_kwargs={"allowed_failures": 1}, **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert list(client.nthreads().values()) == [1, 1]
        yield client


def test_a_worker_killed_in_mid_run_changes_nothing(client, tmp_path):
    source = folder_of(tmp_path / "in", 60, 60_000)
    gpucat.convert(source, tmp_path / "local", "A")
    victims = [client.run(os.getpid).popitem()[1]]

    def kill(result, report):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert gpucat.convert(source, tmp_path / "out", "A", scheduler=client, progress=kill).done == 60
    assert not victims
    assert contents(tmp_path / "out") == contents(tmp_path / "local")
    assert gpucat.convert(source, tmp_path / "out", "A", resume=True).kept == 60  # one journal for both


@pytest.mark.filterwarnings("ignore:the Dask cluster has no workers")
def test_a_file_that_kills_workers_is_named(client, tmp_path):
    source = folder_of(tmp_path / "in", 16)
    write_png(source / "1/poison.png", noise((4, 13, 3)))
    report = gpucat.convert(source, tmp_path / "out", "A", scheduler=client)
    assert {result.input.rpartition("/")[2]: result.error for result in report if result.error} == {
        "poison.png": "it crashed every worker that tried it"
    }
    assert len(contents(tmp_path / "out")) == 16


def test_the_command_line_with_relative_paths(client, tmp_path):
    folder_of(tmp_path / "in", 3)
    report = command.as_json(
        "convert", "in", "-o", "out", "--from", "auto", "--scheduler", client.scheduler.address, cwd=tmp_path
    )
    assert report["done"] == len(contents(tmp_path / "out")) == 3
    assert report["backend"].startswith(("cpu:", "cuda:"))


def test_a_cluster_with_no_workers_is_given_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr("gpucat.batch.workers.cluster.WORKER_WAIT", 3)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.warns(UserWarning, match="no workers; waiting up to 3 s"),
        pytest.raises(ConnectionError, match="no workers for 3 s"),
    ):
        gpucat.convert(folder_of(tmp_path / "in", 2), tmp_path / "out", "A", scheduler=cluster.scheduler_address)
