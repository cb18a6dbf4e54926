"""Jobs that would not fit in memory are refused before it is taken."""

import tracemalloc

import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.executor import SERIAL
from netkrig.core.base.parsing.times import Times
from netkrig.core.base.progress import SILENT
from netkrig.core.scan import satscan
from netkrig.core.scan.circles import circles
from netkrig.core.scan.flexible import nearest_areas
from netkrig.core.scan.periods import Periods
from netkrig.core.scan.records import Evidence, Records, build_study
from netkrig.core.scan.search import Limits
from support.scans import make_search, random_study, small_map


def test_too_many_centres_or_neighbours_are_refused():
    xy = np.random.default_rng(0).uniform(0, 1e5, (80_000, 2))
    with pytest.raises(NetKrigError, match="the windows around so many locations"):
        circles(xy, np.ones(len(xy)), len(xy) / 2, 1.0, 0.5, SILENT)
    with pytest.raises(NetKrigError, match="at most 1,875"):
        nearest_areas(xy, 2000, np.inf)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("multinomial", "50 categories"),
        ("permutation", "20,000 strata"),
        ("poisson", "20,000 dates"),
    ],
)
def test_too_large_a_table_is_refused(model, words):
    rows = np.arange(20_000)
    ones = np.ones(len(rows))
    times = Times(rows / 100, "number")
    labels = (rows % 50).astype(str).astype(object)
    more = {"multinomial": {"values": labels}, "permutation": {"strata": rows}}.get(model, {})
    cases = Records(rows, ones, times, **more)
    evidence = Evidence(rows.tolist(), cases, population=Records(rows, ones, times))
    with pytest.raises(NetKrigError, match=words):
        build_study(evidence, model, Periods.between(np.arange(201.0), False))


def test_too_many_values_in_a_file_are_refused(tmp_path):
    (tmp_path / "a.geo").write_text("a" + " 1" * 500 + "\nb 1 2" * 100_000)
    with pytest.raises(NetKrigError, match=r"a\.geo: .* Most is for its 100,001 rows"):
        satscan.read_coordinates(tmp_path / "a.geo")


def test_the_intervals_of_a_long_study_are_not_all_held_for_all_replicates():
    study = random_study(0, "poisson", (4, 300), 9000)
    search = make_search("circles", study, *small_map(0, 4), Limits(duration=300, low=True))
    tracemalloc.start()
    search.null(1, 200, SERIAL, SILENT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # 45,150 intervals in 200 replicates would take over 100 bytes each.
    assert peak < 250e6
