"""Forecasts and target times keep to the rhythm of the observations."""

import datetime as dt

import numpy as np
import pytest

from support import rhythms
from support.layers import column, point_layer
from support.running import TEMPORARY

PLACES = np.random.default_rng(1).uniform(1000, 5000, (6, 2))


def predicted(run, name, times, **more):
    values = np.random.default_rng(2).normal(10, 1, len(PLACES) * len(times))
    panel = point_layer(np.repeat(PLACES, len(times), axis=0), z=values, t=times * len(PLACES))
    job = {"INPUT": panel, "FIELD": "z", "TIME_FIELD": "t", "TARGETS": point_layer(PLACES[:1])}
    layer = run(name, **job, **more, OUTPUT_TARGETS=TEMPORARY)["OUTPUT_TARGETS"]
    return [str(column(layer, field)[0])[:10] for field in ("pred_time", "pred_end")]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (rhythms.by_months(2019, 1, 12, 6).firsts, ["2025-01-01", "2025-12-31"]),
        (rhythms.by_months(2023, 8, 1, 6).lasts, ["2024-02-29", "2024-02-29"]),
        (rhythms.by_months(2022, 1, 3, 6).lasts, ["2023-09-30", "2023-09-30"]),
        (rhythms.by_months(2018, 4, 12, 6).spellings["fiscal year"], ["2024-04-01", "2025-03-31"]),
        (rhythms.by_months(2022, 1, 3, 6).spellings["quarter code"], ["2023-07-01", "2023-09-30"]),
        ([202347, 202348, 202349, 202350, 202351, 202352], ["2024-01-01", "2024-01-07"]),
    ],
)
def test_a_forecast_is_for_the_next_period(run, times, expected):
    assert predicted(run, "forecast", times, ORIGINS=1) == expected


def test_a_long_series_keeps_its_step(run):
    weeks = rhythms.by_days(dt.date(2021, 1, 4), 7, 130).firsts
    assert predicted(run, "spacetimekrige", weeks, NEIGHBOURS=10) == ["2023-06-26", "2023-07-02"]


@pytest.mark.parametrize(
    ("times", "asked", "expected"),
    [
        (rhythms.by_months(2019, 7, 12, 6).firsts, "2026", "2026-07-01"),
        ([202347, 202348, 202349, 202350, 202351, 202352], "202402", "2024-01-08"),
    ],
)
def test_a_target_time_is_read_like_the_observations(run, times, asked, expected):
    assert predicted(run, "spacetimekrige", times, TARGET_TIMES=asked)[0] == expected


@pytest.mark.parametrize(
    ("date", "warning"),
    [("2009-01-01", ""), ("2008-12-31", "a period of its own"), ("2090-01-01", "a longer gap")],
)
def test_an_update_warns_of_a_date_that_breaks_the_series(run, date, warning):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 5000, (8, 2))
    months = np.repeat([f"2008-{month:02}-01" for month in range(7, 13)], 8)
    job = {"FIELD": "z", "TIME_FIELD": "day", "OUTPUT_MODEL": TEMPORARY}
    panel = point_layer(np.tile(xy, (6, 1)), z=rng.normal(size=48), day=months)
    model = run("spacetimekrige", INPUT=panel, **job)["OUTPUT_MODEL"]
    new = point_layer(xy, z=rng.normal(size=8), day=[date] * 8)
    warnings = run("updatemodel", MODEL=model, INPUT=new, **job).log.warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)
