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


def test_other_numbers_stay_numbers():
    times = parse_times([1, 2023, 2.5])
    assert (times.values.tolist(), times.is_calendar) == ([1, 2023, 2.5], False)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("01/02/2024", "before or after the month"),
        ("2023-02-30", "not a date"),
        ("May", "not a date"),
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
