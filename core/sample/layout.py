"""The town's railways, stations and streets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.grid import Bounds

TOWN = Bounds(-10_000, -7000, 10_000, 7000)
STREET_SPACING = 500.0
VERTICES_BETWEEN_STATIONS = 6
LOOP_STATIONS = 12
# A railway swings to either side by this share of the way between two corners.
SWING = 0.04
# Street corners stray from the grid by up to so many metres in x and in y.
CORNER_SHIFT = 110
BLOCKS_BETWEEN_MAIN_ROADS = 7
ONE_WAY_SHARE = 0.08
# This share of all places scatters around stations, with this standard deviation in metres.
NEAR_STATION_SHARE = 0.75
STATION_SCATTER = 650


@dataclass(frozen=True)
class Layer:
    """The shapes of one map layer, in metres from the town's centre, and their attributes."""

    kind: str
    """points, lines or polygons."""
    shapes: Any
    columns: dict[str, Any]


def railways() -> tuple[Layer, Layer]:
    """A loop, a line through it and four branches; and one station row for each line."""
    turn = np.linspace(0, 2 * np.pi, LOOP_STATIONS * VERTICES_BETWEEN_STATIONS + 1)
    loop = np.column_stack([3200 * np.cos(turn), 2500 * np.sin(turn)]).round(2)
    stops = loop[::VERTICES_BETWEEN_STATIONS]
    routes = {
        "Loop": loop,
        "Main": _route([(-9300, 900), stops[6], (0, 0), stops[0], (9300, -700)], [5, 2, 2, 5]),
        "North-east": _route([stops[2], (8300, 6000)], [6]),
        "North-west": _route([stops[4], (-6500, 6200)], [5]),
        "South-west": _route([stops[8], (-8000, -5900)], [6]),
        "South": _route([stops[10], (4600, -6300)], [4]),
    }
    # A station that several lines share takes its name from the first.
    names = {(0.0, 0.0): "Central"}
    places = []
    columns: dict[str, list[str]] = {"station": [], "line": []}
    for line, route in routes.items():
        vertices = route[:-1] if line == "Loop" else route  # The loop ends where it began.
        for number, place in enumerate(vertices[::VERTICES_BETWEEN_STATIONS], start=1):
            name = names.setdefault(tuple(place), f"{line} {number}")
            places.append(place)
            columns["station"].append(name)
            columns["line"].append(line)
    lines = Layer("lines", list(routes.values()), {"line": list(routes)})
    return lines, Layer("points", np.array(places), columns)


def _route(corners: list[Any], stations: list[int]) -> Array:
    """Gentle curves from corner to corner, with so many stations on each."""
    points = [np.array(corners[:1], dtype=float)]
    for start, end, count in zip(corners, corners[1:], stations):
        share = np.linspace(0, 1, count * VERTICES_BETWEEN_STATIONS + 1)[1:, None]
        run = np.subtract(end, start)
        across = (-run[1], run[0])
        points.append(start + share * run + SWING * np.sin(2 * np.pi * share) * across)
    return np.vstack(points).round(2)


def streets(rng: np.random.Generator) -> Layer:
    """A crooked grid with fast main roads, some one-way streets, and a river with few bridges."""
    x = np.arange(TOWN.left, TOWN.right + 1, STREET_SPACING)
    y = np.arange(TOWN.bottom, TOWN.top + 1, STREET_SPACING)
    corners = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    inner = corners[1:-1, 1:-1]
    inner += rng.uniform(-CORNER_SHIFT, CORNER_SHIFT, inner.shape).round()
    river = 3 * len(x) // 4
    lines = []
    speeds = []
    one_way = []
    for i, j in np.ndindex(len(x), len(y)):
        for east, north in ((1, 0), (0, 1)):
            is_main = (j if east else i) % BLOCKS_BETWEEN_MAIN_ROADS == 0
            leaves_town = i + east == len(x) or j + north == len(y)
            lacks_bridge = east and i == river and not is_main
            if leaves_town or lacks_bridge:
                continue
            lines.append(corners[[i, i + east], [j, j + north]])
            speeds.append(50 if is_main else 25)
            one_way.append(int(not is_main and rng.random() < ONE_WAY_SHARE))
    return Layer("lines", lines, {"speed_kmh": speeds, "oneway": one_way})


def places_near(rng: np.random.Generator, stations: Array, count: int) -> Array:
    """Places in the town, most of them within a walk of a station: (count, 2), metres."""
    drawn = 3 * count  # More than enough, since some fall outside the town.
    lower_left = (TOWN.left, TOWN.bottom)
    upper_right = (TOWN.right, TOWN.top)
    centres = stations[rng.integers(len(stations), size=drawn)]
    near = centres + rng.normal(0, STATION_SCATTER, (drawn, 2))
    anywhere = rng.uniform(lower_left, upper_right, (drawn, 2))
    xy = np.where(rng.random((drawn, 1)) < NEAR_STATION_SHARE, near, anywhere)
    is_in_town = ((xy > lower_left) & (xy < upper_right)).all(axis=1)
    return xy[is_in_town][:count].round(1)
