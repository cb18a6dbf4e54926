"""Small simulated maps and studies, and each kind of search on them."""

from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from netkrig.core.base.executor import SERIAL
from netkrig.core.base.parsing.times import Times
from netkrig.core.base.progress import SILENT
from netkrig.core.methods.outputs.clusters import window_search
from netkrig.core.scan.adjacency import neighbour_matrix
from netkrig.core.scan.circles import circles
from netkrig.core.scan.findings import Findings, ScanPlan
from netkrig.core.scan.flexible import flexible_windows, nearest_areas
from netkrig.core.scan.hierarchical import HierarchicalSearch
from netkrig.core.scan.network_windows import run_windows, street_windows
from netkrig.core.scan.periods import Periods
from netkrig.core.scan.records import Evidence, Records, build_study
from netkrig.core.scan.restricted import RestrictedSearch
from netkrig.core.scan.search import Limits, ScanResult
from support.fields import station_graph

SEARCHES = ["circles", "ellipses", "tango", "restricted", "hierarchical", "streets", "runs"]
MARKS = ["normal", "weighted", "ordinal", "multinomial", "exponential"]


def small_map(seed, count):
    xy, graph = np.random.default_rng(seed).uniform(0, 1000, (count, 2)), nx.Graph()
    graph.add_nodes_from(range(count))
    for triangle in Delaunay(xy).simplices.tolist():
        for i, j in zip(triangle, np.roll(triangle, 1).tolist()):
            graph.add_edge(i, j, weight=float(np.hypot(*(xy[i] - xy[j]))))
    return xy, graph


def random_study(seed, model, shape, events):
    """Events without any cluster: they follow the population, and a trend unless it is Poisson."""
    rng = np.random.default_rng(seed)
    people = rng.uniform(1, 5, shape[0])
    season = np.ones(shape[1]) if model == "poisson" else rng.uniform(1, 4, shape[1])

    def rows(count):
        places = rng.choice(shape[0], count, p=people / people.sum())
        times = rng.choice(shape[1], count, p=season / season.sum())
        return Records(places, np.ones(count), Times(times.astype(float), "number"))

    names, population = [str(n) for n in range(shape[0])], Records(np.arange(shape[0]), people)
    evidence = Evidence(names, rows(events), rows(2 * events), population)
    if model in MARKS:
        marks = {"values": rng.exponential(size=events)}
        if model == "weighted":
            marks["weights"] = rng.uniform(0.2, 5, events)
            model = "normal"
        elif model == "exponential":
            marks["censored"] = (rng.random(events) < 0.3).astype(float)
        elif model != "normal":
            marks["values"] = rng.choice(["2", "5", "10"], events).astype(object)
        evidence = Evidence(names, replace(evidence.cases, **marks))
    return build_study(evidence, model, Periods.between(np.arange(shape[1] + 1.0), False))


def make_search(name, study, xy, graph, limits, alpha=0.2):
    sizes, largest = study.expected.sum(axis=1), limits.largest(study)
    neighbours, nearest = (
        neighbour_matrix(len(xy), np.array(graph.edges)),
        nearest_areas(xy, 6, np.inf),
    )
    if name == "restricted":
        return RestrictedSearch(study, nearest, neighbours, limits, alpha)
    if name == "hierarchical":
        return HierarchicalSearch(study, xy, neighbours, limits)
    rail = station_graph(xy, graph) if name in ("streets", "runs") else None
    windows = {
        "circles": lambda: circles(xy, sizes, largest, np.inf, None, SILENT),
        "ellipses": lambda: circles(xy, sizes, largest, np.inf, 0.5, SILENT),
        "tango": lambda: flexible_windows(nearest, neighbours, sizes, largest, SILENT),
        "streets": lambda: street_windows(rail.matrix, rail.node, sizes, largest, 400, SILENT),
        "runs": lambda: run_windows(rail, sizes, largest, 5, np.inf, SILENT),
    }
    return window_search(study, windows[name](), limits)


def false_alarms(name, model, trials, shape=(10, 3), events=80):
    """In how many studies without a cluster the search finds one at the 5% level."""
    xy, graph = small_map(0, shape[0])
    count = 0
    for trial in range(trials):
        search = make_search(name, random_study(trial, model, shape, events), xy, graph, Limits())
        p_values = ScanResult.of(search, 19, trial, 1, SERIAL).scores()["p_value"]
        count += bool(len(p_values) and p_values[0] <= 0.05)
    return count


def noisy_study(seed, xy, people, events, noise, risk=1.0, periods=1, model="poisson"):
    """Rates with independent noise by area, times ``risk`` in the tenth nearest to one of them.

    With several periods the risk holds in the later half. The permutation model sees no factor that
    an area keeps, so for it the noise is new in each period.
    """
    rng = np.random.default_rng([seed, 99])
    count = len(xy)
    factors = rng.gamma(noise**-2, noise**2, (count, periods if model == "permutation" else 1))
    rates = people[:, None] / people.sum() * events / periods * factors * np.ones(periods)
    raised = np.argsort(np.hypot(*(xy - xy[rng.integers(count)]).T))[: round(count / 10)]
    rates[raised, periods // 2 :] *= risk
    places, times = np.indices(rates.shape).reshape(2, -1)
    when = Times(times.astype(float), "number")
    cases = Records(places, rng.poisson(rates).ravel().astype(float), when)
    controls = Records(places, np.round(4 * events / periods * people / people.sum())[places], when)
    evidence = Evidence(list(range(count)), cases, controls, Records(np.arange(count), people))
    return build_study(evidence, model, Periods.between(np.arange(periods + 1.0), False))


def noisy_alarms(trials, areas=100, events=10_000, spread=0.5, search="circles", **truth):
    """The share of studies with a significant p_value, p_adjusted, and overdispersion."""
    xy, graph = small_map(0, areas)
    people = np.random.default_rng(0).lognormal(0, spread, areas)
    alarms = []
    for trial in range(trials):
        study = noisy_study(trial, xy, people, events, **truth)
        found = Findings.of(
            study,
            lambda study, _: make_search(search, study, xy, graph, Limits()),
            xy,
            ScanPlan(replicates=39, seed=trial, count=3),
        )
        p_values = [found.scores[name].min(initial=1) for name in ("p_value", "p_adjusted")]
        alarms.append([*(p <= 0.05 for p in p_values), found.is_overdispersed])
    return np.mean(alarms, axis=0)
