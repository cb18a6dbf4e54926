import random

import numpy as np
import pytest
from shapely.geometry import box

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.times import parse_times
from netkrig.core.scan import satscan
from netkrig.core.scan.adjacency import touching
from netkrig.core.scan.periods import Periods, limits_of


@pytest.mark.parametrize(
    ("times", "step", "starts", "last"),
    [
        (
            ["2023-01-15", "2023-03-02"],
            ("month",),
            ["2023-01-15", "2023-02-01", "2023-03-01"],
            "2023-03-02",
        ),
        (
            ["2023-01", "2023-07"],
            ("month", 3),
            ["2023-01-01", "2023-02-01", "2023-05-01"],
            "2023-07-31",
        ),
        (["2023-01-01", "2023-01-10"], ("week",), ["2023-01-01", "2023-01-04"], "2023-01-10"),
        ([2020, 2021], (), ["2020-01-01", "2021-01-01"], "2021-12-31"),
        ([3, 8], (None, 4), ["3.0", "5.0"], "8.0"),
    ],
)
def test_periods_are_counted_back_from_the_end(times, step, starts, last):
    read = parse_times(times)
    unit, length = (*step, None, None)[:2]
    periods = Periods.covering(*limits_of(read, read), read.resolution, unit, length)
    every = np.arange(len(periods))
    assert (list(map(str, periods.first_days(every))), str(periods.last_days(every)[-1])) == (
        starts,
        last,
    )


def test_person_time_is_the_integral_of_the_population():
    periods, dates, sizes = (
        Periods.between(np.array([0.0, 10, 20, 40])),
        np.array([5.0, 25]),
        np.array([100, 300]),
    )
    assert sizes @ periods.person_time(dates, stepwise=False) == pytest.approx([1125, 2000, 5875])
    assert sizes @ periods.person_time(dates, stepwise=True) == pytest.approx([1000, 2000, 6000])


def test_areas_are_neighbours_across_slivers_and_overlaps():
    shapes = [
        box(0, 0, 100, 100),
        box(100.5, 20, 200, 80),
        box(195, -50, 300, 150),
        box(0, 110, 100, 200),
    ]
    assert touching(shapes).tolist() == [[0, 1], [1, 2]]
    assert touching(shapes, 0).tolist() == [[1, 2]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_files_may_be_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "a.geo").write_bytes('中野 1 2\r\n\r\n"西 荻"\t3,4\r\n'.encode(encoding))
    names, xy = satscan.read_coordinates(tmp_path / "a.geo")
    assert (names.tolist(), xy.tolist()) == (["中野", "西 荻"], [[1, 2], [3, 4]])


def test_a_short_line_is_named(tmp_path):
    (tmp_path / "a.geo").write_text("a 1 2\nb 1\n")
    with pytest.raises(NetKrigError, match=r"a\.geo: Line 2 has 2 values, where 3"):
        satscan.read_coordinates(tmp_path / "a.geo")


def test_any_file_gives_records_or_a_clear_error(tmp_path):
    rng, outcomes = random.Random(1), set()
    words = [
        b"a",
        b"a",
        b"b",
        b"1",
        b"2",
        b"73",
        b"-1",
        b"2001/1/5",
        b"x",
        b'"',
        b"\xff",
        b"nan",
        b"",
    ]
    for _ in range(1500):
        for name in ("cas", "pop"):
            width = rng.randrange(2, 5)
            lines = [
                b" ".join([b"a", *rng.choices(words[rng.choice([0, 3]) :], k=width - 1)])
                for _ in range(rng.randrange(3))
            ]
            (tmp_path / name).write_bytes(b"\n".join(lines))
        try:
            found = satscan.Reader(np.array(["a", "b"], object)).evidence(
                tmp_path / "cas",
                None,
                rng.choice([None, tmp_path / "pop"]),
            )
            outcomes.add(bool(np.isfinite(found.cases.counts).all()))
        except NetKrigError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
