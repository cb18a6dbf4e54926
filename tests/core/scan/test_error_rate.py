"""A short form of the study in benchmarks/, which has the power to see a small excess."""

import pytest
from scipy import stats

from support.scans import false_alarms


@pytest.mark.parametrize(
    ("name", "model", "trials"),
    [
        ("circles", "poisson", 200),
        ("circles", "bernoulli", 200),
        ("circles", "permutation", 200),
        ("tango", "poisson", 100),
        ("restricted", "poisson", 100),
        ("hierarchical", "poisson", 50),
        ("streets", "poisson", 100),
        ("runs", "permutation", 100),
    ],
)
def test_one_study_in_twenty_shows_a_cluster_by_chance(name, model, trials):
    low, high = stats.binom.interval(0.99, trials, 0.05)
    assert low <= false_alarms(name, model, trials) <= high
