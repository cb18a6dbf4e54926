"""The main job: fit a Euclidean model and, given a network, the hybrid one; validate; map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.grid import Bounds
from ..base.language import Phrase
from ..base.options import Flag, Number
from ..base.progress import Progress
from ..engine.validation import Validation, random_folds
from ..engine.variogram import Variogram
from ..models.common.model import Model
from ..models.kriging.assessment import NewPlaces
from ..models.kriging.diagnostics import fitted_variograms
from ..models.kriging.unlike import Unlike, unlike_targets
from ..network.cells import voronoi_cells
from ..tables.options import LayerOutput
from ..tables.workspace import Workspace
from .hold_out import OWN, HoldOut, Testing
from .inputs.kriging import SpatialSettings
from .inputs.observations import read_observations
from .inputs.saved import model_output
from .inputs.second_variable import SecondVariableSettings, read_second_variable
from .inputs.targets import MARGIN, Targets, TargetSettings
from .method import Computing, Figure, Method, Reporting, Result, Seeded
from .outputs.networks import cell_polygons, problem_points, problems_output
from .outputs.new_places import RMSE_NEW_PLACES, like_targets
from .outputs.predictions import Predicting, SummarySettings
from .outputs.validation import COVERAGE, LEAVE_ONE_OUT_RMSE, validation_output
from .pipeline import Kriging, choose_model
from .plans.in_plane import InPlane
from .sample import Sample


class MapSettings(
    SpatialSettings, TargetSettings, SummarySettings, Seeded, Computing, Reporting, Testing
):
    """All but the second variable."""

    exact: bool = Flag(
        Phrase("Honour the observations exactly"),
        Phrase(
            "At an observed place, predict the observed value with no error, as gstat does. "
            "Otherwise the nugget is taken as noise and smoothed away."
        ),
        advanced=True,
    )
    folds: int | None = Number(
        Phrase("Also validate in random folds"),
        Phrase("5 adds the comparison of Murakami and Tsutsumi's paper to the report."),
        minimum=2,
        maximum=100,
        whole=True,
        advanced=True,
        needs=["report"],
    )
    output_validation: bool = validation_output()
    output_cells: bool = LayerOutput(
        Phrase("Station cells"),
        Phrase("The Voronoi cell of each station, when there is a network."),
        "polygons",
    )
    output_problems: bool = problems_output()
    output_model: bool = model_output(usual=False)


class Settings(MapSettings, SecondVariableSettings):
    """Of ``krige``."""


@dataclass(frozen=True)
class Kriged(Result):
    """A fit in space, with its predictions."""

    settings: MapSettings
    inputs: InPlane
    targets: Targets
    kriging: Kriging
    new_places: NewPlaces
    unlike: Sequence[Unlike]
    predicting: Predicting

    def without_stations(self, progress: Progress) -> HoldOut | None:
        """The test of the same kind of Euclidean model with no station in its trend."""

        def refit(known: Sample, rows: Array, part: Progress) -> dict[str, Model]:
            plan = replace(InPlane(self.settings, known, None).plan(), is_rough=True)
            return {OWN: choose_model(known, plan, part).best.ensemble}

        bare = Sample.of(self.inputs.sample.observations, progress.quiet(), keeps_copies=True)
        return HoldOut.of(self.settings, bare, refit, progress)

    def variograms(self, progress: Progress) -> list[Variogram]:
        """Of the residuals, with a curve for each of the fit's models."""
        models = [fitted.model for fitted in self.kriging.fit.models().values()]
        links = None if self.kriging.fit.hybrid is None else self.kriging.fit.hybrid.links
        return fitted_variograms(models, links, progress)

    def in_folds(self, progress: Progress) -> dict[str, Validation]:
        """Each of the fit's models in random folds, if those were asked for."""
        if not self.settings.folds:
            return {}
        rows = np.arange(len(self.inputs.sample.training))
        folds = random_folds(rows, self.settings.folds, self.settings.seed)
        executor = self.predicting.workspace.executor
        return {
            title: fitted.ensemble.validate(folds, part, executor)
            for (title, fitted), part in progress.parts(list(self.kriging.fit.models().items()))
        }


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Kriged:
    """Krige the observations to the targets."""
    stages = progress.stages(read=1, krige=19)
    inputs = InPlane.of(settings, read_observations(settings), stages["read"])
    inputs = replace(inputs, second=read_second_variable(settings, inputs.sample.observations))
    return krige(settings, inputs, workspace, stages["krige"])


def krige(
    settings: MapSettings, inputs: InPlane, workspace: Workspace, progress: Progress
) -> Kriged:
    """The same for inputs that are read already."""
    stages = progress.stages(
        fit=11,
        test=6,
        euclidean=0.5,
        new=0.5,
        features=1,
        cells=0.3,
        map=7 if settings.output else 0,
    )
    observations = inputs.sample.observations
    inputs, targets = inputs.with_targets(settings)
    kriging = Kriging.of(inputs.sample, inputs.plan(), stages["fit"])
    kriging = kriging.tested(settings, inputs.plan_for, stages["test"])
    euclidean = kriging.without_network(stages["euclidean"])
    like = like_targets(targets, observations.places)
    new_places = kriging.assessment.at_new_places(like, stages["new"])
    unlike = unlike_targets(observations.places, like.covariates)
    model = kriging.posterior(progress.still(), is_exact=settings.exact)
    predicting = Predicting(model, observations.field, settings.summary, workspace)
    outputs = {
        **predicting.outputs(targets, stages["features"], stages["map"]),
        **kriging.outputs(model),
        **network_outputs(settings, inputs, targets, stages["cells"]),
    }
    figures = {
        **kriging.figures(),
        "rmse_euclidean": euclidean.rmse,
        "rmse_new_places": new_places.validation.rmse,
        **settings.fitted(kriging.fit.best.estimate.values),
    }
    return Kriged(
        figures, outputs, settings, inputs, targets, kriging, new_places, unlike, predicting
    )


def network_outputs(
    settings: MapSettings, inputs: InPlane, targets: Targets, progress: Progress
) -> dict[str, Any]:
    """The problems of any network, and its cells if they were asked for."""
    network = inputs.network
    if network is None:
        return {}
    outputs = {"output_problems": problem_points(network.prepared.problems)}
    if settings.output_cells:
        around = Bounds.of(inputs.sample.observations.places.xy).padded(MARGIN)
        bounds = around if targets.raster is None else targets.raster.grid.bounds
        cells = voronoi_cells(network.graph.xy, bounds, progress)
        outputs["output_cells"] = cell_polygons(cells, network.names, targets.mask, progress)
    return outputs


FIGURES = {
    "rmse": LEAVE_ONE_OUT_RMSE,
    "rmse_euclidean": Figure(Phrase("Leave-one-out RMSE without the network")),
    "rmse_new_places": RMSE_NEW_PLACES,
    "coverage": COVERAGE,
}
METHOD = Method(Settings, run, FIGURES, gives_fitted=True)
