"""The land price file of the National Land Numerical Information, L01, made tidy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.parsing.labels import join_keys
from ..base.progress import Progress
from ..tables.options import Layer, LayerOutput
from ..tables.outputs import Features
from ..tables.table import POINTS, Table
from ..tables.workspace import Workspace
from .method import Figure, Method, Reporting, Result

FIRST_YEAR = 1983
# For each edition that we have seen: its number of columns, and the number of each that we use.
EDITIONS = {
    2023: {
        "count": 141,
        "year": 5,
        "use": 1,
        "serial": 2,
        "city_code": 22,
        "city": 23,
        "price": 6,
        "lot_area_m2": 26,
        "road_width_m": 41,
        "station": 48,
        "station_dist_m": 49,
        "zoning": 50,
        "bcr_pct": 56,
        "far_pct": 57,
        "history": 61,
    },
    2025: {
        "count": 146,
        "year": 7,
        "use": 2,
        "serial": 3,
        "city_code": 1,
        "city": 24,
        "price": 8,
        "lot_area_m2": 27,
        "road_width_m": 42,
        "station": 48,
        "station_dist_m": 50,
        "zoning": 51,
        "bcr_pct": 57,
        "far_pct": 58,
        "history": 62,
    },
}
TEXTS = ("city_code", "city", "station", "zoning")
NUMBERS = ("price", "lot_area_m2", "road_width_m", "station_dist_m", "bcr_pct", "far_pct")
USES = {"0": "residential", "5": "commercial", "9": "industrial"}


class Settings(Reporting):
    """Of ``landprices``."""

    input: Table = Layer(
        Phrase("L01 file"), Phrase("The shapefile, such as L01-25_13.shp."), "points", required=True
    )
    output: bool = LayerOutput(
        Phrase("Sites"), Phrase("With this edition's price and attributes."), "points"
    )
    output_panel: bool = LayerOutput(
        Phrase("Yearly panel"), Phrase("The same, with each year's price."), "points"
    )


@dataclass(frozen=True)
class LandPrices(Result):
    """The sites of one edition, and their past."""

    title: str
    sites: int
    prices: int


def run(settings: Settings, workspace: Workspace, progress: Progress) -> LandPrices:
    """Name the columns, and turn the price history into a row for each site and year."""
    table = settings.input
    xy = table.points()
    year = _edition(table)
    field = {name: _field(number) for name, number in EDITIONS[year].items()}
    years = np.arange(FIRST_YEAR, year + 1)
    numbers = EDITIONS[year]["history"] + np.arange(len(years))
    history = np.column_stack([table.numbers(_field(number)) for number in progress.each(numbers)])
    parts = [table.labels(field[name]) for name in ("city_code", "use", "serial")]
    columns = {
        "site_id": np.array(["-".join(map(str, row)) for row in zip(*parts)], dtype=object),
        "land_use": np.array(
            [USES.get(code, "other") for code in join_keys(parts[1])], dtype=object
        ),
        **{name: table.labels(field[name]) for name in TEXTS},
        **{name: table.numbers(field[name]) for name in NUMBERS},
    }
    if not np.array_equal(history[:, -1], columns["price"]):
        raise _unknown(table)
    site, when = np.nonzero(history > 0)
    panel = {name: each[site] for name, each in columns.items()}
    panel.update(year=years[when], price=history[site, when])
    outputs = {
        "output": Features(columns, POINTS, xy),
        "output_panel": Features(panel, POINTS, xy[site]),
    }
    title = tr("Land prices of {year}", year=year)
    return LandPrices({"year": year}, outputs, title, len(xy), len(site))


def _field(number: int) -> str:
    return f"L01_{number:03}"


def _edition(table: Table) -> int:
    count = sum(name.startswith("L01_") for name in table.field_names)
    for year, layout in EDITIONS.items():
        if count == layout["count"] and set(table.labels(_field(layout["year"]))) == {str(year)}:
            return year
    raise _unknown(table)


def _unknown(table: Table) -> NetKrigError:
    return NetKrigError(
        tr(
            'Layer "{layer}" is not an L01 file of a known edition ({years}). Its columns are not '
            "guessed: choose them yourself in Krige, or as a field for each year in Forecast.",
            layer=table.name,
            years=", ".join(map(str, EDITIONS)),
        )
    )


METHOD = Method(Settings, run, {"year": Figure(Phrase("Edition"))})
