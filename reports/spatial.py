"""The report of the main job."""

from __future__ import annotations

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.covariance.network import through_station_note
from ..core.methods.krige import Kriged
from ..core.models.common.transforms import Indicator
from ..core.models.kriging.fitting import Fit, path_title
from . import sections
from .network import network_section
from .page import Report
from .plots import new_figure
from .variogram_plots import draw_variogram


def spatial_report(result: Kriged, progress: Progress) -> Report:
    stages = progress.stages(variograms=1, folds=1)
    model = result.fit.best.model
    observations = result.inputs.observations
    title = tr(
        "Kriging of {field} in {layer}", field=observations.field, layer=observations.table.name
    )
    report = Report(title, path_title(len(model.problem), model.neighbours))
    _verdicts(report, result)
    _covariance_section(report, result.fit, result.predicting.scale)
    sections.trend_section(report, model.trend_coefficients(), result.predicting.scale)
    _variogram_section(report, result, stages["variograms"])
    _validation_section(report, result, stages["folds"])
    if result.inputs.network is not None:
        network_section(report, result.inputs.network.prepared)
    return report


def _verdicts(report: Report, result: Kriged) -> None:
    fit = result.fit
    validation = fit.best.leave_one_out()
    transform = fit.best.model.transform
    if fit.best is not fit.alone:
        sections.gain_verdict(
            report,
            validation,
            fit.alone.leave_one_out(),
            better=tr("The second variable helped."),
            unclear=tr("The second variable did not clearly help."),
        )
    if fit.hybrid is not None:
        sections.network_verdict(report, fit.alone.leave_one_out(), fit.euclidean.leave_one_out())
    if not isinstance(transform, Indicator):
        sections.coverage_verdict(report, validation)
    sections.accuracy_verdict(report, validation, transform, result.predicting.field)
    if note := result.targets.held_note():
        report.verdict(note)


def _covariance_section(report: Report, fit: Fit, scale: str) -> None:
    report.heading(tr("Covariance"))
    family = fit.best.structure.main.family
    report.paragraph(tr("The Euclidean part is {family}.", family=family.title()))
    if fit.hybrid is not None:
        report.paragraph(fit.hybrid.reason)
        if note := through_station_note(fit.best.estimate.values):
            report.paragraph(note)
    sections.parameter_table(report, fit.best.estimate, scale)
    if len(fit.families) > 1:
        best = max(fit.families.values())
        report.table(
            [tr("Family tried, without the network"), tr("Log likelihood below the best")],
            [(each.title(), best - value) for each, value in fit.families.items()],
        )


def _variogram_section(report: Report, result: Kriged, progress: Progress) -> None:
    report.heading(tr("Variogram"))
    variograms = result.variograms(progress)
    figure, panels = new_figure(len(variograms))
    for number, (axes, variogram) in enumerate(zip(panels, variograms)):
        draw_variogram(axes, variogram, by_network=number == 1, models=list(result.fit.models()))
    report.figure(
        figure,
        tr(
            "How unlike two observations are, once the trend is removed, by the distance between "
            "them. Lines show each model averaged over the same pairs. The fit is by likelihood, "
            "which follows the short distances that matter for prediction more than the long ones."
        ),
    )


def _validation_section(report: Report, result: Kriged, progress: Progress) -> None:
    fit = result.fit
    scale = result.predicting.scale
    report.heading(tr("Validation"))
    report.paragraph(
        tr(
            "Each observation is left out in turn, with the covariance parameters held. Scores are "
            "in {scale}; lower is better.",
            scale=scale,
        )
    )
    models = fit.models() if fit.best is fit.alone else {tr("Cokriging"): fit.best, **fit.models()}
    validations = {title: fitted.leave_one_out() for title, fitted in models.items()}
    sections.score_table(report, {**validations, tr("Trend alone"): result.trend_alone})
    sections.validation_figure(report, fit.best.leave_one_out(), scale)
    if in_folds := result.in_folds(progress):
        count = result.settings.folds
        report.paragraph(
            tr("The same with {count} random folds, each left out whole:", count=count)
        )
        sections.score_table(report, in_folds)
