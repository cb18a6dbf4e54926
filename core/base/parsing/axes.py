"""The names that coordinate columns go by, and degrees as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from .numbers import tidy

LONGITUDE = (
    "longitude lon lng long longitud longitudine longitudinea längengrad laengengrad lengtegraad "
    "längdgrad lengdegrad længdegrad pituusaste boylam bujur hosszúság долгота довгота "
    "経度 東経 经度 經度 东经 경도 ลองจิจูด"
)
LATITUDE = (
    "latitude lat latitud latitudine latitudinea breitengrad breedtegraad breddgrad breddegrad "
    "leveysaste enlem lintang szélesség широта 緯度 北緯 纬度 北纬 위도 ละติจูด"
)
# These also mean length and width.
LENGTH = "länge laenge lengte długość délka dĺžka μήκος kinh الطول"
WIDTH = "breite breedte szerokość šířka šírka πλάτος vĩ العرض"
EAST = "x easting eastings east rechtswert ostwert rechts este xcoord coordx xcoor pointx utmx"
NORTH = "y northing northings north hochwert nordwert hoch norte ycoord coordy ycoor pointy utmy"
# All that may stand beside x and y, for a joined table has price_x and price_y too.
BESIDE_X_AND_Y = re.compile(
    r"(coord\w*|koord\w*|point|pos|position|centroid|geo|gps|utm|wgs|etrs|epsg|jgd|rd|lv|l|lambert"
    r"|m|ft|[0-9]+n?|座標|坐标|좌표|値| )*"
)
WIDE_WORDS = re.compile("(経度|東経|经度|經度|东经|경도|緯度|北緯|纬度|北纬|위도|座標|坐标|좌표)")
PART = r"([0-9]+(?:[.,][0-9]+)?)"
ANGLE = re.compile(
    rf"(?P<before>[nsew+-]|北緯|南緯|東経|西経)? ?{PART} ?(?:[°o度:d]|(?= [0-9])|(?=[nsew]$)|$) ?"
    rf"(?:{PART} ?[′'分:]? ?(?:{PART} ?(?:′′|''|[\"”秒])?)?)? ?(?P<after>[nsew])?"
)
NEGATIVE = {"-", "s", "w", "南緯", "西経"}


class Axes(NamedTuple):
    """The columns that run east and north."""

    x: str
    y: str
    kind: str
    """``degrees`` by their names, ``likely degrees``, or ``plain`` if the names do not tell."""


def find_axes(names: Sequence[str]) -> Axes | None:
    """A pair such as lon and lat, or site_lon and site_lat if there is only one such."""
    kinds = axis_pairs(names)
    kinds["plain"] = {
        rest: pair for rest, pair in kinds["plain"].items() if BESIDE_X_AND_Y.fullmatch(rest)
    }
    for kind, pairs in kinds.items():
        bare = [pair for rest, pair in pairs.items() if not rest]
        world = [pair for rest, pair in pairs.items() if re.search("wgs|世界", rest)]
        found = bare or world or list(pairs.values())
        if len(found) == 1:
            return Axes(*found[0], kind)
    return None


def axis_pairs(names: Sequence[str]) -> dict[str, dict[str, tuple[str, str]]]:
    """Every pair of columns, by the kind of ``Axes`` and then by the rest of their names."""
    return {
        "degrees": _pairs(names, LONGITUDE, LATITUDE),
        "plain": _pairs(names, EAST, NORTH),
        "likely degrees": _pairs(names, LENGTH, WIDTH),
    }


def as_degrees(value: Any) -> Any:
    """A float for text such as ``35,681``, ``35.68 N`` or ``35°40'52"``; anything else as it is."""
    match = ANGLE.fullmatch(tidy(value)) if isinstance(value, str) else None
    if match is None:
        return value
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:4] if part]
    if any(part >= 60 for part in parts[1:]):
        return value
    size = sum(part / 60**power for power, part in enumerate(parts))
    return -size if NEGATIVE & {match["before"], match["after"]} else size


def _pairs(names: Sequence[str], east: str, north: str) -> dict[str, tuple[str, str]]:
    """The columns whose names differ in these words alone, by the rest of their names."""
    xs = _with_one_of(names, east)
    ys = _with_one_of(names, north)
    return {rest: (name, ys[rest]) for rest, name in xs.items() if rest in ys}


def _with_one_of(names: Sequence[str], listing: str) -> dict[str, str]:
    known = set(_plain(listing).split())
    found: dict[str, str] = {}
    for name in names:
        words = name_words(name)
        if known.intersection(words):
            rest = [word for word in words if word not in known and word not in ("e", "n")]
            found.setdefault(" ".join(rest), name)
    return found


def name_words(name: str) -> list[str]:
    """The words and numbers in a column's name, in lower case."""
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", _plain(WIDE_WORDS.sub(r" \1 ", name)))


def _plain(text: str) -> str:
    """In lower case, without accents."""
    marked = unicodedata.normalize("NFD", text.lower())
    bare = "".join(each for each in marked if unicodedata.category(each) != "Mn")
    return unicodedata.normalize("NFC", bare)
