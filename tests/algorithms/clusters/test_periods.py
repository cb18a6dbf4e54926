"""Counts in any rhythm and spelling: no cluster where there is none, and the right period."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
import pytest

from support import rhythms
from support.layers import column, line_layer, point_layer, table_layer
from support.running import TEMPORARY, refusal

CASES = Path(__file__).parents[2] / "fixtures" / "cases"
FIELDS = {"CASES_FIELD": "cases", "POPULATION_FIELD": "pop", "TIME_FIELD": "time"}
QUICK = {"REPLICATES": 19, "OUTPUT": TEMPORARY}
PLACES = np.array([[x, y] for x in (0, 1100, 2300) for y in (0, 1500)]) + 1000.0
MONDAYS = rhythms.by_days(dt.date(2023, 1, 2), 7, 20)


def panel(times, cases=20, people=10_000, listed=True):
    """A row for each place and time, of those that are listed."""
    shape = len(PLACES), len(times)
    place, time = np.nonzero(np.broadcast_to(listed, shape))
    columns = {"cases": cases, "pop": people}
    columns = {k: np.broadcast_to(v, shape)[place, time].tolist() for k, v in columns.items()}
    return point_layer(PLACES[place], time=[times[each] for each in time], **columns)


def strongest(results):
    return max(column(results["OUTPUT"], "llr"), default=0)


def period(results):
    return [str(column(results["OUTPUT"], name)[0])[:10] for name in ("start", "end")]


@pytest.mark.parametrize("path", sorted(CASES.glob("flat_*.csv")), ids=lambda path: path.stem)
@pytest.mark.parametrize("name", ["scan", "flexiblescan", "networkscan"])
def test_flat_counts_have_no_cluster(run, name, path):
    job = {"INPUT": path, **FIELDS, **QUICK}
    if name == "networkscan":
        places = np.unique(np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2)), axis=0)
        job["NETWORK"] = line_layer([places], "EPSG:4326")
    for more in ({}, {"PROSPECTIVE": True}, {"TIME_UNIT": 4}):
        # February's three days fewer are all that is left.
        assert strongest(run(name, **job, **more)) < 0.3


@pytest.mark.parametrize("seed", range(40))
def test_flat_counts_in_a_random_rhythm_with_gaps_have_no_cluster(run, seed):
    rng = np.random.default_rng(seed)
    series = rhythms.random_series(rng)
    times = series.spellings[rng.choice(list(series.spellings))]
    listed = np.ones((len(PLACES), len(times)), dtype=bool)
    listed[:, rng.integers(1, len(times) - 1, seed % 3)] = False
    listed[0, : seed % 4] = False
    job = {**FIELDS, "PROSPECTIVE": bool(rng.integers(2)), "TIME_LENGTH": rng.choice([None, 2])}
    if seed % 5 == 0:
        del job["POPULATION_FIELD"]
    assert strongest(run("scan", INPUT=panel(times, listed=listed), **job, **QUICK)) < 0.3


@pytest.mark.parametrize(
    "series",
    [
        MONDAYS,
        rhythms.by_days(dt.date(2020, 11, 4), 14, 14),
        rhythms.by_months(2021, 7, 1, 15),
        rhythms.by_months(2019, 1, 3, 14),
        rhythms.by_months(2005, 4, 12, 14),
        rhythms.by_months(1975, 1, 60, 9),
    ],
)
def test_a_planted_cluster_has_the_same_period_under_every_spelling(run, series):
    cases = np.full((len(PLACES), len(series.firsts)), 20)
    cases[[0, 2], 5:7] = 60
    for name, times in series.spellings.items():
        found = run("scan", INPUT=panel(times, cases), **FIELDS, **QUICK)
        assert period(found) == [str(series.firsts[5]), str(series.lasts[6])], name
        assert column(found["OUTPUT"], "observed")[0] == 240, name
        assert column(found["OUTPUT"], "expected")[0] == pytest.approx(4 * cases.mean(), rel=0.02)


@pytest.mark.parametrize("step", [1, 7])
def test_a_population_that_changes_with_each_row_holds_for_that_row(run, step):
    tests = np.random.default_rng(1).integers(10, 200, (len(PLACES), 20))
    times = rhythms.by_days(dt.date(2023, 1, 2), step, 20).firsts
    assert strongest(run("scan", INPUT=panel(times, tests, 10 * tests), **FIELDS, **QUICK)) < 1e-6


@pytest.mark.parametrize(
    "times",
    [
        [dt.date(2023, 1, 2) + n * rhythms.DAY for n in range(120) if n % 7 < 5],
        [day + (day.day % 9 == 0) * rhythms.DAY for day in MONDAYS.firsts],
        [dt.datetime(2023, 1, 2, 15) + dt.timedelta(hours=n) for n in range(100)],
        [2020 + n / 4 for n in range(14)],
        [0, 10, 20, 40, 50],
        [1_700_000_000 + 86_400 * n + n % 2 for n in range(30)],
    ],
    ids=["weekdays", "holidays", "hours", "fractions", "tens", "seconds"],
)
def test_flat_counts_at_any_times_have_no_cluster(run, times):
    assert strongest(run("scan", INPUT=panel(times), **FIELDS, **QUICK)) < 1e-6


def test_an_empty_count_is_no_zero(run):
    cases = np.full((len(PLACES), 20), 20, dtype=object)
    cases[:3, :12] = None
    found = run("scan", INPUT=panel(MONDAYS.firsts, cases), **FIELDS, **QUICK)
    assert strongest(found) < 1e-6
    assert "36 counts are missing" in found.log.text


def test_a_period_without_a_row_is_named_and_the_user_may_call_it_zero(run):
    job = {"INPUT": panel(MONDAYS.firsts, listed=np.arange(20) != 4), **FIELDS, **QUICK}
    assert "1 periods have no count, the first from 2023-01-30" in run("scan", **job).log.text
    low = run("scan", **job, MISSING_ROWS=1, RATES=1)
    assert period(low) == ["2023-01-30", "2023-02-05"]
    assert column(low["OUTPUT"], "expected")[0] == pytest.approx(3 * 19)


def test_a_table_without_its_zeros_gives_what_the_full_one_does(run):
    cases = np.random.default_rng(2).poisson(0.15, (len(PLACES), 20))
    cases[0, [0, -1]] = 1
    cases[4, 8:10] = 6
    assert not cases.any(axis=0).all()
    areas = point_layer(PLACES, people=[1000] * len(PLACES))
    job = {"CASES_FIELD": "cases", "TIME_FIELD": "time", "AREA_POPULATION": "people", **QUICK}
    full, sparse = (
        run("scan", INPUT=panel(MONDAYS.firsts, cases, listed=listed), AREAS=areas, **job)
        for listed in (True, cases > 0)
    )
    assert strongest(sparse) == pytest.approx(strongest(full))
    assert period(sparse) == period(full) == ["2023-02-27", "2023-03-12"]


def test_codes_that_may_be_weeks_or_months_are_said_and_can_be_named(run):
    job = {"INPUT": CASES / "flat_yearweek_early.csv", **FIELDS, **QUICK, "REPORT": TEMPORARY}
    guessed = run("scan", **job)
    assert re.search("read as months.*choose the time format", guessed.log.warnings[0])
    named = run("scan", **job, TIME_FORMAT=5, END="202408")
    account = "8 time steps, from 2024-01-01 to 2024-02-25"
    assert account in named.log.text
    assert account in Path(named["REPORT"]).read_text("utf-8")


def test_days_and_months_that_cannot_be_told_apart_are_refused_until_named(run):
    job = {"INPUT": panel([f"01/{month:02}/2023" for month in range(1, 9)]), **FIELDS, **QUICK}
    assert "Choose the time format" in refusal("scan", **job)
    assert "from 2023-01-01 to 2023-08-31" in run("scan", **job, TIME_FORMAT=1).log.text


def test_separate_tables_take_the_same_codes(run):
    weeks = MONDAYS.spellings["week code"]
    ids = np.repeat(np.arange(len(PLACES)), len(weeks)).tolist()
    job = {
        "INPUT": table_layer(id=ids, time=weeks * len(PLACES), cases=[20] * len(ids)),
        "AREAS": point_layer(PLACES, id=range(len(PLACES)), pop=[5000] * len(PLACES)),
        "AREA_ID": "id",
    }
    assert strongest(run("scan", **job, **FIELDS, **QUICK)) < 1e-6


def _moved(source, target, spell):
    rows = [line.split() for line in source.read_text().splitlines()]
    at = 2 if source.suffix == ".cas" else 1
    lines = [" ".join([*row[:at], spell(int(row[at]) % 100 - 73), *row[at + 1 :]]) for row in rows]
    target.write_text("\n".join(lines))
    return target


@pytest.mark.parametrize(
    ("of_cases", "of_people"),
    [
        (lambda n: f"{2001 + n}", lambda n: f"{1 + n:02}"),
        (lambda n: f"{1 + n}", lambda n: f"{1 + n}"),
        (lambda n: f"{73 + n}", lambda n: f"{73 + n}"),
        (lambda n: f"{1973 + n}", lambda n: f"7/1/{1973 + n}"),
        (lambda n: f"{1973 + n}", lambda n: f"06/{1973 + n}"),
    ],
)
def test_satscans_ways_to_write_years(run, shared_data, tmp_path, of_cases, of_people):
    folder = shared_data("nm_brain_cancer")
    files = {
        "CASE_FILE": _moved(folder / "nm.cas", tmp_path / "a.cas", of_cases),
        "POPULATION_FILE": _moved(folder / "nm.pop", tmp_path / "a.pop", of_people),
    }
    found = run("scan", **files, COORDINATES_FILE=folder / "nm.geo", **QUICK)
    assert strongest(found) == pytest.approx(10.98, abs=0.005)


def test_the_columns_of_satscans_files_are_accounted_for(run):
    places = {"COORDINATES_FILE": CASES / "ordinal.geo", **QUICK}
    log = run("scan", CASE_FILE=CASES / "ordinal.cas", **places).log
    assert "The columns were read as: id, count, time." in log.text
    assert "categories" in log.warnings[0]
    assert (
        "from 2023-04-01 to 2023-04-20"
        in run("scan", CASE_FILE=CASES / "header.cas", **places).log.text
    )


@pytest.mark.parametrize(
    ("times", "lengths"),
    [
        (["2019", "2020", "2021Q1", "2021Q2", "2021Q3", "2021Q4"], [4, 4, 1, 1, 1, 1]),
        ([dt.date(2022, m, d) for m in range(1, 8) for d in (1, 11, 21)], [10, 10, 11] * 7),
        ([dt.date(2022, m, d) for m in range(1, 8) for d in (1, 16)], [15] * 14),
    ],
)
def test_counts_at_uneven_steps_show_only_local_clusters(run, times, lengths):
    cases = 200 * np.tile(lengths, (len(PLACES), 1))
    for more in ({}, {"TIME_UNIT": 4}):
        assert strongest(run("scan", INPUT=panel(times, cases), **FIELDS, **QUICK, **more)) < 1e-6
    cases[0, 3] *= 2
    found = run("scan", INPUT=panel(times, cases), **FIELDS, **QUICK)
    assert column(found["OUTPUT"], "observed")[0] == cases[0, 3]
    assert "uneven steps" in found.log.text


def test_an_area_without_any_row_did_not_report(run):
    ids = np.repeat([0, 1, 3, 4, 5], 20).tolist()
    job = {
        "INPUT": table_layer(id=ids, time=MONDAYS.firsts * 5, cases=[20] * 100),
        "AREAS": point_layer(PLACES, id=range(len(PLACES)), pop=[5000] * len(PLACES)),
        "AREA_ID": "id",
    }
    found = run("scan", **job, **FIELDS, **QUICK)
    assert strongest(found) < 1e-6
    assert '20 counts are missing, the first for "2"' in found.log.text
