"""The land price file of the National Land Numerical Information, L01, made tidy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import join_keys
from ...layers import styles
from ...layers.source import Source
from ...layers.writing import Geometries
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.form import POINTS, Form
from ..shared.job import Job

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


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Turns the official land price file (地価公示, L01) as downloaded into sites with "
                "named fields, for Krige, and a panel with a row for each site and year, for the "
                "space-time tools. Prices are yen per m²."
            ),
            tr(
                "The columns are numbered differently in each edition. Those of 2023 and 2025 are "
                "known; any other is refused. The panel holds the past of today's sites only."
            ),
        ]

    def declare(self, form: Form) -> None:
        form.layer(
            "INPUT",
            tr("L01 file"),
            tr("The shapefile, such as L01-25_13.shp."),
            [POINTS],
            required=True,
        )
        form.vector_output(
            "OUTPUT", tr("Sites"), tr("With this edition's price and attributes."), POINTS
        )
        form.vector_output(
            "OUTPUT_PANEL", tr("Yearly panel"), tr("The same, with each year's price."), POINTS
        )
        form.report()
        form.result("YEAR", tr("Edition"))

    def execute(self, job: Job) -> dict[str, Any]:
        source = job.source("INPUT")
        xy = source.points()
        year = _edition(source)
        field = {name: _field(number) for name, number in EDITIONS[year].items()}
        years = np.arange(FIRST_YEAR, year + 1)
        history = np.column_stack(
            [
                source.numbers(_field(EDITIONS[year]["history"] + n))
                for n in job.progress.part(0, 0.7).each(range(len(years)))
            ]
        )
        parts = [source.labels(field[name]) for name in ("city_code", "use", "serial")]
        columns = {
            "site_id": np.array(["-".join(map(str, row)) for row in zip(*parts)], dtype=object),
            "land_use": np.array(
                [USES.get(code, "other") for code in join_keys(parts[1])], dtype=object
            ),
            **{name: source.labels(field[name]) for name in TEXTS},
            **{name: source.numbers(field[name]) for name in NUMBERS},
        }
        if not np.array_equal(history[:, -1], columns["price"]):
            raise _unknown(source)
        style = styles.graduated("price")
        title = tr("Land prices of {year}", year=year)
        job.outputs.table("OUTPUT", columns, Geometries.points(xy), title, style)
        site, when = np.nonzero(history > 0)
        panel = {
            **{name: each[site] for name, each in columns.items()},
            "year": years[when],
            "price": history[site, when],
        }
        job.outputs.table(
            "OUTPUT_PANEL", panel, Geometries.points(xy[site]), tr("Yearly panel"), style
        )
        report = Report(title, "「国土数値情報（地価公示データ）」（国土交通省）を加工して作成")
        report.verdict(
            tr("{sites:,} sites have {prices:,} yearly prices.", sites=len(xy), prices=len(site))
        )
        job.write_report(report)
        return {"YEAR": year}


def _field(number: int) -> str:
    return f"L01_{number:03}"


def _edition(source: Source) -> int:
    count = sum(name.startswith("L01_") for name in source.fields.names())
    for year, layout in EDITIONS.items():
        if count == layout["count"] and set(source.labels(_field(layout["year"]))) == {str(year)}:
            return year
    raise _unknown(source)


def _unknown(source: Source) -> NetKrigError:
    return NetKrigError(
        tr(
            'Layer "{layer}" is not an L01 file of a known edition ({years}). Its columns are not '
            "guessed: choose them yourself in Krige, or as a field for each year in Forecast.",
            layer=source.name,
            years=", ".join(map(str, EDITIONS)),
        )
    )
