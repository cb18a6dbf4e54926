"""The layer of validation residuals."""

from __future__ import annotations

import numpy as np

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...core.engine.validation import Validation
from ...core.models.kriging.transforms import Transform
from ...core.models.spacetime.clock import Clock
from ...layers import styles
from .form import GEOMETRIES, Form
from .job import Job
from .observations import Observations


def declare_validation_output(form: Form, create: bool = True) -> None:
    form.vector_output(
        "OUTPUT_VALIDATION",
        tr("Validation residuals"),
        tr(
            "Each observation with its prediction from all the others: pred, std_err, residual "
            "(observed minus predicted, on the transformed scale), z_score, and suspicious where "
            "the residual is too large to be chance."
        ),
        GEOMETRIES,
        create,
    )


def write_validation(
    job: Job,
    observations: Observations,
    validation: Validation,
    transform: Transform,
    clock: Clock | None = None,
) -> None:
    columns: dict[str, Array] = {
        "pred": transform.inverse(validation.predicted),
        "std_err": np.sqrt(validation.variances),
        "residual": validation.errors,
        "z_score": validation.z_scores,
        "suspicious": validation.suspicious.astype(int),
    }
    if clock is not None:
        columns["pred_time"] = clock.shown(observations.places.extra["time"])
    title = tr("Validation residuals of {scale}", scale=transform.scale_name(observations.field))
    source = observations.source
    rows = observations.rows
    job.outputs.copy("OUTPUT_VALIDATION", source, columns, rows, title, styles.residuals())
