"""The observations of any interpolation: their parameters, and reading them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.models.kriging.places import Places, StationAccess
from ...core.models.kriging.training import TRANSFORMS, Training, TrendSettings, without_copies
from ...layers.source import Source
from .form import GEOMETRIES, Form
from .job import Job
from .raster_input import read_rasters


def declare_observations(form: Form, field_required: bool = True) -> None:
    """``INPUT``, ``FIELD``, ``TRANSFORM`` and the covariates."""
    form.layer(
        "INPUT",
        tr("Observations"),
        tr("Points with a measured value. A line, polygon or multipoint counts at its centroid."),
        [GEOMETRIES],
        required=True,
    )
    help_ = tr("The number to map. Features where it is empty are skipped and counted.")
    form.field("FIELD", tr("Value field"), help_, "INPUT", required=field_required)
    form.choice(
        "TRANSFORM",
        tr("Transform"),
        tr(
            "Choose log for prices, concentrations and other positive, skewed values. Predictions "
            "and intervals return to your units; standard errors and RMSE stay on the transformed "
            "scale. The indicator maps the probability of exceeding a threshold."
        ),
        [tr("None"), tr("Log"), tr("Box-Cox"), tr("Normal score"), tr("Indicator")],
    )
    form.field(
        "COVARIATES",
        tr("Covariates"),
        tr(
            "Fields that help to explain the value, such as lot area. Text is taken as categories. "
            "Targets need the same fields; on a raster they are held at their medians."
        ),
        "INPUT",
        many=True,
    )
    declare_covariate_rasters(form)
    form.number(
        "TRANSFORM_VALUE",
        tr("Box-Cox power or indicator threshold"),
        tr("Empty: the power is estimated, and the threshold is the median."),
        advanced=True,
    )


def declare_covariate_rasters(form: Form) -> None:
    form.rasters(
        "COVARIATE_RASTERS",
        tr("Covariates from rasters"),
        tr(
            "The first band of each is a covariate, named after the layer. A raster with the name "
            "of a covariate field gives that covariate wherever there is no such field."
        ),
        advanced=True,
    )


def declare_known_errors(form: Form) -> None:
    """``ERROR_FIELD`` and ``KNOWN_MEAN``, for the tools that krige."""
    form.field(
        "ERROR_FIELD",
        tr("Known standard error of each observation"),
        tr(
            "Its square is added to the nugget, so that uncertain observations weigh less. It is "
            "on the transformed scale: with log, 0.1 means about 10%."
        ),
        "INPUT",
        advanced=True,
    )
    form.number(
        "KNOWN_MEAN",
        tr("Known mean (simple kriging)"),
        tr("On the transformed scale. Empty: the mean, or the trend, is estimated."),
        advanced=True,
    )


@dataclass(frozen=True)
class Observations:
    source: Source
    field: str
    rows: Array
    """The features that are used; the places and values follow them."""
    places: Places
    values: Array
    settings: TrendSettings

    @classmethod
    def of(cls, job: Job, field: str, rows: Array, places: Places, values: Array) -> Observations:
        transform = TRANSFORMS[job.choice("TRANSFORM") if job.given("TRANSFORM") else 0]
        settings = TrendSettings(
            transform, job.optional_number("TRANSFORM_VALUE"), job.optional_number("KNOWN_MEAN")
        )
        every = cls(job.source("INPUT"), field, rows, places, values, settings)
        return (
            every
            if job.optional_number("NUGGET")
            else every.take(without_copies(places, values, job.progress))
        )

    def take(self, kept: Array) -> Observations:
        return replace(
            self, rows=self.rows[kept], places=self.places.take(kept), values=self.values[kept]
        )

    def training(self, job: Job, access: StationAccess | None = None) -> Training:
        with self.source.blame(self.field):
            return Training.of(self.places, self.values, self.settings, access, job.progress)


def read_places(
    job: Job, typical: Mapping[str, Any] | None = None
) -> tuple[Places, dict[str, Array]]:
    """Of all features; and the columns that a usable one needs, by field.

    ``typical`` names the covariates of a saved model, and tells numbers from categories.
    """
    source = job.source("INPUT")
    rasters = read_rasters(job)
    extra = {}
    xy = source.points()
    covariates = {name: source.covariate(name) for name in job.fields("COVARIATES")}
    for name, value in (typical or {}).items():
        if name not in rasters or source.fields.lookupField(name) >= 0:
            covariates[name] = (
                source.labels(name) if isinstance(value, str) else source.numbers(name)
            )
    covariates.update(
        {name: each.sample(xy) for name, each in rasters.items() if name not in covariates}
    )
    columns = dict(covariates)
    if error_field := job.text("ERROR_FIELD"):
        extra["error"] = columns[error_field] = _known_errors(source, error_field)
    return Places(xy, covariates, extra), columns


def read_observations(
    job: Job,
    extra: Mapping[str, tuple[str, Array]] | None = None,
    field: str = "",
    typical: Mapping[str, Any] | None = None,
) -> Observations:
    """``extra`` gives further columns for kernels, each with the field that it came from."""
    source = job.source("INPUT")
    field = field or job.text("FIELD")
    extra = extra or {}
    if not field:
        raise NetKrigError(tr("Choose the value field."))
    places, columns = read_places(job, typical)
    values = source.numbers(field)
    places = places.adding(**{name: column for name, (_, column) in extra.items()})
    rows = source.usable(places.xy, {field: values, **columns, **dict(extra.values())})
    return Observations.of(job, field, rows, places.take(rows), values[rows])


def _known_errors(source: Source, field: str) -> Array:
    errors = source.numbers(field)
    if (errors < 0).any():
        with source.blame(field):
            raise NetKrigError(
                tr(
                    "{count:,} standard errors are negative. Correct or empty them.",
                    count=int(np.sum(errors < 0)),
                )
            )
    return errors
