import pickle

import numpy as np

from gpucat.colorimetry.summary import Tally, summarize


def test_a_limit_belongs_to_the_lower_class():
    assert list(summarize(np.array([1.0, 3, 6, 6.01])).shares.values()) == [0.25] * 4


def test_tallies_merge_across_processes():
    total = Tally()
    for values in ([2.0, np.nan], [4.0, 8.0, np.inf]):
        tally = Tally()
        tally.add(np.array(values))
        total.merge(pickle.loads(pickle.dumps(tally)))
    found = total.statistics()
    assert (found.count, found.non_finite, found.min, found.median, found.max) == (3, 2, 2, 4, 8)
    assert Tally().statistics().count == 0
