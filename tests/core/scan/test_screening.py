"""The short cuts of the searches, against the statistic of every cylinder in every replicate."""

from dataclasses import replace

import numpy as np
import pytest

from netkrig.core.base.executor import SERIAL
from netkrig.core.base.progress import SILENT
from netkrig.core.scan.adjusted import AdjustedTest
from netkrig.core.scan.overdispersion import Contrast, Dispersion
from netkrig.core.scan.search import Limits, replicate
from support.scans import make_search, random_study, small_map

# More than are drawn at once, so that a later one can need a wider type of count.
REPLICATES = 70


def every_cylinder(search, study, table):
    """(windows, intervals)."""
    tallies = np.stack(study.tallies(table), axis=-1).astype(float)
    spans = zip(*search.limits.intervals(tallies.shape[1]))
    by_interval = np.stack([tallies[:, start:stop].sum(axis=1) for start, stop in spans], axis=1)
    sums = np.concatenate([group.all_sums(by_interval) for group in search.groups])
    penalties = np.concatenate([np.full(len(each.codes), each.penalty) for each in search.groups])
    return penalties[:, None] * search.limits.statistic(study, *np.moveaxis(sums, -1, 0))


def plain_null(search, study):
    """(replicates, intervals)."""
    tables = (replicate(study, 5, number) for number in range(REPLICATES))
    return np.array([every_cylinder(search, study, table).max(axis=0) for table in tables])


@pytest.mark.parametrize(("name", "shape"), [("ellipses", (12, 1)), ("circles", (25, 5))])
@pytest.mark.parametrize("limits", [Limits(), Limits(0.9, duration=5, low=True)])
@pytest.mark.parametrize(
    ("model", "events"),
    [("poisson", 6), ("poisson", 270), ("poisson", 70_000), ("bernoulli", 480), ("weighted", 60)],
)
def test_no_replicates_maximum_is_lost(name, shape, limits, model, events):
    study = random_study(1, model, shape, events)
    if model == "poisson":
        uneven = study.expected * np.random.default_rng(0).lognormal(0, 2, shape)
        study = replace(study, expected=study.calibrated(uneven))
    search = make_search(name, study, *small_map(1, shape[0]), limits)
    null = search.null(5, REPLICATES, SERIAL, SILENT)
    np.testing.assert_allclose(null, plain_null(search, study).max(axis=1), rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("prospective", [False, True])
def test_the_adjusted_permutation_test_weighs_each_duration_by_its_variance(prospective):
    limits = Limits(prospective=prospective)
    study = random_study(2, "permutation", (15, 12), 2000)
    search = make_search("circles", study, *small_map(2, 15), limits)
    none = Contrast(0, 0, 1, 50)
    test = AdjustedTest.of(search, Dispersion(none, replace(none, value=0.05), 1 / 12))
    starts, stops = limits.intervals(12)
    factors = test.factors[stops - starts - 1]
    np.testing.assert_allclose(factors, 1 / (1 - (stops - starts) / 12), rtol=0.1)
    plain = factors * plain_null(search, test.dispersed)
    np.testing.assert_allclose(test.null(5, REPLICATES, SERIAL, SILENT), plain.max(axis=1))
    for cluster in search.clusters(3, SILENT):
        (interval,) = np.flatnonzero((starts == cluster.starts[0]) & (stops == cluster.stops[0]))
        unweighted = limits.statistic(test.dispersed, *cluster.tallies(test.dispersed))
        assert test.statistic(cluster) == pytest.approx(factors[interval] * unweighted)
