"""Which columns of a table of trips or flows hold the origin, the destination and the flow."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, Callable

from ..arrays import Array
from .axes import BESIDE_X_AND_Y, Axes, axis_pairs, name_words
from .labels import join_keys, to_labels

ORIGIN, DESTINATION = range(2)
WORDS = (
    "origin origins orig ori org o from start starting begin source src pickup pick pu departure "
    "depart dep board boarding home residence h i origen origine origem von",
    "destination destinations dest des dst d to end ending finish target sink dropoff drop do "
    "arrival arrive arr alight alighting work workplace w j destino nach ziel",
)
END_OF_WORD = {word: end for end, words in enumerate(WORDS) for word in words.split()}
# 元 and 先 decide whatever comes before them, as in 転入元 and 転出先.
JAPANESE = (
    ("[一-鿿]*元", "[一-鿿]*先"),
    (
        "出発|発生|発|起点|始点|開始|乗車|貸出|常住|居住|自宅|移動前|転出|前住",
        "到着|集中|着|終点|終了|降車|返却|目的(?=地)|従業|通学(?=地)|勤務|移動後|転入|現住",
    ),
)
# Words that are written as one with an end, as in startlat, ox and fromid.
JOINED = "longitude|latitude|long|lon|lng|lat|x|y|id|code|zone|taz|node|station"
ANY_END = "|".join(END_OF_WORD)
END_FIRST = re.compile(f"({ANY_END})({JOINED})")
END_LAST = re.compile(f"(lon|lng|lat|x|y)({ANY_END})")
# What a place may be called beside x and y.
PLACE = re.compile(r"\b(station|stop|location|loc|place|node|zone|up|off)\b|[地点駅]")

FLOW = re.compile(
    r"\b(n|flows?|trips?|counts?|cnt|num|number|freq|frequency|total|all|volume|vol|demand|value"
    r"|weight|size|commuters|workers|jobs|migrants|movers|moves|people|persons|passengers|pax"
    r"|journeys|rides|riders|ridership|vehicles|[tf]ij|s 000)\b"
    r"|トリップ|フロー|[人者件台回総]数|人員|[通動送]量|合計|od ?量"
)
PERIOD = re.compile(
    r"\b(years?|yr|fy|month|date|day|weekday|week|hour|quarter|period|wave|createdate)\b"
    r"|年|月|日付|曜日|時間帯|時点"
)
# Numbers of these kinds are no flows, whatever else their names say.
MEASURE = re.compile(
    r"\b(f?id|objectid|index|unnamed|code|geoid|fips|dist|distance|dij|km|miles?|length|cost|fare"
    r"|time|duration|tripduration|minutes|mins?|seconds|speed|share|rate|pct|percent|moe|age|sex"
    r"|mode|purpose|lon|lng|longitude|lat|latitude|x|y)\b"
    r"|コード|番号|距離|時間|時刻|費用|運賃|割合|率|年齢|性別|手段|目的|経度|緯度"
)
SAMPLE_ROWS = 5000


def spaced(name: str) -> str:
    """A name as words in lower case, with any Japanese for an end as origin or destination."""
    name = re.sub("(?<=[A-Z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    name = re.sub("(?<=[A-Za-z])(?=[^ -~À-ɏ])|(?<=[^ -~À-ɏ])(?=[A-Za-z])", " ", name)
    for origin, destination in JAPANESE:
        name = re.sub(destination, " destination ", re.sub(origin, " origin ", name))
    words: list[str] = []
    for word in name_words(name):
        joined = None if word in END_OF_WORD else END_FIRST.fullmatch(word)
        joined = joined or END_LAST.fullmatch(word)
        words += joined.groups() if joined else [word]
    return " ".join(words)


def end_named(name: str) -> int | None:
    """``ORIGIN`` or ``DESTINATION``, by the first word that names one. A letter counts last."""
    words = sorted(spaced(name).split(), key=lambda word: len(word) == 1)
    return next((END_OF_WORD[word] for word in words if word in END_OF_WORD), None)


def is_flow_name(name: str) -> bool:
    """Such as n, trips_2020 or 通勤者数, but not trip_distance."""
    words = " ".join(name_words(name))
    return bool(FLOW.search(words)) and not MEASURE.search(words)


def is_period_name(name: str) -> bool:
    """Such as year or 年度, but not trips_per_day."""
    return bool(PERIOD.search(" ".join(name_words(name)))) and not is_flow_name(name)


def is_measure_name(name: str) -> bool:
    """Of a key, a class, a cost or a coordinate."""
    return bool(MEASURE.search(" ".join(name_words(name))))


def find_end_axes(names: Sequence[str]) -> tuple[Axes, Axes] | None:
    """The coordinate columns of the origin and of the destination, if the names leave no doubt."""
    original = {spaced(name): name for name in reversed(names)}
    for kind, pairs in axis_pairs(list(original)).items():
        rests = [rest for rest in pairs if kind != "plain" or _suits_x_and_y(rest)]
        if ends := _two_ends(rests):
            first, last = (Axes(original[pairs[r][0]], original[pairs[r][1]], kind) for r in ends)
            return first, last
    return None


def find_end_ids(
    names: Sequence[str],
    values: Callable[[str], Sequence[Any]],
    known: Array,
    chosen: tuple[str, str] = ("", ""),
    *,
    by_name_alone: bool = False,
) -> tuple[str, str] | None:
    """The two columns that hold the ``known`` ids: as chosen, else by name, else in their order."""
    keys = set(join_keys(known))
    others = [] if all(chosen) else [name for name in names if name not in chosen]
    shares = {name: _share_known(values(name), keys) for name in others if name != "fid"}
    holding = [name for name, share in shares.items() if share and not is_period_name(name)]
    found = list(chosen)
    best = max((shares[name] for name in holding), default=0)
    likely = [name for name in holding if shares[name] >= best / 2 and not is_flow_name(name)]
    # "Zone to leave" and "zone to enter" say nothing.
    are_alike = len(likely) > 1 and len(set(map(end_named, likely))) == 1
    for end in () if are_alike else (ORIGIN, DESTINATION):
        named = [name for name in holding if end_named(name) == end]
        if named and not found[end]:
            found[end] = max(named, key=lambda name: (name in likely, shares[name]))
    unnamed = [] if by_name_alone else [name for name in holding if name not in found]
    unnamed.sort(key=lambda name: (is_row_number(values(name)), name not in likely))
    origin, destination = (name or (unnamed.pop(0) if unnamed else "") for name in found)
    return (origin, destination) if origin and destination else None


def _share_known(values: Sequence[Any], keys: set[str]) -> float:
    sample = join_keys(to_labels(values[:: 1 + len(values) // SAMPLE_ROWS]))
    return sum(key in keys for key in sample) / len(sample)


def is_row_number(values: Sequence[Any]) -> bool:
    """Whether a column just counts the rows, from 0 or from 1."""
    labels = to_labels(values[:SAMPLE_ROWS]).tolist()
    return any(labels == [str(n + first) for n in range(len(labels))] for first in (0, 1))


def _without_ends(rest: str) -> str:
    return " ".join(w for w in rest.split() if w not in END_OF_WORD and w not in ("up", "off"))


def _suits_x_and_y(rest: str) -> bool:
    return bool(BESIDE_X_AND_Y.fullmatch(PLACE.sub("", _without_ends(rest))))


def _two_ends(rests: Sequence[str]) -> tuple[str, str] | None:
    """Of what is left of the pairs' names: start and end, else nothing and end, else 1 and 2."""
    origins, destinations = ([r for r in rests if end_named(r) == e] for e in (ORIGIN, DESTINATION))
    if origins or destinations:
        # A stop is the end of a trip only where no other is named: from_stop is its origin.
        destinations = destinations or [r for r in rests if "stop" in r and r not in origins]
        bare = [rest for rest in rests if not rest]
        pairs = [(first, last) for first in origins or bare for last in destinations or bare]
        alike = [pair for pair in pairs if _without_ends(pair[0]) == _without_ends(pair[1])]
        plainest = [pair for pair in alike if not _without_ends(pair[0])]
        found = plainest or alike or pairs
        return found[0] if len(found) == 1 else None
    in_order = sorted(rests)
    is_numbered = in_order in (["0", "1"], ["1", "2"], ["a", "b"])
    return (in_order[0], in_order[1]) if is_numbered else None
