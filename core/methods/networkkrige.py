"""Kriging of values that are measured on roads or rivers."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

from ..base.language import Phrase
from ..base.options import Assignments
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.network_trends import NetworkTrends
from ..covariance.terms.site_levels import SiteLevels
from ..covariance.terms.space_time import CommonTrend, LocalTrends
from ..engine.validation import Validation, random_folds
from ..models.kriging.assessment import Assessment, NewPlaces
from ..models.kriging.baselines import validate_trend
from ..models.kriging.comparison import spatial_blocks
from ..models.kriging.diagnostics import warn_of_weaknesses
from ..models.kriging.network_fit import NetworkFit
from ..tables.options import Layer
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.counted_once import with_copies
from .inputs.covariances import family_choice
from .inputs.kriging import observed_by
from .inputs.networks import network_lines
from .inputs.observations import KnownErrorSettings
from .inputs.on_network import OnNetwork, OnNetworkSettings
from .inputs.panels import PanelSettings
from .inputs.placing import read_targets_on
from .inputs.saved import ON_NETWORK, model_output, to_save
from .inputs.targets import Targets, TimedTargetSettings
from .method import Computing, Figure, Method, Reporting, Result, Seeded
from .outputs.networks import problem_points, problems_output
from .outputs.new_places import RMSE_NEW_PLACES, like_targets, sampled
from .outputs.pieces import (
    Pieces,
    PieceSettings,
    PredictingOnNetwork,
    claim_pieces,
    pieces_output,
    require_changing,
)
from .outputs.predictions import Predicting, SummarySettings
from .outputs.validation import COVERAGE, LEAVE_ONE_OUT_RMSE, residuals, validation_output

BLOCK_FOLDS = 5
_IN_TIME = (CommonTrend, LocalTrends, SiteLevels, NetworkTrends)


class Settings(
    KnownErrorSettings,
    OnNetworkSettings,
    PanelSettings,
    TimedTargetSettings,
    PieceSettings,
    SummarySettings,
    Seeded,
    Computing,
    Reporting,
):
    """Of ``networkkrige``. It makes no raster."""

    input: Table = Layer(
        Phrase("Observations"),
        Phrase("Points on or near the lines, or lines with a value, which count at their middles."),
        "geometries",
        required=True,
    )
    network: Table = network_lines(required=True)
    family: str = family_choice(Phrase("Of the straight-line term. Automatic is the exponential."))
    targets: Table | None = Layer(
        Phrase("Features to predict at"),
        Phrase("Points on or near the network, or lines, which are predicted at their middles."),
        "geometries",
    )
    covariate_values: dict[str, Any] | None = Assignments(
        Phrase("Covariate values on the network"),
        Phrase(
            'Such as "lanes = 2; year = 2025". A covariate that is not named comes from the field '
            "of that name in the lines, or else is held at its median."
        ),
        advanced=True,
    )
    mask = None
    extent = None
    pixel_size = None
    exact_map = False
    _in_time = Several(lambda: [fixable for term in _IN_TIME for fixable in term.fixable])
    output: bool = pieces_output(Phrase("Predictions on the network"), usual=True)
    output_validation: bool = validation_output()
    output_problems: bool = problems_output(usual=True)
    output_model: bool = model_output(usual=False)


@dataclass(frozen=True)
class KrigedOnNetwork(Result):
    """A fit on a network, with its predictions."""

    inputs: OnNetwork
    targets: Targets
    fit: NetworkFit
    assessment: Assessment
    new_places: NewPlaces
    trend_alone: Validation
    predicting: Predicting
    seed: int

    @property
    def validation(self) -> Validation:
        """Leave-one-out, with the intervals as they are delivered."""
        return self.assessment.validation

    def in_blocks(self, progress: Progress) -> list[Validation]:
        """The model on the network and that of straight lines, with whole districts left out."""
        blocks = spatial_blocks(self.fit.best.model.xy, BLOCK_FOLDS, None)
        folds = random_folds(blocks, BLOCK_FOLDS, self.seed)
        executor = self.predicting.workspace.executor
        both = progress.parts([self.fit.best, self.fit.euclidean])
        return [fitted.model.validate(folds, part, executor) for fitted, part in both]


def run(settings: Settings, workspace: Workspace, progress: Progress) -> KrigedOnNetwork:
    """Krige the observations along the lines."""
    stages = progress.stages(
        read=2, fit=10, assess=0.5, new=0.5, features=1, pieces=5 if settings.output else 0
    )
    inputs = OnNetwork.of(settings, settings.network, stages["read"])
    observations = inputs.observations
    training = inputs.training
    targets = read_targets_along(settings, inputs, workspace)
    fit = inputs.fit(stages["fit"])
    assessment = Assessment.of(
        fit.best, workspace.executor, stages["assess"], calibrate=inputs.is_automatic
    )
    validation = assessment.validation
    trend_alone = validate_trend(training.sites["design"], training.observed)
    warn_of_weaknesses(fit.best.model, validation, trend_alone, progress)
    whole = with_copies(assessment.model, inputs.copies, progress.still())
    model = inputs.on_lines(whole.simplest())
    predicting = PredictingOnNetwork(model, observations.field, settings.summary, workspace)
    outputs = {
        **predicting.outputs(targets, stages["features"], progress.still()),
        "output_validation": residuals(observations, validation, model.transform),
        "output_problems": problem_points(inputs.problems),
        "output_model": to_save(model, observations.field, workspace, ON_NETWORK),
    }
    like = None if targets.features is None else like_targets(targets, observations.places)
    if settings.output:
        pieces = Pieces.of(model, targets.covariates, settings.piece_length)
        outputs["output"] = pieces.predicted(predicting, targets, stages["pieces"])
        like = sampled(pieces.places, targets) if like is None else like
    new_places = assessment.at_other_sites()
    if like is not None:
        new_places = assessment.at_new_places(model.placing.on_network(like), stages["new"])
    figures = {
        "rmse": validation.rmse,
        "rmse_euclidean": fit.euclidean.leave_one_out().rmse,
        "rmse_new_places": new_places.validation.rmse,
        "coverage": validation.coverage,
        "log_likelihood": fit.log_likelihood(),
        "network_kind": inputs.kind,
        **settings.fitted(fit.best.estimate.values),
    }
    return KrigedOnNetwork(
        figures,
        outputs,
        inputs,
        targets,
        fit,
        assessment,
        new_places,
        trend_alone,
        predicting,
        settings.seed,
    )


def read_targets_along(settings: Settings, inputs: OnNetwork, workspace: Workspace) -> Targets:
    """Any features on the network, and the covariates of its pieces."""
    without_raster = copy.copy(settings)
    without_raster.output = False
    observed = observed_by(inputs.training, inputs.observations.clock)
    observed = observed._replace(changing=inputs.changing)
    targets = read_targets_on(inputs.placing, without_raster, observed, workspace)
    if settings.output:
        require_changing(inputs.changing, targets.covariates)
        claim_pieces(inputs.placing.graph, settings.piece_length, targets, workspace)
    return targets


FIGURES = {
    "rmse": LEAVE_ONE_OUT_RMSE,
    "rmse_euclidean": Figure(Phrase("Leave-one-out RMSE without the network")),
    "rmse_new_places": RMSE_NEW_PLACES,
    "coverage": COVERAGE,
    "log_likelihood": Figure(Phrase("Restricted log likelihood, when kriging is exact")),
    "network_kind": Figure(Phrase("Kind of network"), str),
}
METHOD = Method(Settings, run, FIGURES, gives_fitted=True)
