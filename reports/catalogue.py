"""The verdicts and the report of each kind of result."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable, NamedTuple

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.methods import (
    checkcovariance,
    comparemodels,
    distancematrix,
    forecast,
    gwr,
    gwrk,
    krige,
    landprices,
    networkkrige,
    odflows,
    predict,
    preparenetwork,
    shortestpathtree,
    simulate,
    spacetimekrige,
    stationaccess,
    stationcells,
    traveltime,
    updatemodel,
    variogram,
    varyingkrige,
)
from ..core.methods.method import REPORT_SHARE, Result
from ..core.methods.outputs.clusters import Scanned
from ..core.methods.outputs.pieces import PredictingOnNetwork
from ..core.methods.outputs.weighted import Weighted
from ..core.tables.outputs import Features
from ..core.tables.workspace import Workspace
from . import local, maps, network, saved_models, spacetime, trips
from .clusters import cluster_report, cluster_verdicts
from .comparison import comparison_report, comparison_verdicts
from .land_prices import land_price_report, land_price_verdicts
from .on_network import on_network_report, on_network_verdicts
from .page import Report
from .plots import why_blank
from .record import doubtful_section, settings_section
from .sparing import sparing_results
from .spatial import spatial_report, spatial_verdicts
from .variogram import variogram_report, variogram_verdicts
from .verdict import Verdict


class Reporter(NamedTuple):
    verdicts: Callable[[Any], Iterable[Verdict]]
    """From what the run has computed. A report may add to them by further work."""
    write: Callable[[Any, Progress], Report]


REPORTS: dict[type[Result], Reporter] = {
    checkcovariance.Checked: Reporter(network.covariance_verdicts, network.covariance_report),
    comparemodels.Compared: Reporter(comparison_verdicts, comparison_report),
    distancematrix.Distances: Reporter(network.matrix_verdicts, network.matrix_report),
    forecast.Forecast: Reporter(spacetime.forecast_verdicts, spacetime.forecast_report),
    gwr.Regressed: Reporter(local.weighted_verdicts, local.gwr_report),
    gwrk.WeightedKriged: Reporter(local.weighted_verdicts, local.gwrk_report),
    krige.Kriged: Reporter(spatial_verdicts, spatial_report),
    landprices.LandPrices: Reporter(land_price_verdicts, land_price_report),
    networkkrige.KrigedOnNetwork: Reporter(on_network_verdicts, on_network_report),
    odflows.Distributed: Reporter(trips.flow_verdicts, trips.flow_report),
    predict.Predicted: Reporter(saved_models.prediction_verdicts, saved_models.prediction_report),
    preparenetwork.Prepared: Reporter(network.network_verdicts, network.network_report),
    Scanned: Reporter(cluster_verdicts, cluster_report),
    shortestpathtree.Grown: Reporter(network.tree_verdicts, network.tree_report),
    simulate.Simulated: Reporter(saved_models.simulation_verdicts, saved_models.simulation_report),
    spacetimekrige.Interpolated: Reporter(
        spacetime.interpolation_verdicts, spacetime.interpolation_report
    ),
    stationaccess.Accessed: Reporter(network.access_verdicts, network.access_report),
    stationcells.Divided: Reporter(network.cell_verdicts, network.cell_report),
    traveltime.Timed: Reporter(trips.travel_time_verdicts, trips.travel_time_report),
    updatemodel.Updated: Reporter(saved_models.update_verdicts, saved_models.update_report),
    variogram.Measured: Reporter(variogram_verdicts, variogram_report),
    varyingkrige.Varying: Reporter(local.varying_verdicts, local.varying_report),
}


def report_page(result: Result, workspace: Workspace) -> str:
    """The HTML, with the warnings of the run under its verdict. A part that fails is left out."""
    stages = workspace.progress.part(1 - REPORT_SHARE, 1).stages(report=3, map=1)
    report = None
    with sparing_results(workspace):
        report = REPORTS[type(result)].write(result, stages["report"])
    if report is None:
        report = Report(tr("Incomplete report"), _verdicts(result, workspace))
    with sparing_results(workspace):
        _say_where(report, result, stages["map"])
    if workspace.settings is not None:
        with sparing_results(workspace):
            settings_section(report, workspace.settings)
    if report.lacks_plots:
        workspace.warn(why_blank())
    for verdict in report.verdicts:
        workspace.progress.info(verdict.text)
    return report.html(workspace.warnings, workspace.notes)


def tell_verdicts(result: Result, workspace: Workspace) -> None:
    """For a run without a report: log those of its verdicts that need no further work."""
    if type(result) in REPORTS:
        for verdict in _verdicts(result, workspace):
            workspace.progress.info(verdict.text)


def _verdicts(result: Result, workspace: Workspace) -> list[Verdict]:
    with sparing_results(workspace):
        return list(REPORTS[type(result)].verdicts(result))
    return []


def _say_where(report: Report, result: Result, progress: Progress) -> None:
    """Add the map of any predictions, and the doubtful observations."""
    main: Any = result.kriged if isinstance(result, varyingkrige.Varying) else result
    predicting = getattr(main, "predicting", None)
    targets = getattr(main.inputs if isinstance(main, Weighted) else main, "targets", None)
    if predicting is None:
        return
    pieces = result.outputs.get("output_network", result.outputs.get("output"))
    if targets and isinstance(pieces, Features):
        maps.piece_map(report, pieces, predicting, targets)
    elif targets and not isinstance(predicting, PredictingOnNetwork):
        maps.surface_map(report, predicting, targets, progress)
    if "output_validation" in result.outputs:
        doubtful_section(report, result.outputs["output_validation"], predicting.field)
