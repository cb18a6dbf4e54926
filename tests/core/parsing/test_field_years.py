"""The years in the names of a wide table's fields."""

import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.field_years import times_of_fields


def read(names, first_year=None, others=""):
    warnings = []
    fields = names.split()
    times = times_of_fields(fields, fields + others.split(), first_year, warnings.append)
    return " ".join(times), " ".join(warnings)


NAMED = [
    ("price19 price18 price17", "2019 2018 2017"),
    ("p98 p99 p00 p01", "1998 1999 2000 2001"),
    ("y05 y85 y15 y95", "2005 1985 2015 1995"),
    ("L01_19 L01_17", "2019 2017"),
    ("pm25_18 pm25_19", "2018 2019"),
    ("year18 YEAR19", "2018 2019"),
    ("price20", "2020"),
    ("r19 r18", "2019 2018"),
    ("s21 s20", "2021 2020"),
    ("p2019 p20 p21", "2019 2020 2021"),
    ("H27 H28 H30 R1 R5", "2015 2016 2018 2019 2023"),
    ("R2 H31 H30", "2020 2019 2018"),
    ("R1 R2 R3", "2019 2020 2021"),
    ("price_h30 price_r01 price_r02", "2018 2019 2020"),
    ("priceS63 priceH1 priceH2", "1988 1989 1990"),
    ("H20価格 H21価格", "2008 2009"),
    ("Ｈ２７ Ｒ元 Ｒ５", "2015 2019 2023"),
    ("令和元年 平成27年 昭和60年度 令和５年価格", "2019 2015 1985 2023"),
    ("H30 p2019 R2", "2018 2019 2020"),
    ("p2021 p2019", "2021 2019"),
    ("m2020_12 m202101 2021年2月 令和3年3月", "2020-12 2021-01 2021-02 2021-03"),
]


@pytest.mark.parametrize(("names", "times"), NAMED)
def test_years_are_read_from_the_names(names, times):
    assert read(names) == (times, "")
    for agreeing in (times[:4], min(times.split())[:4]):
        assert read(names, int(agreeing)) == (times, "")


@pytest.mark.parametrize(
    ("names", "others"),
    [
        ("v1 v2 v3", ""),
        ("v01 v02 v03", ""),
        ("v9 v10 v11", ""),
        ("v10 v11 v12", "v9"),
        ("s1 s2 s3", ""),
        ("h1 h2 h3", ""),
        ("r1 r2 r3", ""),
        ("L01_062 L01_063 L01_064", ""),
        ("a b c", ""),
    ],
)
def test_counts_are_no_years(names, others):
    assert read(names, 2015, others) == ("2015 2016 2017", "")
    with pytest.raises(NetKrigError, match="no year in its name"):
        read(names, others=others)


@pytest.mark.parametrize(
    ("names", "first_year", "times"),
    [
        ("p03 p02 p01", 2003, "2003 2002 2001"),
        ("r3 r2 r1", 2021, "2021 2020 2019"),
        ("price02 price31 price30", 2020, "2020 2019 2018"),
        ("p22 p20", 1922, "1922 1920"),
    ],
)
def test_the_first_year_settles_a_doubt(names, first_year, times):
    assert read(names, first_year) == (times, "")


@pytest.mark.parametrize(
    ("names", "first_year", "times"),
    [
        ("p2014 p2015", 2001, "2014 2015"),
        ("H27 H28", 2001, "2015 2016"),
        ("price19 price18 price17", 2020, "2019 2018 2017"),
        ("price17 price18 price19", 2019, "2017 2018 2019"),
        ("col10 col11 col12", 1990, "1990 1991 1992"),
        ("p2018 latest", 2010, "2010 2011"),
    ],
)
def test_a_first_year_against_the_names_draws_a_warning(names, first_year, times):
    found, warning = read(names, first_year)
    assert found == times
    assert str(first_year) in warning
    assert names.split()[0] in warning


def test_two_fields_of_one_year_draw_a_warning():
    assert "H31, R1" in read("H30 H31 R1")[1]
