"""The report of the main job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..core.base.language import tr
from ..core.engine.validation import Validation
from ..core.engine.variogram import Variogram
from ..core.models.kriging.hybrid import through_station_note
from ..core.models.kriging.spatial import Fitted, SpatialFit, path_title
from ..core.models.kriging.transforms import Indicator
from . import sections
from .page import Report
from .plots import new_figure
from .variogram_plots import draw_variogram


def spatial_report(
    fit: SpatialFit,
    final: Fitted,
    layer: str,
    field: str,
    variograms: Sequence[Variogram],
    folds: tuple[int, Mapping[str, Validation]] | None = None,
) -> Report:
    """``final`` is the best of the fit, or the cokriging built on it."""
    model = final.model
    validation = final.validation
    scale = model.transform.scale_name(field)
    path = path_title(len(model.problem), model.neighbours)
    report = Report(tr("Kriging of {field} in {layer}", field=field, layer=layer), path)
    if final is not fit.best:
        headlines = (
            tr("The second variable helped."),
            tr("The second variable did not clearly help."),
        )
        sections.gain_verdict(report, validation, fit.best.validation, *headlines)
    if fit.hybrid is not None:
        sections.network_verdict(report, fit.best.validation, fit.euclidean.validation)
    if not isinstance(model.transform, Indicator):
        sections.coverage_verdict(report, validation)
    sections.accuracy_verdict(report, validation, model.transform, field)
    _covariance_section(report, fit, final, scale)
    sections.trend_section(report, model.maker.trend.coefficients(model.solver.trend), scale)
    _variogram_section(report, fit, variograms)
    _validation_section(report, fit, final, scale, folds)
    return report


def _covariance_section(report: Report, fit: SpatialFit, final: Fitted, scale: str) -> None:
    report.heading(tr("Covariance"))
    report.paragraph(tr("The Euclidean part is {family}.", family=fit.family.title()))
    if fit.hybrid is not None:
        report.paragraph(fit.hybrid.reason)
        if note := through_station_note(final.estimate.values):
            report.paragraph(note)
    sections.parameter_table(report, final.estimate, scale)
    if len(fit.families) > 1:
        best = max(fit.families.values())
        report.table(
            [tr("Family tried, without the network"), tr("Log likelihood below the best")],
            [(family.title(), best - value) for family, value in fit.families.items()],
        )


def _variogram_section(report: Report, fit: SpatialFit, variograms: Sequence[Variogram]) -> None:
    report.heading(tr("Variogram"))
    figure, panels = new_figure(len(variograms))
    for number, (axes, variogram) in enumerate(zip(panels, variograms)):
        draw_variogram(axes, variogram, number == 1, list(fit.models()))
    report.figure(
        figure,
        tr(
            "How unlike two observations are, once the trend is removed, by the distance between "
            "them. Lines show each model averaged over the same pairs. The fit is by likelihood, "
            "which follows the short distances that matter for prediction more than the long ones."
        ),
    )


def _validation_section(
    report: Report,
    fit: SpatialFit,
    final: Fitted,
    scale: str,
    folds: tuple[int, Mapping[str, Validation]] | None,
) -> None:
    report.heading(tr("Validation"))
    report.paragraph(
        tr(
            "Each observation is left out in turn, with the covariance parameters held. Scores are "
            "in {scale}; lower is better.",
            scale=scale,
        )
    )
    validations = {name: fitted.validation for name, fitted in fit.models().items()}
    if final is not fit.best:
        validations = {tr("Cokriging"): final.validation, **validations}
    sections.score_table(report, {**validations, tr("Trend alone"): fit.trend_alone})
    sections.validation_figure(report, final.validation, scale)
    if folds is not None:
        report.paragraph(
            tr("The same with {count} random folds, each left out whole:", count=folds[0])
        )
        sections.score_table(report, folds[1])
