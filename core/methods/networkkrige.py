"""Kriging of values that are measured on roads or rivers."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..base.language import Phrase, tr
from ..base.options import Assignments
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.network_trends import NetworkTrends
from ..covariance.terms.site_levels import SiteLevels
from ..covariance.terms.space_time import CommonTrend, LocalTrends
from ..engine.validation import Validation, random_folds
from ..models.kriging.assessment import NewPlaces
from ..models.kriging.comparison import spatial_blocks
from ..models.kriging.unlike import Unlike, unlike_targets
from ..tables.options import Layer
from ..tables.table import Table
from ..tables.workspace import Workspace
from .hold_out import Testing
from .inputs.covariances import family_choice
from .inputs.cycles import CycleSettings
from .inputs.kriging import observed_by
from .inputs.networks import network_lines
from .inputs.observations import KnownErrorSettings
from .inputs.on_network import OnNetworkSettings
from .inputs.panels import PanelSettings
from .inputs.placing import read_targets_on
from .inputs.saved import ON_NETWORK, model_output
from .inputs.targets import Targets, TimedTargetSettings
from .method import Computing, Figure, Method, Reporting, Result, Seeded
from .outputs.filled import Filling, filled_output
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
from .outputs.validation import COVERAGE, LEAVE_ONE_OUT_RMSE, validation_output
from .pipeline import Kriging
from .plans.on_lines import OnLines, titles

BLOCK_FOLDS = 5
_IN_TIME = (CommonTrend, LocalTrends, SiteLevels, NetworkTrends)


class Settings(
    KnownErrorSettings,
    OnNetworkSettings,
    PanelSettings,
    CycleSettings,
    TimedTargetSettings,
    PieceSettings,
    SummarySettings,
    Testing,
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
    output_filled: bool = filled_output()
    output_validation: bool = validation_output()
    output_problems: bool = problems_output(usual=True)
    output_model: bool = model_output(usual=False)


@dataclass(frozen=True)
class KrigedOnNetwork(Result):
    """A fit on a network, with its predictions."""

    inputs: OnLines
    targets: Targets
    kriging: Kriging
    new_places: NewPlaces
    unlike: Sequence[Unlike]
    predicting: Predicting
    seed: int

    def in_blocks(self, progress: Progress) -> list[Validation]:
        """The model on the network and that of straight lines, with whole districts left out."""
        blocks = spatial_blocks(self.kriging.fit.best.model.xy, BLOCK_FOLDS, None)
        folds = random_folds(blocks, BLOCK_FOLDS, self.seed)
        executor = self.predicting.workspace.executor
        both = progress.parts([self.kriging.fit.best, self.kriging.fit.euclidean])
        return [fitted.model.validate(folds, part, executor) for fitted, part in both]


def run(settings: Settings, workspace: Workspace, progress: Progress) -> KrigedOnNetwork:
    """Krige the observations along the lines."""
    stages = progress.stages(
        read=2,
        fit=10,
        test=8,
        euclidean=0.5,
        new=0.5,
        features=1,
        gaps=1 if settings.output_filled else 0,
        pieces=5 if settings.output else 0,
    )
    inputs = OnLines.of(settings, settings.network, stages["read"])
    observations = inputs.sample.observations
    targets = read_targets_along(settings, inputs, workspace)
    filling = None
    if observations.clock is None:
        settings.warn_unused(["output_filled"], tr("The model has no times."), workspace.warn)
    elif settings.output_filled:
        filling = Filling.of(inputs.sample, observations.clock)
    kriging = Kriging.of(inputs.sample, inputs.plan(), stages["fit"])
    kriging = kriging.tested(settings, inputs.plan_for, stages["test"])
    euclidean = kriging.without_network(stages["euclidean"])
    best = kriging.fit.best
    progress.info(tr("Terms of the covariance: {terms}.", terms=titles(best.structure.terms)))
    model = inputs.on_lines(kriging.posterior(progress.still()))
    predicting = PredictingOnNetwork(model, observations.field, settings.summary, workspace)
    outputs = {
        **predicting.outputs(targets, stages["features"], progress.still()),
        **kriging.outputs(model, ON_NETWORK),
        "output_problems": problem_points(inputs.problems),
    }
    if filling is not None:
        outputs["output_filled"] = filling.panel(predicting, settings.site_field, stages["gaps"])
    like = None if targets.features is None else like_targets(targets, observations.places)
    if settings.output:
        pieces = Pieces.of(model, targets.covariates, settings.piece_length)
        outputs["output"] = pieces.predicted(predicting, targets, stages["pieces"])
        like = sampled(pieces.places, targets) if like is None else like
    elif like is None and filling is not None:
        like = filling.like_gaps()
    new_places = kriging.assessment.at_other_sites()
    if like is not None:
        new_places = kriging.assessment.at_new_places(model.placing.on_network(like), stages["new"])
    if settings.output or like is None:
        lengths = inputs.placing.graph.lengths
        unlike = unlike_targets(observations.places, inputs.of_lines, lengths)
    else:
        on_lines = replace(model.placing, covariates=inputs.of_lines)
        edges = model.placing.on_network(like).extra
        described = on_lines.located(like, edges["edge"], edges["along"])
        unlike = unlike_targets(observations.places, described.covariates)
    figures = {
        **kriging.figures(),
        "rmse_euclidean": euclidean.rmse,
        "rmse_new_places": new_places.validation.rmse,
        "log_likelihood": best.log_likelihood(),
        "network_kind": inputs.kind,
        **settings.fitted(best.estimate.values),
    }
    return KrigedOnNetwork(
        figures, outputs, inputs, targets, kriging, new_places, unlike, predicting, settings.seed
    )


def read_targets_along(settings: Settings, inputs: OnLines, workspace: Workspace) -> Targets:
    """Any features on the network, and the covariates of its pieces."""
    without_raster = copy.copy(settings)
    without_raster.output = False
    observed = observed_by(inputs.sample.training, inputs.sample.observations.clock)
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
