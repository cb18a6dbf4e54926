"""Applying a saved model of any kind."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..base.settings import Several
from ..tables.outputs import Annotated
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.saved import ON_NETWORK, ModelSettings, open_model, read_targets_of, wants_pieces
from .inputs.targets import Targets, TimedTargetSettings, target_layer
from .inputs.trips import TripEndSettings
from .method import Computing, Method, Reporting, Result
from .outputs.coefficients import coefficients_at
from .outputs.pieces import Pieces, PieceSettings, PredictingOnNetwork, pieces_output
from .outputs.predictions import Predicting, SummarySettings
from .outputs.trips import TripTargets, TripTargetSettings, isochrone_output

OF_PLACES = (
    "covariate_values",
    "covariate_rasters",
    "target_times",
    "target_site_field",
    "output_network",
)


class Settings(
    ModelSettings,
    TimedTargetSettings,
    TripTargetSettings,
    PieceSettings,
    SummarySettings,
    Computing,
    Reporting,
):
    """Of ``predict``."""

    targets: Table | None = target_layer("tables")
    output_isochrones: bool = isochrone_output(usual=False)
    output_network: bool = pieces_output(Phrase("Predictions on the network"), usual=False)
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
    predictor = PredictingOnNetwork if saved.kind == ON_NETWORK else Predicting
    predicting = predictor(saved.model, saved.field, settings.summary, workspace)
    if saved.kind == "trips":
        settings.warn_unused(OF_PLACES, tr("The model is one of trips."), progress.warn)
        trips = TripTargets.read(settings, saved.model.terms, saved.model.ends, workspace)
        if trips.is_empty:
            raise NetKrigError(
                tr("There is nothing to do. Give trips, places or an origin, with their output.")
            )
        return Predicted({}, trips.outputs(saved.model, predicting, progress), predicting, None)
    if saved.kind not in ("kriging", "spacetime", ON_NETWORK):
        raise NetKrigError(tr("This kind of model needs a newer NetKrig. Update the plugin."))
    settings.warn_unused(_trip_options(), tr("The model is not one of trips."), progress.warn)
    targets = read_targets_of(saved, settings, workspace, progress)
    stages = progress.stages(
        features=3, map=7 * settings.output, pieces=7 * settings.output_network
    )
    outputs = predicting.outputs(targets, stages["features"], stages["map"])
    if wants_pieces(saved, settings):
        pieces = Pieces.of(saved.model, targets.covariates, settings.piece_length)
        outputs["output_network"] = pieces.predicted(predicting, targets, stages["pieces"])
    return Predicted({}, outputs, predicting, targets)


def run_coefficients(settings: Settings, workspace: Workspace, progress: Progress) -> Result:
    """The features with a model's local coefficients, in place of its predictions."""
    saved = open_model(settings, workspace)
    model = saved.model
    targets = read_targets_of(saved, settings, workspace, progress)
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
