"""Encodings, the margins of a sheet, counts, coordinate names and road tags."""

import numpy as np
import pytest

from netkrig.core.base.errors import NetKrigError
from netkrig.core.base.parsing.axes import as_degrees, find_axes
from netkrig.core.base.parsing.numbers import parse_numbers
from netkrig.core.base.parsing.roads import parse_directions, parse_speeds
from netkrig.core.base.parsing.tables import parse_table
from netkrig.core.base.parsing.text import read_text
from netkrig.core.base.progress import Progress

NAN = np.nan


@pytest.mark.parametrize(
    ("codec", "names", "said"),
    [
        ("cp1252", "Orléans Besançon", "windows-1252"),
        ("cp1252", "Qualität Überlingen Gävle", "windows-1252"),
        ("cp1252", "PM2.5_µg/m³", "windows-1252"),
        ("cp1250", "Łódź Kraków Gdańsk Białystok", "windows-1250"),
        ("cp932", "札幌 函館 釧路", "Shift_JIS"),
        ("cp932", "ｻｯﾎﾟﾛ ﾊｺﾀﾞﾃ ｸｼﾛ", "Shift_JIS"),
        ("euc_jp", "札幌市 函館市 つくば市", "EUC-JP"),
        ("iso2022_jp", "札幌", "ISO-2022-JP"),
        ("gbk", "成都 武汉 哈尔滨 重庆", "GB18030"),
        ("cp949", "춘천 목포 여수 김해", "windows-949"),
        ("big5", "基隆 嘉義 花蓮 彰化", "Big5"),
        ("cp1251", "Казань Пермь Омск", "windows-1251"),
        ("koi8_r", "Казань Пермь Омск", "KOI8-R"),
        ("cp1253", "Αθήνα Πάτρα Λάρισα", "windows-1253"),
        ("utf-16", "札幌 Köln", "UTF-16"),
        ("utf-16-le", "札幌 Köln", "UTF-16LE"),
        ("utf-16-be", "札幌 Köln", "UTF-16BE"),
        ("utf-32", "札幌 Köln", "UTF-32"),
    ],
)
def test_an_encoding_is_found_and_named(tmp_path, codec, names, said):
    text = "name,value\n" + "".join(f"{name},1.5\n" for name in names.split())
    (tmp_path / "a.csv").write_bytes(text.encode(codec))
    log = []
    assert read_text(tmp_path / "a.csv", Progress(info=log.append, warn=log.append)) == text
    assert f"read as {said}." in log[0]


def test_a_stray_byte_does_not_spoil_utf_8(tmp_path):
    (tmp_path / "a.csv").write_bytes("東京,Köln,".encode() + "Orléans".encode("cp1252"))
    assert read_text(tmp_path / "a.csv") == "東京,Köln,Orléans"


def test_a_file_that_is_no_text_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(NetKrigError, match="not a text file"):
        read_text(tmp_path / "a.csv")


HEADER = "id,cases,pop\n"
BODY = "A,1,100\nB,2,250\nC,4,300\n"


@pytest.mark.parametrize(
    "text",
    [
        f"Year,2024\n{HEADER}{BODY}",
        f"Survey,,2024\n{HEADER}{BODY}",
        '"統計名：","国勢調査"\n"表番号：","1"\n' * 9 + f"\n{HEADER}{BODY}",
        f",Counts,Counts\n{HEADER}{BODY}",
        f"{HEADER},人,人\n{BODY}",
        f"{HEADER}全国,7,650\n{BODY}",
        f"{HEADER}{BODY},7,650\n",
        f"{HEADER}{BODY}Total,7,650\nMean,2.33,216.7\n\nCounted in May.\n",
        f"{HEADER}{BODY}Source: offices of health, labour, trade, and welfare\n",
        f"{HEADER}{BODY}{HEADER}※速報値\n",
        f"Cases, by area, 2024\n{HEADER}{BODY}".replace(",", ";").replace("; ", ", "),
        f"{HEADER}{BODY}".replace(",", "   "),
        f'"sep=^"\n{HEADER}{BODY}'.replace(",", "^"),
    ],
)
def test_the_data_are_found_within_their_margins(text):
    names, rows = parse_table(text)
    assert names == ["id", "cases", "pop"]
    assert rows == [line.split(",") for line in BODY.split()]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}{BODY}Total,3,120\n",
        f"{HEADER}Source du Nil,3,120\n{BODY}",
        f"{HEADER}Z,NA,NA\n{BODY}D,,\n",
        "id,2019,2020\nA,2001,1990\nB,5,7\n",
        "from,to\nA,B\nB,C\n",
        "road,maxspeed,oneway\na,walk,no\nb,50;30,yes\nc,50,no\nd,30,no\n",
        "area\nNorth side\nSouth side\n",
    ],
)
def test_data_that_resemble_margins_are_kept(text):
    names, rows = parse_table(text)
    assert [names, *rows] == [line.split(",") for line in text.splitlines()]


def test_a_file_without_a_header_keeps_its_first_row():
    assert parse_table("1.5,2\n3.5,4\n") == (["field_1", "field_2"], [["1.5", "2"], ["3.5", "4"]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'{HEADER}A,1,"100\n{BODY}', "Line 2 cannot"),
        ("a,b\n1.5,2,5\n1.5,3,5\n", "Line 2 has more"),
    ],
)
def test_rows_that_cannot_be_told_apart_are_refused(text, cause):
    with pytest.raises(NetKrigError, match=cause):
        parse_table(text)


@pytest.mark.parametrize(
    ("values", "counted", "mark", "expected"),
    [
        (["5,382", "12"], "events", "", [5382, 12]),
        (["5.382", "1.308"], "people", ".", [5382, 1308]),
        (["5.382", "987"], "events", ".", [5382, 987]),
        (["5.382", "12"], "events", ",", [5382, 12]),
        (["5.382", "12"], "events", ".", [5.382, 12]),
        (["5,382", "12"], "events", ",", [5.382, 12]),
        (["5.382", "0.125"], "people", "", [5.382, 0.125]),
        (["5.000", "12.000"], "people", ".", [5, 12]),
        (["396,000"], "", ".", [396_000]),
        (["4,512"], "", ",", [4.512]),
        (["(4.5)", "3-", "2", "X", "#DIV/0!"], "", "", [-4.5, -3, 2, NAN, NAN]),
    ],
)
def test_what_is_counted_and_the_other_columns_settle_a_mark(values, counted, mark, expected):
    found = parse_numbers(values, counted=counted, usual_mark=lambda: mark)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "pair",
    [
        ("Längengrad", "Breitengrad"),
        ("decimalLongitude", "decimalLatitude"),
        ("Longitude (°E)", "Latitude (°N)"),
        ("stop_lon", "stop_lat"),
        ("事業所経度", "事業所緯度"),
        ("경도", "위도"),
        ("Долгота", "Широта"),
        ("POINT_X", "POINT_Y"),
        ("Ｘ座標", "Ｙ座標"),
        ("Rechtswert", "Hochwert"),
    ],
)
def test_coordinate_columns_are_found_by_name(pair):
    assert find_axes(["id", pair[1], pair[0], "price_x", "price_y"])[:2] == pair


def test_no_pair_is_picked_among_equals_or_made_up():
    assert find_axes(["from_lon", "from_lat", "to_lon", "to_lat"]) is None
    assert find_axes(["price_x", "price_y", "long_term", "lat"]) is None


@pytest.mark.parametrize(
    ("text", "degrees"),
    [("50,931", 50.931), ("35°30'36\"", 35.51), ("35度30分36秒", 35.51), ("70.5 W", -70.5)],
)
def test_degrees_as_people_write_them(text, degrees):
    assert as_degrees(text) == pytest.approx(degrees)


def test_speeds_as_openstreetmap_has_them():
    speeds = {
        "50": 50,
        "7,5": 7.5,
        "30 mph": 48.28,
        "10 knots": 18.52,
        "60 km/h": 60,
        "walk": 4.8,
        "none": 130,
        "DE:urban": 50,
        "RU:rural": 90,
        "DE:zone:30": 30,
        "GB:nsl_single": 96.56,
        "50;30": 30,
        "['40', '60']": 40,
        **dict.fromkeys(["0", "signals", "XX:urban", "None", None], NAN),
    }
    said = []
    found = parse_speeds(list(speeds), Progress(warn=said.append))
    np.testing.assert_allclose(found, list(speeds.values()), rtol=1e-4)
    assert said[0].startswith("2 lines")
    with pytest.raises(NetKrigError, match="not a speed"):
        parse_speeds(["High Street"], Progress())


def test_directions_as_openstreetmap_has_them():
    ways = {"yes": 1, "F": 1, "-1": -1, "T": -1, "B": 0, "alternating": 0, None: 0}
    ways.update({"reversible": 0, "yes;no": 0, "yse": 0})
    said = []
    assert parse_directions(list(ways), Progress(warn=said.append)).tolist() == list(ways.values())
    assert said[0].startswith("3 lines")
    assert parse_directions(["t", "f"], Progress()).tolist() == [1, 0]
