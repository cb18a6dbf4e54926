"""The report of each kind of result."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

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
from .clusters import cluster_report
from .comparison import comparison_report
from .land_prices import land_price_report
from .on_network import on_network_report
from .page import Report, opening_verdicts
from .plots import why_blank
from .record import doubtful_section, settings_section
from .spatial import spatial_report
from .variogram import variogram_report

REPORTS: dict[type[Result], Callable[[Any, Progress], Report]] = {
    checkcovariance.Checked: network.covariance_report,
    comparemodels.Compared: comparison_report,
    distancematrix.Distances: network.matrix_report,
    forecast.Forecast: spacetime.forecast_report,
    gwr.Regressed: local.gwr_report,
    gwrk.WeightedKriged: local.gwrk_report,
    krige.Kriged: spatial_report,
    landprices.LandPrices: land_price_report,
    networkkrige.KrigedOnNetwork: on_network_report,
    odflows.Distributed: trips.flow_report,
    predict.Predicted: saved_models.prediction_report,
    preparenetwork.Prepared: network.network_report,
    Scanned: cluster_report,
    shortestpathtree.Grown: network.tree_report,
    simulate.Simulated: saved_models.simulation_report,
    spacetimekrige.Interpolated: spacetime.interpolation_report,
    stationaccess.Accessed: network.access_report,
    stationcells.Divided: network.cell_report,
    traveltime.Timed: trips.travel_time_report,
    updatemodel.Updated: saved_models.update_report,
    variogram.Measured: variogram_report,
    varyingkrige.Varying: local.varying_report,
}


def report_page(result: Result, workspace: Workspace) -> str:
    """The HTML, with the warnings of the run under its verdict."""
    stages = workspace.progress.part(1 - REPORT_SHARE, 1).stages(report=3, map=1)
    report = REPORTS[type(result)](result, stages["report"])
    _say_where(report, result, stages["map"])
    if workspace.settings is not None:
        settings_section(report, workspace.settings)
    if report.lacks_plots:
        workspace.warn(why_blank())
    for verdict in report.plain_verdicts:
        workspace.progress.info(verdict)
    return report.html(workspace.warnings, workspace.notes)


def tell_verdicts(result: Result, workspace: Workspace) -> None:
    """For a run without a report: log those of its verdicts that need no further work."""
    if type(result) in REPORTS:
        for verdict in opening_verdicts(partial(REPORTS[type(result)], result)):
            workspace.progress.info(verdict)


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
