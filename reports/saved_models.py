"""The report of a tool that applies a saved model."""

from __future__ import annotations

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.storage import SavedModel
from ..core.models.kriging.model import KrigingModel
from .page import Report
from .sections import trend_section


def model_report(title: str, saved: SavedModel, time_unit: str = "") -> Report:
    model = saved.model
    report = Report(title)
    scale = model.transform.scale_name(saved.field)
    report.verdict(
        tr("The model rests on {count:,} observations.", count=len(model.xy)),
        tr(
            "Standard errors are in {scale}. The report of the tool that saved the model says how "
            "far to trust it.",
            scale=scale,
        ),
    )
    if isinstance(model, KrigingModel):
        report.heading(tr("Covariance"))
        report.paragraph(tr("Distances are in metres, and variances in ({scale})².", scale=scale))
        if time_unit:
            report.paragraph(tr("Times are in {unit}.", unit=time_unit))
        report.table([tr("Parameter"), tr("Value")], model.values.items())
        trend_section(report, model.maker.trend.coefficients(model.solver.trend), scale)
    return report


def simulation_section(report: Report, draws: Array, field: str) -> None:
    """``draws`` has a realisation in each column."""
    draws = draws[np.isfinite(draws[:, 0])]
    if not len(draws):
        return
    report.heading(tr("Realisations"))
    report.paragraph(
        tr(
            "Statistics of {field} over all {count:,} places, and how they vary from one "
            "realisation to the next.",
            field=field,
            count=len(draws),
        )
    )
    statistics = {tr("Mean"): draws.mean(axis=0), tr("Standard deviation"): draws.std(axis=0)}
    report.table(
        [tr("Statistic"), tr("Lowest"), tr("Median"), tr("Highest")],
        [(name, *np.percentile(values, [0, 50, 100])) for name, values in statistics.items()],
    )
