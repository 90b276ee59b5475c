"""Tests marked `cuda` run here if there is a GPU. Otherwise test_simulated_device.py runs them in another process."""

import os
from pathlib import Path

import hypothesis
import pytest

from gpucat.backends import cpu
from gpucat.system import devices
from tests import cuda_sim

# Property tests are seeded and quick.
hypothesis.settings.register_profile(
    "gpucat",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("gpucat")

BACKENDS = [*(f"cpu:{name}" for name in cpu.instruction_sets()), "numpy", pytest.param("cuda", marks=pytest.mark.cuda)]


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("GPUCAT_CORPUS"):
        pytest.skip("GPUCAT_CORPUS is not set")
    return Path(os.environ["GPUCAT_CORPUS"]).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "corpus" in item.fixturenames:
            item.add_marker("corpus")
    runs = {"cuda": devices.usable(), "simulated": cuda_sim.active(), "no_gpu": not cuda_sim.active()}
    left_out = {item for item in items if any(item.get_closest_marker(name) and not ok for name, ok in runs.items())}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = sorted(
        (item for item in items if item not in left_out), key=lambda item: not item.get_closest_marker("no_gpu")
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GPUCAT_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped under GPUCAT_NO_SKIPS: {report.longrepr}"
    return report
