"""The report of the main job."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.covariance.network import through_station_note
from ..core.covariance.terms.spatial_field import ANGLE, RATIO
from ..core.methods.hold_out import HoldOut
from ..core.methods.krige import Kriged
from ..core.methods.pipeline import ALONE
from ..core.models.kriging.fitting import Fit, Fitted, path_title
from . import hidden, sections, trust
from .effects import effects_section
from .network import network_section
from .page import Report
from .plots import new_figure
from .variogram_plots import draw_variogram
from .verdict import Verdict


def spatial_report(result: Kriged, progress: Progress) -> Report:
    stages = progress.stages(verdicts=2, effects=1, variograms=1, folds=1)
    model = result.kriging.fit.best.model
    observations = result.inputs.sample.observations
    title = tr(
        "Kriging of {field} in {layer}", field=observations.field, layer=observations.table.name
    )
    without = None
    if result.kriging.fit.hybrid is not None and result.settings.station_trend:
        without = result.without_stations(stages["verdicts"])
    path = path_title(len(model.problem), model.neighbours)
    report = Report(title, spatial_verdicts(result, without), path)
    effects_section(report, result.kriging.assessment.model, observations, stages["effects"])
    hidden.section(report, result.kriging.hold_out, result.predicting)
    _covariance_section(report, result.kriging.fit, result.predicting.scores)
    sections.trend_section(report, model.trend_coefficients(), result.predicting.scores)
    _variogram_section(report, result, stages["variograms"])
    _validation_section(report, result, stages["folds"])
    if result.inputs.network is not None:
        network_section(report, result.inputs.network.prepared)
    return report


def spatial_verdicts(result: Kriged, without: HoldOut | None = None) -> Iterator[Verdict]:
    """``without`` tests a model with no station in its trend, which takes more fits."""
    kriging = result.kriging
    yield from trust.verdicts(kriging, result.new_places, result.unlike, result.predicting.field)
    yield from trust.held_verdicts(result.targets)
    hold_out = kriging.hold_out
    if hold_out is not None and kriging.fit.best is not kriging.fit.alone:
        headlines = (
            tr("The second variable helped."),
            tr("The second variable did not clearly help."),
            tr("The second variable made the predictions worse."),
        )
        rival = tr("for the first variable alone")
        yield hidden.gain_verdict(
            hold_out, hold_out.validation, hold_out.models[ALONE], rival, headlines
        )
    if hold_out is not None and kriging.fit.hybrid is not None:
        if not result.settings.station_trend:
            yield hidden.network_verdict(hold_out)
        elif without is not None and np.array_equal(without.rows, hold_out.rows):
            yield hidden.network_verdict(hold_out, without.validation)
        else:
            yield hidden.covariance_verdict(hold_out)
    if note := result.targets.held_note():
        yield Verdict(note)


def _covariance_section(report: Report, fit: Fit, scale: str) -> None:
    report.heading(tr("Covariance"))
    family = fit.best.structure.main.family
    report.paragraph(tr("The Euclidean part is {family}.", family=family.title()))
    if fit.best.others:
        _members(report, fit.best)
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


def _members(report: Report, best: Fitted) -> None:
    report.paragraph(
        tr(
            "That is the heaviest of several models that fit about as well, whose predictions are "
            "averaged. The parameters, the trend and the variogram below are its own."
        )
    )
    rows = []
    for each, weight in zip([best, *best.others], best.weights):
        values = each.estimate.values
        rows.append(
            (
                each.structure.main.family.title(),
                values.get("angle"),
                values.get("ratio"),
                100 * weight,
            )
        )
    report.table([tr("Family"), str(ANGLE.label), str(RATIO.label), tr("Weight (%)")], rows)


def _variogram_section(report: Report, result: Kriged, progress: Progress) -> None:
    report.heading(tr("Variogram"))
    variograms = result.variograms(progress)
    figure, panels = new_figure(len(variograms))
    for number, (axes, variogram) in enumerate(zip(panels, variograms)):
        draw_variogram(
            axes, variogram, by_network=number == 1, models=list(result.kriging.fit.models())
        )
    report.figure(
        figure,
        tr(
            "How unlike two observations are, once the trend and any curved effects are removed, "
            "by the distance between them. Lines show each model averaged over the same pairs. "
            "The fit is by likelihood, which follows the short distances that matter for "
            "prediction more than the long ones."
        ),
    )


def _validation_section(report: Report, result: Kriged, progress: Progress) -> None:
    fit = result.kriging.fit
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
    validations[next(iter(models))] = result.kriging.assessment.validation
    sections.score_table(report, {**validations, tr("Trend alone"): result.kriging.trend_alone})
    sections.validation_figure(report, result.kriging.assessment.validation, scale)
    trust.coverage_table(report, result.kriging.assessment, result.new_places)
    if in_folds := result.in_folds(progress):
        count = result.settings.folds
        report.paragraph(
            tr("The same with {count} random folds, each left out whole:", count=count)
        )
        sections.score_table(report, in_folds)
