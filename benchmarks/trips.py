"""Travel times and flows on the real cases, and at scale."""

import time

import numpy as np

from netkrig.core.engine.exact import ExactSolver
from netkrig.core.models.trips.cokriged_flows import CokrigedFlows, attraction_weights
from netkrig.core.models.trips.gravity import Zones
from support import trip_cases
from support.fields import exponential_field
from support.layers import point_layer, table_layer
from support.running import TEMPORARY

from .harness import checkout_of, compare, data, medians, ours, qgis, released, scratch

LOOPED_ZONES = 10
# The last commit that kriged the flows pair by pair.
PAIR_BY_PAIR = "761827c"


def _show(title, found):
    print(f"  {title}: RMSE {found[0]:.2f} minutes, coverage {found[1]:.1%}", flush=True)


def travel_times():
    """Errors on unseen trips."""
    qgis()
    alone = {"SILL": 1e-12, "RANGE": 1}
    _show("France, distance alone", trip_cases.france(data, **alone))
    _show("France, as printed", trip_cases.france(data, FURTHER_TERMS=False))
    _show("France", trip_cases.france(data))
    _show("Taxi, distance alone", trip_cases.taxi(data, **alone))
    _show("Taxi, as printed", trip_cases.taxi(data, FURTHER_TERMS=False))
    _show("Taxi, log scale and departure", trip_cases.taxi(data, TRANSFORM=1, TIME_FIELD="at"))
    folder = data("coquimbo_streets")
    rows, streets = (
        trip_cases.read_csv(folder / "expected_times.csv"),
        {"NETWORK": folder / "streets.gpkg", "DIRECTION_FIELD": "oneway"},
    )
    split = *trip_cases.by_halves_of_the_places(rows, 3), "time_s", "EPSG:32719"
    for title, more in [("straight line", {}), ("road distance", streets)]:
        _show(f"Coquimbo, {title} alone", trip_cases.trip_scores(rows, *split, **more, **alone))
        _show(f"Coquimbo, {title} and kriging", trip_cases.trip_scores(rows, *split, **more))


def leeds_flows():
    """The common part of commuters on four fifths of the pairs, after seeing every fifth."""
    qgis()
    leeds = trip_cases.Leeds(data)
    seen = np.arange(len(leeds.trips)) % 5 == 0
    for title, more in {
        "kriged gravity": {"OBSERVED": leeds.observed(seen)},
        "calibrated gravity": {"OBSERVED": leeds.observed(seen), "KRIGE_RESIDUALS": False},
        "gravity with the default β": {},
        "cokriging by origin": {"METHOD": 1},
        "cokriging by destination": {"METHOD": 2},
        "cokriging, balanced": {"METHOD": 3},
    }.items():
        print(f"  {title}: {leeds.common_part(leeds.flows(**more)[0], ~seen):.3f}", flush=True)


def _many_trips():
    rng = np.random.default_rng(0)
    ends = rng.uniform(0, 30_000, (100_000, 4))
    pace = 0.002 * np.exp(
        0.3 * np.sin(ends / 4000).sum(axis=1) / 2 + rng.normal(0, 0.15, len(ends))
    )
    table = table_layer(
        **dict(zip(trip_cases.ENDS.values(), ends.T)),
        minutes=1 + pace * np.hypot(*(ends[:, :2] - ends[:, 2:]).T),
    )
    job = {
        "INPUT": table,
        "FIELD": "minutes",
        **trip_cases.ENDS,
        "TRANSFORM": 1,
        "ORIGIN": "15000,15000",
        "HOLD_OUT": False,
        "OUTPUT": TEMPORARY,
    }
    return "traveltime", job, lambda found: f"RMSE {found['RMSE']:.3f} with noise of 0.15"


def trips_at_scale():
    """Cokriging weights of 1,000 simulated zones; a model of 100,000 simulated trips."""
    rng, count = np.random.default_rng(0), 1000
    xy = rng.uniform(0, 3e4, (count, 2))
    totals = [np.exp(5 + exponential_field(rng, xy, 0.3, reach)) for reach in (1000, 5000)]
    fit = CokrigedFlows.fit(Zones.of(xy, *totals, np.ones((count, count)), False), {}).estimate
    start = time.perf_counter()
    weights = attraction_weights(ExactSolver(fit.problem, fit.values))
    at_once, matrix, design = (
        time.perf_counter() - start,
        fit.problem.covariance.matrix(fit.problem.sites, fit.values),
        fit.problem.design,
    )
    start, gap = time.perf_counter(), 0.0
    for zone in range(LOOPED_ZONES):
        rest = np.setdiff1d(np.arange(2 * count), [zone, count + zone])
        system = np.block(
            [[matrix[np.ix_(rest, rest)], design[rest]], [design[rest].T, np.zeros((2, 2))]]
        )
        solved = np.linalg.solve(system, np.append(matrix[rest, zone], [1, 0]))
        gap = max(gap, np.abs(solved[count - 1 : -2] - np.delete(weights[zone], zone)).max())
    loop = (time.perf_counter() - start) * count / LOOPED_ZONES
    print(
        f"  weights in {at_once:.2f} s; a solve for each zone {loop:.0f} s, scaled from "
        f"{LOOPED_ZONES} zones: {loop / at_once:.0f} times as fast, equal to {gap:.0e}"
    )
    found = ours(_many_trips)
    print(f"  100,000 trips: {found}; {found.answer}")


def _kriged_gravity(count=1000, seen=3000):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 40_000, (count, 2))
    origins, destinations = np.nonzero(~np.eye(count, dtype=bool))
    starts, ends = xy[origins], xy[destinations]
    leaving, arriving = rng.lognormal(0, 0.5, (2, count))
    pull = np.exp(0.4 * np.sin(starts[:, 0] / 4000 + ends[:, 1] / 6000))
    deterrence = (np.hypot(*(starts - ends).T) / 20_000) ** -1.5
    flows = rng.poisson(5 * leaving[origins] * arriving[destinations] * pull * deterrence)
    rows = rng.choice(len(flows), seen, replace=False)
    totals = {"p": np.bincount(origins, flows), "a": np.bincount(destinations, flows)}
    job = {
        "INPUT": point_layer(xy, id=range(count), **totals),
        "ID_FIELD": "id",
        "PRODUCTION_FIELD": "p",
        "ATTRACTION_FIELD": "a",
        "OBSERVED": table_layer(
            origin=origins[rows], destination=destinations[rows], flow=flows[rows]
        ),
        "OUTPUT": TEMPORARY,
        "OUTPUT_MATRIX": scratch() / "flows.csv",
    }

    def read_flows(found):
        return np.loadtxt(found["OUTPUT_MATRIX"], delimiter=",", skiprows=1, encoding="utf-8")

    return "odflows", job, read_flows


def kriged_flows():
    """1,000 simulated zones, 3,000 observed pairs, desire lines and matrix. Takes six minutes."""
    (now,) = medians(lambda: ours(_kriged_gravity))
    before = released(_kriged_gravity, checkout=checkout_of(PAIR_BY_PAIR))
    gap = np.abs(now.answer - before.answer) / np.where(before.answer > 0, before.answer, 1)
    compare(PAIR_BY_PAIR, before, now, f"No flow differs by more than {gap.max():.0e} of itself.")


BENCHMARKS = [travel_times, leeds_flows, trips_at_scale, kriged_flows]
