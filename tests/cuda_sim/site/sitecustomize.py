"""Python runs this at start-up when its folder is on PYTHONPATH, so batch workers get the simulated device too."""

from tests import cuda_sim

cuda_sim.install()
