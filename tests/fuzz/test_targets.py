"""Each target's seeds are sound, and blind changes to them are read or refused."""

import pytest

from tests.fuzz.targets import TARGETS
from tests.io.test_bad_input import mutations


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("group", TARGETS)
def test_seeds_and_their_mutations(group):
    target = TARGETS[group]
    for seed in target.seeds():
        target.parse(seed)
        for changed in mutations(seed, 60):
            target(changed)
