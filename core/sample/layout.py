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


@dataclass(frozen=True)
class Layer:
    kind: str
    """points, lines or polygons."""
    shapes: Any
    columns: dict[str, Any]


def railways() -> tuple[Layer, Layer]:
    """A loop, a line through it and four branches; and one station row for each line."""
    turn = np.linspace(0, 2 * np.pi, 12 * VERTICES_BETWEEN_STATIONS + 1)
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
    rows = [
        (line, number, place)
        for line, route in routes.items()
        for number, place in enumerate(
            route[: -1 if line == "Loop" else None : VERTICES_BETWEEN_STATIONS], 1
        )
    ]
    names = {(0.0, 0.0): "Central"}
    for line, number, place in rows:
        names.setdefault(tuple(place), f"{line} {number}")
    columns = {"station": [names[tuple(row[2])] for row in rows], "line": [row[0] for row in rows]}
    lines = Layer("lines", list(routes.values()), {"line": list(routes)})
    return lines, Layer("points", np.array([row[2] for row in rows]), columns)


def _route(corners: list[Any], stations: list[int]) -> Array:
    """Gentle curves from corner to corner, with so many stations on each."""
    points = [np.array(corners[:1], dtype=float)]
    for start, end, count in zip(corners, corners[1:], stations):
        share = np.linspace(0, 1, count * VERTICES_BETWEEN_STATIONS + 1)[1:, None]
        run = np.subtract(end, start)
        points.append(start + share * run + 0.04 * np.sin(2 * np.pi * share) * (-run[1], run[0]))
    return np.vstack(points).round(2)


def streets(rng: np.random.Generator) -> Layer:
    """A crooked grid with fast main roads, some one-way streets, and a river with few bridges."""
    x = np.arange(TOWN.left, TOWN.right + 1, STREET_SPACING)
    y = np.arange(TOWN.bottom, TOWN.top + 1, STREET_SPACING)
    corners = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    corners[1:-1, 1:-1] += rng.uniform(-110, 110, corners[1:-1, 1:-1].shape).round()
    river = 3 * len(x) // 4
    lines = []
    speeds = []
    one_way = []
    for i, j in np.ndindex(len(x), len(y)):
        for east, north in ((1, 0), (0, 1)):
            is_main = (j if east else i) % 7 == 0
            if i + east == len(x) or j + north == len(y) or (east and i == river and not is_main):
                continue
            lines.append(corners[[i, i + east], [j, j + north]])
            speeds.append(50 if is_main else 25)
            one_way.append(int(not is_main and rng.random() < 0.08))
    return Layer("lines", lines, {"speed_kmh": speeds, "oneway": one_way})


def places_near(rng: np.random.Generator, stations: Array, count: int) -> Array:
    """Places in the town, most of them within a walk of a station."""
    near = stations[rng.integers(len(stations), size=3 * count)] + rng.normal(
        0, 650, (3 * count, 2)
    )
    anywhere = rng.uniform(TOWN[:2], TOWN[2:], (3 * count, 2))
    xy = np.where(rng.random((3 * count, 1)) < 0.75, near, anywhere)
    return xy[((xy > TOWN[:2]) & (xy < TOWN[2:])).all(axis=1)][:count].round(1)
