"""The land price files of the National Land Numerical Information, L01 and L02, made tidy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..tables.options import Layer, LayerOutput
from ..tables.outputs import Features
from ..tables.table import POINTS, Table
from ..tables.workspace import Workspace
from .inputs.land_price_columns import (
    CODES,
    FIRST_YEAR,
    NUMBERS,
    TEXTS,
    Columns,
    Edition,
    recognise,
)
from .method import Figure, Method, Reporting, Result

USES = {0: "residential", 5: "commercial", 9: "industrial"}
# L02 prices woodland by 10 ares.
WOODLAND = 20
WOODLAND_M2 = 1000
# Editions up to this one come without a .prj file.
LAST_WITHOUT_CRS = 2014
FIELDS = ("site_id", "land_use", "city_code", *TEXTS, "price", *NUMBERS)


class Settings(Reporting):
    """Of ``landprices``."""

    input: Table = Layer(
        Phrase("L01 or L02 file"),
        Phrase("The shapefile or GeoJSON file, such as L01-25_13.shp."),
        "points",
        required=True,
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
    survey: str
    sites: int
    prices: int
    reading: list[str]
    """Sentences on how the file was recognised and checked."""
    sources: dict[str, str]
    """The columns that each field was taken from; empty where there is none."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> LandPrices:
    """Name the columns, and turn the price history into a row for each site and year."""
    columns = Columns(settings.input)
    edition = recognise(columns)
    xy = _places(settings.input, edition, workspace)
    progress.info(_recognition(columns, edition))
    sources = _sources(columns, edition)
    taken = ", ".join(f"{field} = {source}" for field, source in sources.items() if source)
    progress.info(tr("Columns taken: {columns}.", columns=taken))
    if lacking := [field for field in FIELDS[1:] if not sources[field]]:
        workspace.warn(
            tr(
                "No column could be established for {fields}. These fields are left empty.",
                fields=", ".join(lacking),
            )
        )
    history, check = _prices(columns, edition, workspace)
    progress.info(check)
    fields = _fields(columns, edition, history[:, -1])
    site, when = np.nonzero(history > 0)
    panel = {name: each[site] for name, each in fields.items()}
    panel.update(year=edition.year + 1 - history.shape[1] + when, price=history[site, when])
    outputs = {
        "output": Features(fields, POINTS, xy),
        "output_panel": Features(panel, POINTS, xy[site]),
    }
    return LandPrices(
        {"year": edition.year},
        outputs,
        title=tr("Land prices of {year}", year=edition.year),
        survey=columns.survey,
        sites=len(xy),
        prices=len(site),
        reading=[_recognition(columns, edition), check],
        sources=sources,
    )


def _places(table: Table, edition: Edition, workspace: Workspace) -> Array:
    if not table.crs.is_known and edition.year <= LAST_WITHOUT_CRS:
        table.crs = table.crs.named("EPSG:4612")
        workspace.warn(tr("The file names no CRS. It was read as JGD2000 (EPSG:4612)."))
    return table.points()


def _recognition(columns: Columns, edition: Edition) -> str:
    if edition.has_known_layout:
        return tr(
            "Read as {survey} of {year}, in a known layout.",
            survey=columns.survey,
            year=edition.year,
        )
    return tr(
        "Read as {survey} of {year}. Its layout is not a known one, so the columns were found by "
        "their contents.",
        survey=columns.survey,
        year=edition.year,
    )


def _sources(columns: Columns, edition: Edition) -> dict[str, str]:
    names = {role: columns.names.get(column, "") for role, column in edition.roles.items()}
    names["land_use"] = names.get("use", "")
    if all(role in names for role in CODES):
        names["site_id"] = " + ".join(names[role] for role in ("city_code", "use", "serial"))
    sources = {field: names.get(field, "") for field in FIELDS}
    if history := edition.history:
        span = [f"{columns.survey}_{column:03}" for column in (history[0], history[-1])]
        sources[f"price {FIRST_YEAR}–{edition.year}"] = "–".join(span)
    return sources


def _prices(columns: Columns, edition: Edition, workspace: Workspace) -> tuple[Array, str]:
    """(sites, years) in yen per m², ending with this edition's; and how they were checked."""
    price = columns.numbers(edition.roles["price"])
    history = np.column_stack([*map(columns.numbers, edition.history[:-1]), price])
    if edition.history:
        agreeing = int(np.sum(columns.numbers(edition.history[-1]) == price))
        check = tr(
            "The price equals the last of the history at {agreeing:,} of {count:,} sites.",
            agreeing=agreeing,
            count=len(price),
        )
        if agreeing < len(price):
            workspace.warn(check)
    else:
        check = tr("The file has no price history to check against, so the panel has one year.")
        if not edition.has_known_layout:
            workspace.warn(check)
    is_woodland = columns.numbers(edition.roles.get("use", 0)) == WOODLAND
    if columns.survey == "L02" and is_woodland.any():
        history[is_woodland] /= WOODLAND_M2
        workspace.warn(
            tr(
                "{count:,} woodland sites are priced by 10 ares. Their prices were divided by "
                "1,000, to yen per m².",
                count=int(is_woodland.sum()),
            )
        )
    return history, check


def _fields(columns: Columns, edition: Edition, price: Array) -> dict[str, Array]:
    def numbers(role: str) -> Array:
        return columns.numbers(edition.roles.get(role, 0))

    def codes(role: str, digits: int) -> list[str | None]:
        return [f"{code:0{digits}.0f}" if np.isfinite(code) else None for code in numbers(role)]

    def texts(role: str) -> Array:
        if role not in edition.roles:
            return np.full(len(price), None, dtype=object)
        return columns.table.labels(columns.names[edition.roles[role]])

    cities = codes("city_code", 5)
    parts = zip(cities, codes("use", 3), codes("serial", 3))
    ids = [
        str(row) if None in part else "-".join(map(str, part)) for row, part in enumerate(parts, 1)
    ]
    uses = [USES.get(code, "other") if np.isfinite(code) else None for code in numbers("use")]
    return {
        "site_id": np.array(ids, dtype=object),
        "land_use": np.array(uses, dtype=object),
        "city_code": np.array(cities, dtype=object),
        **{role: texts(role) for role in TEXTS},
        "price": price,
        **{role: numbers(role) for role in NUMBERS},
    }


METHOD = Method(Settings, run, {"year": Figure(Phrase("Edition"))})
