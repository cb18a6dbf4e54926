"""Applying a saved model of any kind."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import Progress
from ..base.settings import Several
from ..tables.outputs import Annotated
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.saved import ModelSettings, open_model, read_targets_of
from .inputs.targets import Targets, TimedTargetSettings, target_layer
from .inputs.trips import TripEndSettings
from .method import Computing, Method, Reporting, Result
from .outputs.coefficients import coefficients_at
from .outputs.predictions import Predicting, SummarySettings
from .outputs.trips import TripTargets, TripTargetSettings, isochrone_output

OF_PLACES = ("covariate_values", "covariate_rasters", "target_times")


class Settings(
    ModelSettings, TimedTargetSettings, TripTargetSettings, SummarySettings, Computing, Reporting
):
    """Of ``predict``."""

    targets: Table | None = target_layer("tables")
    output_isochrones: bool = isochrone_output(usual=False)
    _origin = Several(lambda: [TripTargetSettings.options()["origin"].put_back()])


@dataclass(frozen=True)
class Predicted(Result):
    """The predictions of a saved model."""

    predicting: Predicting
    targets: Targets | None
    """``None`` for trips."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Predicted:
    """Give the outputs of the method that saved the model."""
    saved = open_model(settings, workspace)
    predicting = Predicting(saved.model, saved.field, settings.summary, workspace)
    if saved.kind == "trips":
        settings.warn_unused(OF_PLACES, tr("The model is one of trips."), progress.warn)
        trips = TripTargets.read(settings, saved.model.terms, saved.model.ends, workspace)
        if trips.is_empty:
            raise NetKrigError(
                tr("There is nothing to do. Give trips, places or an origin, with their output.")
            )
        return Predicted({}, trips.outputs(saved.model, predicting, progress), predicting, None)
    if saved.kind not in ("kriging", "spacetime"):
        raise NetKrigError(tr("This kind of model needs a newer NetKrig. Update the plugin."))
    settings.warn_unused(_trip_options(), tr("The model is not one of trips."), progress.warn)
    targets = read_targets_of(saved.model, settings, workspace, progress)
    stages = progress.stages(features=3, map=7 if settings.output else 0)
    outputs = predicting.outputs(targets, stages["features"], stages["map"])
    return Predicted({}, outputs, predicting, targets)


def run_coefficients(settings: Settings, workspace: Workspace, progress: Progress) -> Result:
    """The features with a model's local coefficients, in place of its predictions."""
    model = open_model(settings, workspace).model
    targets = read_targets_of(model, settings, workspace, progress)
    features = targets.features
    if features is None:
        raise NetKrigError(tr("Coefficients need features to give them at."))
    places = features.places
    if features.own_times is not None:
        places = places.adding(time=features.own_times)
    elif targets.times is not None:
        places = places.adding(time=targets.times[[-1] * len(places)])
    columns = coefficients_at(model, places, progress).columns()
    return Result({}, {"output_targets": Annotated(features.table, columns)})


def _trip_options() -> list[str]:
    shared = TimedTargetSettings.options()
    of_trips = {**TripEndSettings.options(), **TripTargetSettings.options()}
    return [name for name in of_trips if name not in shared]


METHOD = Method(Settings, run)
COEFFICIENTS = Method(Settings, run_coefficients)
