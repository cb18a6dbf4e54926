"""The report of kriging on roads and rivers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.engine.variogram import Variogram
from ..core.methods.inputs.linear_network import KINDS
from ..core.methods.networkkrige import KrigedOnNetwork
from ..core.methods.outputs.site_names import courses
from ..core.methods.plans.cycles import cycles_of
from ..core.models.kriging.fitting import path_title
from ..core.models.kriging.network_variograms import flow_variograms, network_variograms
from ..core.network.problems import problem_titles
from . import hidden, sections, trust
from .cycles import cycle_section
from .page import Report
from .plots import new_figure
from .variogram_plots import draw_variogram
from .verdict import Verdict


def on_network_report(result: KrigedOnNetwork, progress: Progress) -> Report:
    stages = progress.stages(variograms=1, blocks=2)
    model = result.kriging.fit.best.model
    observations = result.inputs.sample.observations
    title = tr(
        "Kriging of {field} in {layer}", field=observations.field, layer=observations.table.name
    )
    path = path_title(len(model.problem), model.neighbours)
    report = Report(title, on_network_verdicts(result), path)
    hidden.section(report, result.kriging.hold_out, result.predicting)
    _covariance_section(report, result)
    sections.trend_section(report, model.trend_coefficients(), result.predicting.scores)
    if cycles_of(result.kriging.fit):
        cycle_section(report, result.kriging.fit, observations, courses(observations, ""))
    _variogram_section(report, result, stages["variograms"])
    _validation_section(report, result, stages["blocks"])
    _network_section(report, result)
    return report


def on_network_verdicts(result: KrigedOnNetwork) -> Iterator[Verdict]:
    kriging = result.kriging
    fills_gaps = "output_filled" in result.outputs
    yield from trust.verdicts(
        kriging, result.new_places, result.unlike, result.predicting.field, fills_gaps=fills_gaps
    )
    if kriging.hold_out is not None:
        yield hidden.network_verdict(kriging.hold_out)


def _titles() -> list[str]:
    return [tr("Kriging on the network"), tr("Euclidean kriging")]


def _covariance_section(report: Report, result: KrigedOnNetwork) -> None:
    fit = result.kriging.fit
    report.heading(tr("Covariance"))
    report.paragraph(
        tr("A term's share is what it adds to the differences between the observations.")
    )
    best = fit.best
    names = [*(str(term.label) for term in best.structure.terms), tr("Nugget τ²")]
    shares = [round(100 * share, 1) for share in best.variance_shares()]
    report.table([tr("Term"), tr("Share of the variance (%)")], zip(names, shares))
    estimate = fit.best.estimate
    sections.parameter_table(report, estimate, result.predicting.scores)
    if any(name.endswith("range") and at == "upper" for name, at in estimate.at_bounds.items()):
        report.paragraph(
            tr(
                "A range at its upper bound is longer than these data can measure. Predictions "
                "hardly depend on it, but the sill beside it means little alone."
            )
        )


def _variogram_section(report: Report, result: KrigedOnNetwork, progress: Progress) -> None:
    report.heading(tr("Variogram"))
    network = result.inputs.network
    figure, panels = new_figure(2)
    if result.inputs.kind == "rivers":
        variograms = flow_variograms(result.kriging.fit, network, progress)
        headings = [tr("Flow-connected pairs"), tr("Flow-unconnected pairs")]
        for axes, variogram, heading in zip(panels, variograms, headings):
            draw_variogram(axes, variogram, by_network=True, models=_titles())
            axes.set_title(heading)
        top = max(_highest(variogram) for variogram in variograms)
        for axes in panels:
            axes.set_ylim(top=1.05 * top or None)
        caption = tr(
            "How unlike two observations are, once the trend is removed, by the distance along the "
            "streams. In a flow-connected pair one lies downstream of the other. Where those are "
            "the more alike, the water carries the value. Lines show each model on the same pairs."
        )
    else:
        for number, variogram in enumerate(
            network_variograms(result.kriging.fit, network, progress)
        ):
            draw_variogram(panels[number], variogram, by_network=number == 1, models=_titles())
        caption = tr(
            "How unlike two observations are, once the trend is removed: by straight line, and by "
            "resistance distance, which is less than the shortest path where there are several "
            "ways. Lines show each model on the same pairs."
        )
    report.figure(figure, caption)


def _highest(variogram: Variogram) -> float:
    return float(np.nan_to_num([variogram.classical, *variogram.modelled]).max())


def _validation_section(report: Report, result: KrigedOnNetwork, progress: Progress) -> None:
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
    scores = dict(
        zip(_titles(), [result.kriging.assessment.validation, fit.euclidean.leave_one_out()])
    )
    sections.score_table(report, {**scores, tr("Trend alone"): result.kriging.trend_alone})
    sections.validation_figure(report, result.kriging.assessment.validation, scale)
    report.paragraph(tr("The same with whole districts left out, as for an area without data:"))
    sections.score_table(report, dict(zip(_titles(), result.in_blocks(progress))))
    trust.coverage_table(report, result.kriging.assessment, result.new_places)


def _network_section(report: Report, result: KrigedOnNetwork) -> None:
    inputs = result.inputs
    graph = inputs.network.graph
    report.heading(tr("Network"))
    report.paragraph(f"{tr('Kind of network')}: {KINDS[inputs.kind]}")
    rows: list[tuple[str, float]] = [
        (tr("Length of the lines (km)"), float(graph.lengths.sum() / 1000)),
        (tr("Connected pieces"), int(graph.pieces.max()) + 1),
    ]
    found = [each for each in inputs.problems if len(each.xy)]
    report.table([], rows + [(problem_titles()[each.kind], len(each.xy)) for each in found])
