import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from netkrig.core.covariance.families import Exponential, Gaussian, Matern, Spherical
from netkrig.core.covariance.kernel import Outer, Product, Scaled, Sum
from netkrig.core.covariance.network import locate
from netkrig.core.covariance.sites import Pairs, remembered
from netkrig.core.covariance.stationary import Anisotropic, Stationary
from support.fields import HYBRID, hybrid_model, station_graph
from support.oracles import random_network

RNG = np.random.default_rng(1)
GRAPH = station_graph(*random_network(RNG, 5))
XY = RNG.uniform(0, 10_000, (30, 2))
SITES = locate(GRAPH, np.vstack([XY, XY[:2]])).adding(time=RNG.uniform(0, 9, 32))
VALUES = {**HYBRID, "range": 3000.0, "angle": 35.0, "ratio": 0.4, "r_time": 4.0}
FAMILIES = [Exponential(), Matern(1.5), Matern(2.5), Matern(0.8), Gaussian(), Spherical()]
IN_TIME = Stationary(Matern(), (("time", "r_time"),))
KERNELS = [
    *map(Stationary, FAMILIES),
    *map(Anisotropic, FAMILIES),
    Stationary(Exponential(), (("xy", "range"), ("time", "r_time"))),
    hybrid_model(GRAPH).signal,
    Product((hybrid_model(GRAPH).signal, IN_TIME, Outer("time"))),
    Sum((Scaled("sill", IN_TIME), Scaled("sill", Product((Stationary(Gaussian()), IN_TIME))))),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=range(len(KERNELS)))
def test_derivatives_equal_finite_differences(kernel):
    pairs = Pairs.grid(SITES, SITES)
    _, slopes = kernel.evaluate(pairs, VALUES, list(VALUES))
    for name, value in VALUES.items():
        up, down = (kernel(pairs, {**VALUES, name: value * (1 + h)}) for h in (1e-6, -1e-6))
        np.testing.assert_allclose(value * slopes.get(name, 0), (up - down) / 2e-6, atol=1e-6)


@pytest.mark.parametrize("kernel", KERNELS, ids=range(len(KERNELS)))
def test_listed_pairs_equal_the_grid_and_it_is_positive_semidefinite(kernel):
    matrix = kernel(Pairs.grid(SITES, SITES), VALUES)
    first, second = np.random.default_rng(2).integers(0, len(SITES), (2, 7, 9))
    listed = kernel(Pairs(SITES, first, SITES, second), VALUES)
    np.testing.assert_allclose(listed, matrix[first, second], atol=1e-12)
    assert np.linalg.eigvalsh(matrix).min() > -1e-10


@pytest.mark.parametrize("smoothness", [1.5, 2.5])
def test_closed_forms_of_the_matern_equal_the_bessel_form(smoothness):
    h = np.linspace(0, 9, 50)
    general = Matern(smoothness + 1e-9).correlation(h)
    np.testing.assert_allclose(Matern(smoothness).correlation(h), general, atol=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_reach_is_where_little_correlation_is_left(family):
    assert family.correlation(np.array([family.practical_range()]))[0] == pytest.approx(
        0.05, abs=0.01
    )


def test_threads_that_ask_at_once_share_one_making():
    store, made = {}, []

    def make():
        time.sleep(0.05)
        made.append(object())
        return made[-1]

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: remembered(store, "labels", 1, make), range(4)))
    assert found == made * 4
    assert remembered(pickle.loads(pickle.dumps(store)), "labels", 1, make) is made[1]
