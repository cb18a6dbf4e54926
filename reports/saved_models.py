"""The reports of the methods that start from a saved model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.methods.predict import Predicted
from ..core.methods.simulate import Simulated
from ..core.methods.updatemodel import Updated
from ..core.models.common.model import Model
from ..core.models.kriging.ensemble import Ensemble
from ..core.models.trips.travel_times import TripModel
from . import hidden, maps, sections
from .colours import ON_LINES
from .page import Report
from .trips import trip_trend_section
from .verdict import Verdict


def prediction_verdicts(result: Predicted) -> Iterator[Verdict]:
    yield _model_verdict(result.predicting.model, result.predicting.field)
    if result.targets is not None and (note := result.targets.held_note()):
        yield Verdict(note)


def prediction_report(result: Predicted, progress: Progress) -> Report:
    field = result.predicting.field
    report = Report(tr("Prediction of {field}", field=field), prediction_verdicts(result))
    _model_section(report, result.predicting.model, field)
    return report


def simulation_verdicts(result: Simulated) -> Iterator[Verdict]:
    yield _model_verdict(result.saved.model, result.saved.field)


def simulation_report(result: Simulated, progress: Progress) -> Report:
    field = result.saved.field
    report = Report(tr("Simulation of {field}", field=field), simulation_verdicts(result))
    _model_section(report, result.saved.model, field)
    draws = result.draws[np.isfinite(result.draws[:, 0])]
    if not len(draws):
        return report
    _first_realisation(report, result)
    report.heading(tr("How the realisations differ"))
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
    return report


def _first_realisation(report: Report, result: Simulated) -> None:
    title = tr("Simulated {field}, first realisation", field=result.saved.field)
    if (pieces := result.outputs.get("output_network")) is not None:
        legend = maps.Legend(title, ON_LINES, widths=maps.RISING_WIDTHS)
        maps.line_map(report, pieces.shapes, pieces.columns["sim_1"], legend)
    elif (raster := result.outputs.get("output")) is not None:
        pixels = result.draws[-raster.grid.rows * raster.grid.columns :, 0]
        maps.pixel_map(report, raster.grid, pixels, maps.Legend(title))


def update_verdicts(result: Updated) -> Iterator[Verdict]:
    yield Verdict(tr("{count:,} observations were added.", count=result.figures["added"]))
    if result.foreseen is not None:
        yield hidden.coverage_verdict(
            result.foreseen, None, tr("Before the update"), tr("Fit the model anew.")
        )


def update_report(result: Updated, progress: Progress) -> Report:
    saved = result.saved
    scale = saved.model.transform.scale_name(saved.field)
    title = tr("Update of the model of {field}", field=saved.field)
    report = Report(title, update_verdicts(result))
    if result.foreseen is not None:
        report.heading(tr("How well the model foresaw them"))
        sections.score_table(report, {tr("Before the update"): result.foreseen})
        sections.validation_figure(report, result.foreseen, scale)
    sections.trend_section(report, saved.model.trend_coefficients(), scale)
    return report


def _model_verdict(model: Model, field: str) -> Verdict:
    detail = tr(
        "Standard errors are in {scale}. The report of the tool that saved the model says how "
        "far to trust it.",
        scale=model.transform.scale_name(field),
    )
    return Verdict(tr("The model rests on {count:,} observations.", count=len(model.xy)), detail)


def _model_section(report: Report, model: Model, field: str) -> None:
    scale = model.transform.score_name(field)
    if values := model.covariance_values():
        report.heading(tr("Covariance"))
        if isinstance(model, Ensemble) and (count := len(model.members)) > 1:
            report.paragraph(
                tr("The model averages {count} members. This is the heaviest.", count=count)
            )
        report.paragraph(tr("Distances are in metres, and variances in ({scale})².", scale=scale))
        if model.clock is not None:
            report.paragraph(tr("Times are in {unit}.", unit=model.clock.unit))
        labels = model.covariance_labels()
        rows = [(labels.get(name, name), value) for name, value in values.items()]
        report.table([tr("Parameter"), tr("Value")], rows)
    if isinstance(model, TripModel):
        trip_trend_section(report, model, scale)
    else:
        sections.trend_section(report, model.trend_coefficients(), scale)
