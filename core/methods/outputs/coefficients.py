"""Local coefficients, at the observations and as a map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.executor import Lazy
from ...base.grid import TILE_SIDE
from ...base.language import Phrase
from ...base.progress import Progress
from ...models.common.coefficients import LocalCoefficients
from ...models.common.model import Model
from ...models.common.places import Places
from ...tables.options import LayerOutput, MapOutput
from ...tables.outputs import Annotated, Map, Piece
from ...tables.table import Table
from ..inputs.observations import Observations
from ..inputs.sizes import claim_layer
from ..inputs.targets import RasterSettings, Targets, read_raster_targets
from .predictions import places_at

CHUNK = 512


class CoefficientSettings(RasterSettings):
    output_coefficients: bool = LayerOutput(
        Phrase("Local coefficients"),
        Phrase("The observations with each coefficient (b_), its standard error (se_) and t (t_)."),
        "geometries",
    )
    output_coefficient_map: bool = MapOutput(
        Phrase("Map of the coefficients"),
        Phrase("The same as bands of a GeoTIFF. With times, at the last observed one."),
        usual=False,
    )


def claim_coefficients(settings: CoefficientSettings, table: Table, rows: int, count: int) -> None:
    """The memory for the layer of so many coefficients, each of which has three fields."""
    if settings.output_coefficients:
        claim_layer("output_coefficients", table, rows, 3 * count)


def coefficients_at(model: Model, places: Places, progress: Progress) -> LocalCoefficients:
    """At any number of places, with bounded memory."""
    parts = [model.coefficients(chunk) for chunk in progress.each(places.chunks(CHUNK))]
    estimates = np.concatenate([part.estimates for part in parts])
    errors = np.concatenate([part.errors for part in parts])
    return replace(parts[0], estimates=estimates, errors=errors)


def coefficient_outputs(
    settings: CoefficientSettings,
    model: Model,
    at_observations: LocalCoefficients,
    observations: Observations,
    copies: Observations | None,
    targets: Targets,
    progress: Progress,
) -> dict[str, Any]:
    """The layer and, if it was asked for, the map."""
    table = observations.table
    layer = Annotated(table, at_observations.columns(), observations.rows)
    if copies is not None:
        layer = _with_copies(layer, coefficients_at(model, copies.places, progress.still()), copies)
    if not settings.output_coefficient_map:
        return {"output_coefficients": layer}
    raster = read_raster_targets(settings, observations.places.xy, targets.mask, table.workspace)
    last = None if observations.clock is None else observations.places.extra["time"].max()
    described = places_at(targets.covariates, last)
    tiles = raster.grid.tiles(TILE_SIDE)
    tasks = Lazy(lambda tile: described(raster.centres(tile)), tiles)

    def pieces() -> Iterator[Piece]:
        found = table.workspace.executor.map(_bands, model, tasks, progress)
        for number, bands in enumerate(found):
            yield Piece(tiles[number], bands)

    names = list(replace(at_observations, more={}).columns())
    return {
        "output_coefficients": layer,
        "output_coefficient_map": Map(raster.grid, names, pieces()),
    }


def _with_copies(layer: Annotated, at_copies: LocalCoefficients, copies: Observations) -> Annotated:
    """A row that only copies another's value was not fitted, but has coefficients at its place."""
    rows = np.append(layer.rows, copies.rows)
    order = np.argsort(rows, kind="stable")
    added = at_copies.columns()
    lacking = np.full(len(copies.rows), np.nan)
    columns = {
        name: np.append(column, added.get(name, lacking))[order]
        for name, column in layer.columns.items()
    }
    return Annotated(layer.table, columns, rows[order])


def _bands(model: Model, places: Places) -> list[Array]:
    return list(model.coefficients(places).columns().values())
