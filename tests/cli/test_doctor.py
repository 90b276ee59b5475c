import pytest

from gpucat.backends.cpu import CpuBackend


@pytest.mark.flags("doctor", "--json")
def test_backends_and_codecs(cli):
    statuses = {backend["name"]: backend["status"] for backend in cli.json("doctor")["backends"]}
    assert statuses["cpu:baseline"] == statuses["numpy"] == "ok"
    assert "libjpeg" in cli("doctor").out


def test_a_wrong_backend_is_noticed(cli, monkeypatch):
    monkeypatch.setattr(CpuBackend, "adapt", lambda self, plan, source, target, *_: target.fill(0))
    found = cli.json("doctor", status=1)["backends"]
    assert {backend["status"] for backend in found if backend["name"].startswith("cpu")} == {"FAILED"}
