"""Speeds, one-way rules and road classes, as OpenStreetMap and other sources write them."""

from __future__ import annotations

import math
import re
from collections import Counter

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..language import tr
from ..progress import Progress
from .numbers import MISSING, tidy

WALKING_SPEED = 4.8
# A road without a limit is driven at Germany's advisory speed.
UNLIMITED_SPEED = 130.0
MILE = 1.609344
UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": MILE, "knots": 1.852}
SPEED = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?) ?([a-z/]*)")
ZONE = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(?:zone:?)?([0-9]+)")
# The general limits for cars, in km/h, and the countries in which each holds.
LEGAL_LIMITS = {
    "urban": {50: "at ch cz de dk es fi fr gr hr hu it nl no pl pt ro se si sk ua", 60: "by ru"},
    "rural": {
        70: "se",
        80: "ch dk fi fr nl no",
        90: "by cz es gr hr hu it pl pt ro ru si sk ua",
        100: "at de",
    },
    "motorway": {
        110: "by ru",
        120: "ch es fi pt",
        130: "at cz de dk fr gr hr hu it nl ro si sk ua",
        140: "pl",
    },
    "bicycle_road": {30: "at de"},
}
BRITISH_MPH = {"nsl_restricted": 30, "urban": 30, "nsl_single": 60, "nsl_dual": 70, "motorway": 70}
NO_FIXED_SPEED = {"signals", "variable", "unknown", "national", "implicit", "default"}

DIRECTIONS = {
    **dict.fromkeys(["1", "1.0", "yes", "y", "true", "f", "ft", "forward"], 1),
    **dict.fromkeys(["-1", "-1.0", "t", "tf", "reverse", "backward"], -1),
    **dict.fromkeys(["0", "0.0", "no", "false", "b", "both", "alternating"], 0),
}
NO_FIXED_DIRECTION = {"reversible", "unknown", "n"}
# Without a oneway tag, these make a line one-way. A motorway_link must be tagged.
IMPLY_ONE_WAY = {"junction": {"roundabout", "circular"}, "highway": {"motorway"}}
TAG_LIST = re.compile(r"""\{?\s*["'][^"']+["']\s*(?:=>|:)""")
# The names of fields that hold a road's class, without their spaces and underscores, surest first.
CLASS_FIELDS = (
    *("highway", "fclass", "roadclass", "roadclassification", "roadcategory", "roadtype"),
    *("functionalclass", "funcclass", "fsystem", "frc", "rdclass", "streetclass", "mtfcc"),
    *(
        "道路種別",
        "道路分類",
        "道路区分",
        "道路種類",
        "道路種別コード",
        "rdctg",
        "n13003",
        "n01001",
    ),
    *("strassenklasse", "roadfunction", "class", "type"),
)


def names_road_class(field: str) -> bool:
    return _bare(field) in CLASS_FIELDS


def road_class_rank(field: str) -> int:
    return CLASS_FIELDS.index(_bare(field))


def _bare(field: str) -> str:
    return re.sub("[ _-]", "", tidy(field))


def parse_speeds(labels: Array, progress: Progress) -> Array:
    """km/h, with NaN for a speed that is empty, zero or unknown. Of several, the lowest counts."""
    counts = Counter(label for label in labels if label is not None)
    speeds = {label: _lowest_speed(label) for label in counts}
    unknown = [label for label in counts if math.isnan(speeds[label]) and not _is_empty(label)]
    if unknown and len(unknown) == len(counts) and not any(map(_is_speed_word, unknown)):
        raise NetKrigError(
            tr('"{value}" is not a speed. Choose a field in km/h.', value=unknown[0][:60])
        )
    if unknown:
        progress.warn(
            tr(
                '{count:,} lines have a speed that gives no number, such as "{value}".',
                count=sum(counts[label] for label in unknown),
                value=unknown[0][:60],
            )
        )
    if counts["none"]:
        progress.info(
            tr(
                "{count:,} lines have no speed limit and got {speed:g} km/h.",
                count=counts["none"],
                speed=UNLIMITED_SPEED,
            )
        )
    return np.array([speeds.get(label) or np.nan for label in labels], dtype=float)


def parse_directions(labels: Array, progress: Progress) -> Array:
    """1 for as drawn, −1 for against that, and 0 for both ways, as also for what is unknown."""
    counts = Counter(label for label in labels if label is not None and not _is_empty(label))
    if counts and counts.keys() <= {"t", "f"}:
        # PostgreSQL's booleans. Geofabrik's T and F are capitals, and come with B.
        progress.warn(tr('Directions "t" and "f" were read as true and false: one way, both ways.'))
        return np.array([int(label == "t") for label in labels])
    found = {label: {DIRECTIONS.get(part) for part in _parts(label)} for label in counts}
    known = {label: ways.pop() for label, ways in found.items() if ways in ({1}, {-1}, {0})}
    unknown = [label for label in counts if label not in known]
    words = {part for label in counts for part in _parts(label)}
    if unknown and not words & (DIRECTIONS.keys() | NO_FIXED_DIRECTION):
        raise NetKrigError(
            tr(
                '"{value}" is not a direction. Use 1 for as drawn, -1 for against that, and 0 for '
                "both ways.",
                value=unknown[0][:60],
            )
        )
    if unknown:
        progress.warn(
            tr(
                '{count:,} lines have no fixed or known direction, such as "{value}". They are '
                "open both ways.",
                count=sum(counts[label] for label in unknown),
                value=unknown[0][:60],
            )
        )
    return np.array([known.get(label, 0) for label in labels])


def holds_tags(labels: Array) -> bool:
    """Whether a column holds lists of tags, as hstore or JSON."""
    return bool(TAG_LIST.match(next(filter(None, labels), "")))


def tag_values(labels: Array, key: str) -> Array:
    """One key's values, from lists of tags as GDAL and PostgreSQL write them: hstore or JSON."""
    tag = re.compile(rf"""["']{key}["']\s*(?:=>|:)\s*["']([^"']*)""")
    found = (tag.search(label or "") for label in labels)
    return np.array([match and match[1] for match in found], dtype=object)


def imply_one_way(labels: Array, key: str) -> Array:
    """Whether each value of this key does. Of merged ways, all must."""
    implying = IMPLY_ONE_WAY[key]
    found = {label for label in set(labels) if label and set(_parts(label)) <= implying}
    return np.array([label in found for label in labels], dtype=bool)


def are_empty(labels: Array) -> Array:
    """Whether each label says nothing, as NULL and "nan" do."""
    stated = {label for label in set(labels) if label and not _is_empty(label)}
    return np.array([label not in stated for label in labels], dtype=bool)


def _is_empty(label: str) -> bool:
    return tidy(label) in MISSING


def _is_speed_word(label: str) -> bool:
    return tidy(label) in NO_FIXED_SPEED or bool(re.match("[a-z]{2}(-[a-z]+)?:", tidy(label)))


def _parts(label: str) -> list[str]:
    """The values of ``50;30``, of ``50|30`` by lane, or of a list that merged ways left."""
    text = tidy(label)
    marks = "[;|,]" if text.startswith("[") else "[;|]"
    return [part.strip("[]'\" ") for part in re.split(marks, text)]


def _lowest_speed(label: str) -> float:
    # A capital None is what Python writes for nothing.
    speeds = [] if label != "none" and _is_empty(label) else map(_speed, _parts(label))
    return min((speed for speed in speeds if math.isfinite(speed)), default=math.nan)


def _speed(text: str) -> float:
    if number := SPEED.fullmatch(text):
        return float(number[1].replace(",", ".")) * UNITS.get(number[2], math.nan)
    if zone := ZONE.fullmatch(text):
        return float(zone[2]) * (MILE if zone[1] in ("gb", "uk", "us") else 1)
    country, _, road = text.rpartition(":")
    if road in ("walk", "living_street"):
        return WALKING_SPEED if road == "walk" or country in ("de", "at") else 20.0
    if text == "none":
        return UNLIMITED_SPEED
    if country in ("gb", "uk"):
        return BRITISH_MPH.get(road, math.nan) * MILE
    limits = LEGAL_LIMITS.get(road, {})
    return next((limit for limit in limits if country in limits[limit].split()), math.nan)
