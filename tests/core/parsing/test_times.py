import datetime as dt
import random

import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.times import parse_times


@pytest.mark.parametrize(
    ("values", "first", "resolution"),
    [
        ([dt.date(2023, 4, 1)], "2023-04-01T00:00:00", "day"),
        ([dt.datetime(2023, 4, 1, 8, 30)], "2023-04-01T08:30:00", "second"),
        ([2023, 1999.0], "2023-01-01T00:00:00", "year"),
        (["2023-04"], "2023-04-01T00:00:00", "month"),
        ([202304], "2023-04-01T00:00:00", "month"),
        (["2023/4/1"], "2023-04-01T00:00:00", "day"),
        ([20230401], "2023-04-01T00:00:00", "day"),
        (["令和5年4月1日"], "2023-04-01T00:00:00", "day"),
        (["令和元年５月"], "2019-05-01T00:00:00", "month"),
        (["H31.4.30"], "2019-04-30T00:00:00", "day"),
        (["2023-04-01T08:30:15+09:00"], "2023-04-01T08:30:15", "second"),
        (["1/4/2023", "13/4/2023"], "2023-04-01T00:00:00", "day"),
        (["4/1/2023 1:05 PM", "4/13/2023"], "2023-04-01T13:05:00", "second"),
    ],
)
def test_dates_as_people_write_them(values, first, resolution):
    times = parse_times([*values, None, ""])
    assert (str(times.moments()[0]), times.resolution) == (first, resolution)
    assert str(times.moments()[-1]) == "NaT"


@pytest.mark.parametrize(
    ("values", "first", "kind"),
    [
        (["22.07.21", "08.12.20", "30.10.20"], "2021-07-22", "day"),
        (["01.02.2023"], "2023-02-01", "day"),
        (["23/04/01", "23/04/28", "23/05/09"], "2023-04-01", "day"),
        (["4/1/23", "4/13/23"], "2023-04-01", "day"),
        (["01/11/2022", "01/12/2022", "01/01/2023", "01/02/2023"], "2022-11-01", "day"),
        (["10 Apr 2023"], "2023-04-10", "day"),
        (["Monday, April 10th, 2023"], "2023-04-10", "day"),
        (["10-Apr-23"], "2023-04-10", "day"),
        (["10APR2023:00:00:00"], "2023-04-10", "day"),
        (["10. März 2023"], "2023-03-10", "day"),
        (["1er août 2023"], "2023-08-01", "day"),
        (["2023年4月10日(月)"], "2023-04-10", "day"),
        (["2023年4月10日 月曜日"], "2023-04-10", "day"),
        (["2023년 4월 10일"], "2023-04-10", "day"),
        (["2023. 4. 10."], "2023-04-10", "day"),
        (["2023-W15-1"], "2023-04-10", "day"),
        ([45026, "45027"], "2023-04-10", "day"),
        (["45026", "2023-04-11"], "2023-04-10", "day"),
        ([45026.5], "2023-04-10", "second"),
        ([202304101230], "2023-04-10", "second"),
        (["2023年4月10日 午後1時05分"], "2023-04-10", "second"),
        (["Apr-23"], "2023-04-01", "month"),
        (["06/1977"], "1977-06-01", "month"),
        (["2023M04"], "2023-04-01", "month"),
        ([2023.1, 2023.09], "2023-10-01", "month"),
        (["20234", "202312"], "2023-04-01", "month"),
        (["2023-W05"], "2023-01-30", "week"),
        (["2023年第5週"], "2023-01-30", "week"),
        (["KW 5/2023"], "2023-01-30", "week"),
        ([202347, 202401], "2023-11-20", "week"),
        (["2023-47", "2023-48"], "2023-11-20", "week"),
        ([202053, 202101], "2020-12-28", "week"),
        ([202553, 202601], "2025-12-28", "week"),
        (["2023Q2"], "2023-04-01", "quarter"),
        (["Q2 2023"], "2023-04-01", "quarter"),
        (["2023年第2四半期"], "2023-04-01", "quarter"),
        (["令和5年度第4四半期"], "2024-01-01", "quarter"),
        (["2023年4-6月期"], "2023-04-01", "quarter"),
        ([20232, 20241], "2023-04-01", "quarter"),
        (["2023H2"], "2023-07-01", "half"),
        (["2023年度"], "2023-04-01", "fiscal_year"),
        (["2022/23", "2023/24"], "2022-01-01", "year"),
        (["FY2023"], "2023-01-01", "year"),
    ],
)
def test_other_spellings(values, first, kind):
    times = parse_times(values)
    assert (str(times.moments()[0])[:10], times.kind) == (first, kind)


@pytest.mark.parametrize(
    ("value", "form", "day"),
    [
        ("01/02/2024", "day_first", "2024-02-01"),
        ("01/02/2024", "month_first", "2024-01-02"),
        ("01/02/03", "year_first", "2001-02-03"),
        (230401, "year_first", "2023-04-01"),
        (1022024, "day_first", "2024-02-01"),
        (20240201, "day_first", "2024-02-01"),
        (202402, "year_week", "2024-01-08"),
        (202402, "epi_week", "2024-01-07"),
        (20232, "serial", "1955-05-23"),
        (1_700_000_000_000, "unix", "2023-11-14"),
    ],
)
def test_a_named_format_decides(value, form, day):
    assert str(parse_times([value], form).moments()[0])[:10] == day


def test_one_mistyped_month_does_not_turn_the_rest_into_weeks():
    months = [100 * year + month for year in (2022, 2023) for month in range(1, 13)]
    with pytest.raises(NetKrigError, match='"202313" cannot'):
        parse_times([*months, 202313])


def test_other_numbers_stay_numbers():
    times = parse_times([1, 2023, 2.5])
    assert (times.values.tolist(), times.is_calendar) == ([1, 2023, 2.5], False)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("01/02/2024", "before or after the month"),
        ("2023-02-30", "not a date"),
        ("May", "not a date"),
        ("10-Apr", "not a date"),
        ("2023-W53", "not a date"),
        ("2023Q5", "not a date"),
    ],
)
def test_doubtful_dates_are_refused(value, message):
    with pytest.raises(NetKrigError, match=message):
        parse_times([value])


def test_any_text_gives_a_time_or_a_clear_error():
    rng, outcomes = random.Random(1), set()
    words = [
        "2023",
        "12",
        "4",
        "0",
        "99",
        "-",
        "/",
        ".",
        " ",
        ":",
        "T",
        "令和",
        "年",
        "月",
        "元",
        "e",
    ]
    for _ in range(5000):
        try:
            outcomes.add(parse_times(["".join(rng.choices(words, k=rng.randrange(8)))]).resolution)
        except NetKrigError:
            outcomes.add("refused")
    assert outcomes >= {"year", "month", "number", "refused"}
