"""The second variable of cokriging."""

from __future__ import annotations

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.models.kriging.cokriging import SecondVariable
from ...core.models.kriging.transforms import Logarithm
from ..shared.covariance_input import declare_coregion
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.observations import Observations


def declare_second_variable(form: Form) -> None:
    help_ = tr("Cokriging: a related value, which helps most where the first one is empty.")
    form.field("CO_FIELD", tr("Second variable"), help_, "INPUT", advanced=True)
    form.layer(
        "CO_INPUT",
        tr("Or: a layer of the second variable"),
        tr("Measured at other places."),
        [GEOMETRIES],
        advanced=True,
    )
    form.field(
        "CO_INPUT_FIELD",
        tr("Its field"),
        tr("The second variable in that layer."),
        "CO_INPUT",
        advanced=True,
    )
    form.flag(
        "CO_LOG",
        tr("Take the log of the second variable"),
        tr("For positive, skewed values."),
        advanced=True,
    )
    declare_coregion(form)


def read_second_variable(job: Job, first: Observations) -> SecondVariable | None:
    source = job.optional_source("CO_INPUT")
    field = job.text("CO_INPUT_FIELD") or job.text("CO_FIELD")
    if source is not None and not field:
        raise NetKrigError(tr("Choose the field of the second variable."))
    if not field:
        return None
    source = source or first.source
    xy = source.points()
    values = source.numbers(field)
    partners = np.full(len(source), -1)
    if source is first.source:
        partners[first.rows] = np.arange(len(first.rows))
    rows = source.usable(xy, {field: values})
    with source.blame(field):
        values = Logarithm().forward(values[rows]) if job.flag("CO_LOG") else values[rows]
    return SecondVariable(xy[rows], values, partners[rows])
