"""The observations of any interpolation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag, Number
from ...base.settings import Settings, Several
from ...models.common.clock import Clock
from ...models.common.copies import Copies
from ...models.common.places import Places
from ...models.common.training import TrendSettings
from ...models.common.transforms import OFFERS, NonNegative
from ...tables.checks import emptied_codes, named_rows, study_points
from ...tables.options import Column, Columns, Layer, Surfaces
from ...tables.surface import Surface
from ...tables.table import Table
from .coordinates import CoordinateSettings
from .covariates import informative
from .limits import LimitSettings, read_measured, with_sides_of
from .sizes import FitSize, claim_observations

Typical = Mapping[str, Any]
"""For each covariate that a model needs, its usual value: a float, or text for a category."""


def value_field(*, required: bool) -> Column:
    """It is optional where a field for each year may take its place."""
    help_ = Phrase(
        "The number to map. Features where it is empty are skipped and counted. Write a non-detect "
        "like <0.1, and a capped value like >500."
    )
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


class ValueSettings(SurfaceSettings, LimitSettings):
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
    drop_copies: bool = Flag(
        Phrase("Count exact copies once"),
        Phrase(
            "For rows that were entered twice, or multiplied by a join. Off: equal values at one "
            "place are real repeats."
        ),
        advanced=True,
    )
    transform: str = "none"
    covariates: tuple[str, ...] = ()
    wide_fields: tuple[str, ...] = ()
    transform_value: float | None = None
    error_field: str = ""
    known_mean: float | None = None
    finds_zeros = True
    fits_empties = True
    stays_non_negative = False


def _transform_choice() -> Choice:
    help_ = Phrase(
        "Automatic takes none or the log, whichever fits better, or else amounts with many zeros. "
        "Choose log for prices, concentrations and other positive, skewed values. Predictions "
        "and intervals return to your units; standard errors and RMSE stay on the transformed "
        "scale. The indicator maps the probability of exceeding a threshold."
    )
    labels = {name: offer.label for name, offer in OFFERS.items()}
    return Choice(Phrase("Transform"), help_, labels, suggested="automatic").named("transform")


class ObservationSettings(CoordinateSettings, ValueSettings):
    transform: Any = Several(lambda: [_transform_choice()])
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
            "on the transformed scale: with log, 0.1 means about 10%. The automatic transform "
            "then takes none."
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
        """From complete rows."""
        claim_observations(settings.input, FitSize.of(places))
        trend = TrendSettings(
            settings.transform,
            settings.transform_value,
            settings.known_mean,
            finds_zeros=settings.finds_zeros,
            fits_empties=settings.fits_empties,
        )
        if settings.stays_non_negative and settings.transform == "none" and (values >= 0).all():
            trend = replace(trend, chosen=NonNegative())
        workspace = settings.input.workspace
        if settings.transform == "automatic" and settings.known_mean is not None:
            raise NetKrigError(tr("A known mean needs a known scale. Choose the transform."))
        every = cls(settings.input, field, rows, places, values, trend)
        copies = Copies.among(places, values)
        if settings.drop_copies:
            workspace.note(tr("{count:,} exact copies were left out.", count=len(copies.rows)))
            return every.take(np.delete(np.arange(len(values)), copies.rows))
        if copies.are_suspect:
            workspace.warn(
                tr(
                    "{count:,} observations repeat another's place, value and covariates exactly: "
                    "rows {rows}. They were kept, which flatters the validation. If they are "
                    'copies, switch on "Count exact copies once".',
                    count=len(copies.rows),
                    rows=named_rows(settings.input, rows[copies.rows]),
                )
            )
        return every

    def for_model(self, *, is_automatic: bool) -> Observations:
        """Only a model that is ours to choose may hold wild covariates and pool rare ones."""
        return replace(self, trend=replace(self.trend, is_robust=is_automatic))

    def followed_by(self, other: Observations) -> Observations:
        """With others of the same table."""
        places = self.places.followed_by(other.places)
        values = np.append(self.values, other.values)
        return replace(self, rows=np.append(self.rows, other.rows), places=places, values=values)

    def take(self, kept: Array) -> Observations:
        return replace(
            self, rows=self.rows[kept], places=self.places.take(kept), values=self.values[kept]
        )


def read_places(
    settings: ValueSettings, typical: Typical | None
) -> tuple[Places, dict[str, Array]]:
    """Of all features; and the columns that a usable one needs, by field.

    ``typical`` names the covariates of a saved model, and tells numbers from categories. Without
    one, the covariates that say nothing are left out.
    """
    table = settings.input
    surfaces = settings.covariate_rasters or {}
    xy = study_points(table)
    covariates = {name: table.covariate(name) for name in settings.covariates}
    for name, usual in (typical or {}).items():
        if table.has(name) or name not in surfaces:
            covariates[name] = table.covariate(name, usual)
    covariates = {name: emptied_codes(table, name, column) for name, column in covariates.items()}
    for name, surface in surfaces.items():
        if name not in covariates:
            covariates[name] = surface.sample(xy)
    if covariates and typical is None:
        covariates = informative(covariates, _is_observed(settings, xy), table.workspace.progress)
    if not settings.error_field:
        return Places(xy, covariates), {}
    errors = _known_errors(table, settings.error_field)
    return Places(xy, covariates, {"error": errors}), {settings.error_field: errors}


def read_observations(settings: ValueSettings) -> Observations:
    """Without times."""
    if not settings.field:
        raise NetKrigError(tr("Choose the value field."))
    table = settings.input
    claim_observations(table, FitSize.expected(table, settings.covariates))
    places, columns = read_places(settings, None)
    values, sides = read_measured(settings, table, settings.field)
    places = with_sides_of(places, sides)
    rows = table.usable(places.xy, {settings.field: values, **columns})
    return Observations.of(settings, settings.field, rows, places.take(rows), values[rows])


def _is_observed(settings: ValueSettings, xy: Array) -> Array:
    """Whether each feature has a place and a value."""
    fields = settings.wide_fields or (settings.field,)
    values = np.column_stack(
        [read_measured(settings, settings.input, field).values for field in fields]
    )
    return np.isfinite(xy).all(axis=1) & np.isfinite(values).any(axis=1)


def _known_errors(table: Table, field: str) -> Array:
    errors = table.numbers(field)
    if count := int(np.sum(errors < 0)):
        text = tr("{count:,} standard errors are negative. Correct or empty them.", count=count)
        raise table.refusal(field, text)
    return errors
