"""The largest scans."""

import numpy as np

from support.running import TEMPORARY

from .layers import field, geopackage, new_path

PERIODS = 4000
FEW_REPLICATES = {"REPLICATES": 9, "OUTPUT": TEMPORARY}
# With each location alone in its window, little time goes into the search.
ALONE = {"MAX_RADIUS": 0.001, **FEW_REPLICATES}
BY_DAY = {"TIME_FIELD": "day", "TIME_LENGTH": 1, "MAX_DURATION": 2}
COUNTED = {"CASES_FIELD": "cases", "POPULATION_FIELD": "people"}


def _counts(places):
    cases = np.random.default_rng(0).poisson(5, places)
    layer = geopackage(field(places)[0], cases=cases, people=np.full(places, 100))
    return {"INPUT": layer, **COUNTED}


def _events(places, periods, kinds=1):
    """Five at each place, with a day and a kind. Each day and each kind has some."""
    rng = np.random.default_rng(0)
    rows = np.arange(5 * places)
    kind = np.char.add("k", (rng.permutation(rows) % kinds).astype(str))
    columns = {"day": rng.permutation(rows) % periods, "kind": kind}
    columns |= {"cases": np.ones_like(rows), "people": np.full(len(rows), 100)}
    return {"INPUT": geopackage(field(places)[0][rows % places], **columns)}


def windows(count):
    """places in a scan, which make 30 million windows"""
    return "scan", {**_counts(count), **FEW_REPLICATES}


def centres(count):
    """centres of circles"""
    return "scan", {**_counts(count), **ALONE, "OUTPUT_MEMBERS": TEMPORARY}


def ellipses(count):
    """centres of ellipses"""
    return "scan", {**_counts(count), **ALONE, "SHAPE": 1}


def periods(count):
    """locations in 4,000 periods"""
    return "scan", {**_events(count, PERIODS), **BY_DAY, **ALONE}


def scan_categories(count):
    """locations in 4,000 periods, with 8 categories, in a prospective scan"""
    job = {**_events(count, PERIODS, 8), **BY_DAY, "VALUE_FIELD": "kind", "PROSPECTIVE": True}
    return "scan", {**job, **ALONE}


def strata(count):
    """locations in 100 periods, with 9,900 strata"""
    return "scan", {**_events(count, 100, 9900), **BY_DAY, **ALONE, "STRATA": ["kind"]}


def population_dates(count):
    """locations in 100 periods, with populations at 17,000 dates"""
    job = {**_events(count, 17_000), **COUNTED, **BY_DAY, "TIME_LENGTH": 170}
    return "scan", {**job, **ALONE}


def missing_counts(count):
    """locations on 4,000 days in 100 periods, with some counts left empty"""
    rng = np.random.default_rng(0)
    rows = np.arange(5 * count)
    cases = np.where(rng.random(len(rows)) < 0.01, np.nan, rng.poisson(5, len(rows)))
    columns = {"day": rng.permutation(rows) % PERIODS, "people": np.full(len(rows), 100)}
    layer = geopackage(field(count)[0][rows % count], cases=cases, **columns)
    return "scan", {"INPUT": layer, **COUNTED, **BY_DAY, "TIME_LENGTH": 40, **ALONE}


def nearest_areas(count):
    """areas in the restricted scan, with 2,000 in a cluster"""
    job = {"SEARCH": 2, "MAX_AREAS": 2000, "ALPHA": 0.05}
    return "flexiblescan", {**_counts(count), **job, **FEW_REPLICATES}


def satscan_rows(count):
    """rows in a SaTScan case file"""
    rng = np.random.default_rng(0)
    cases, places = new_path("cas"), new_path("geo")
    rows = [rng.integers(0, 1000, count), np.ones(count), rng.integers(100, 200, count)]
    np.savetxt(cases, np.column_stack(rows), "place%d %d %d")
    np.savetxt(places, np.column_stack([range(1000), field(1000)[0]]), "place%d %.1f %.1f")
    return "scan", {"CASE_FILE": cases, "COORDINATES_FILE": places, "MAX_DURATION": 2, **ALONE}


JOBS = {
    windows: 7700,
    centres: 2_000_000,
    ellipses: 69_000,
    periods: 5000,
    scan_categories: 5000,
    strata: 20_000,
    population_dates: 20_000,
    missing_counts: 50_000,
    nearest_areas: 75_000,
    satscan_rows: 8_000_000,
}
