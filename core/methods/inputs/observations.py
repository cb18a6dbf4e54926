"""The observations of any interpolation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Number
from ...base.progress import Progress
from ...base.settings import Settings
from ...models.common.clock import Clock
from ...models.common.places import Places, StationAccess
from ...models.common.training import Training, TrendSettings, without_copies
from ...tables.options import Column, Columns, Layer, Surfaces
from ...tables.surface import Surface
from ...tables.table import Table
from .coordinates import CoordinateSettings

Typical = Mapping[str, Any]
"""For each covariate that a model needs, its usual value: a float, or text for a category."""


def value_field(*, required: bool) -> Column:
    """It is optional where a field for each year may take its place."""
    help_ = Phrase("The number to map. Features where it is empty are skipped and counted.")
    return Column(Phrase("Value field"), help_, "input", required=required)


class SurfaceSettings(Settings):
    covariate_rasters: dict[str, Surface] | None = Surfaces(
        Phrase("Covariates from rasters"),
        Phrase(
            "The first band of each is a covariate, named after the layer. A raster with the name "
            "of a covariate field gives that covariate wherever there is no such field."
        ),
        advanced=True,
    )


class ValueSettings(SurfaceSettings):
    """A layer with values. The plain attributes are options only in the methods that offer them."""

    input: Table = Layer(
        Phrase("Observations"),
        Phrase(
            "Points with a measured value. A line, polygon or multipoint counts at its centroid."
        ),
        "geometries",
        required=True,
    )
    field: str = value_field(required=True)
    transform: str = "none"
    covariates: tuple[str, ...] = ()
    transform_value: float | None = None
    error_field: str = ""
    known_mean: float | None = None
    nugget: float | None = None


class ObservationSettings(CoordinateSettings, ValueSettings):
    transform: str = Choice(
        Phrase("Transform"),
        Phrase(
            "Choose log for prices, concentrations and other positive, skewed values. Predictions "
            "and intervals return to your units; standard errors and RMSE stay on the transformed "
            "scale. The indicator maps the probability of exceeding a threshold."
        ),
        {
            "none": Phrase("None"),
            "log": Phrase("Log"),
            "box_cox": Phrase("Box-Cox"),
            "normal_score": Phrase("Normal score"),
            "indicator": Phrase("Indicator"),
        },
    )
    covariates: tuple[str, ...] = Columns(
        Phrase("Covariates"),
        Phrase(
            "Fields that help to explain the value, such as lot area. Text is taken as categories. "
            "Targets need the same fields; on a raster they are held at their medians."
        ),
        "input",
    )
    transform_value: float | None = Number(
        Phrase("Box-Cox power or indicator threshold"),
        Phrase("Empty: the power is estimated, and the threshold is the median."),
        advanced=True,
        needs=["transform=box_cox", "transform=indicator"],
    )


class KnownErrorSettings(ObservationSettings):
    error_field: str = Column(
        Phrase("Known standard error of each observation"),
        Phrase(
            "Its square is added to the nugget, so that uncertain observations weigh less. It is "
            "on the transformed scale: with log, 0.1 means about 10%."
        ),
        "input",
        advanced=True,
    )
    known_mean: float | None = Number(
        Phrase("Known mean (simple kriging)"),
        Phrase("On the transformed scale. Empty: the mean, or the trend, is estimated."),
        advanced=True,
    )


@dataclass(frozen=True)
class Observations:
    """The usable rows of a table, as places with values."""

    table: Table
    field: str
    rows: Array
    """The features that are used; the places and values follow them."""
    places: Places
    values: Array
    trend: TrendSettings
    clock: Clock | None = None
    """With a clock, the places have the extra column ``time``."""

    @classmethod
    def of(
        cls, settings: ValueSettings, field: str, rows: Array, places: Places, values: Array
    ) -> Observations:
        """From complete rows. Unless the user holds a nugget, copies among them count once."""
        trend = TrendSettings(settings.transform, settings.transform_value, settings.known_mean)
        every = cls(settings.input, field, rows, places, values, trend)
        if settings.nugget:
            return every
        return every.take(without_copies(places, values, settings.input.workspace.progress))

    def take(self, kept: Array) -> Observations:
        return replace(
            self, rows=self.rows[kept], places=self.places.take(kept), values=self.values[kept]
        )

    def training(self, access: StationAccess | None, progress: Progress) -> Training:
        """Ready for a fit, with the distances to stations if there are any."""
        with self.table.blame(self.field):
            return Training.of(self.places, self.values, self.trend, access, progress)


def read_places(
    settings: ValueSettings, typical: Typical | None
) -> tuple[Places, dict[str, Array]]:
    """Of all features; and the columns that a usable one needs, by field.

    ``typical`` names the covariates of a saved model, and tells numbers from categories.
    """
    table = settings.input
    surfaces = settings.covariate_rasters or {}
    xy = table.points()
    covariates = {name: table.covariate(name) for name in settings.covariates}
    for name, usual in (typical or {}).items():
        if table.has(name) or name not in surfaces:
            covariates[name] = table.covariate(name, usual)
    for name, surface in surfaces.items():
        if name not in covariates:
            covariates[name] = surface.sample(xy)
    if not settings.error_field:
        return Places(xy, covariates), dict(covariates)
    errors = _known_errors(table, settings.error_field)
    return Places(xy, covariates, {"error": errors}), {**covariates, settings.error_field: errors}


def read_observations(settings: ValueSettings) -> Observations:
    """Without times."""
    if not settings.field:
        raise NetKrigError(tr("Choose the value field."))
    table = settings.input
    places, columns = read_places(settings, None)
    values = table.numbers(settings.field)
    rows = table.usable(places.xy, {settings.field: values, **columns})
    return Observations.of(settings, settings.field, rows, places.take(rows), values[rows])


def _known_errors(table: Table, field: str) -> Array:
    errors = table.numbers(field)
    if count := int(np.sum(errors < 0)):
        text = tr("{count:,} standard errors are negative. Correct or empty them.", count=count)
        raise table.refusal(field, text)
    return errors
