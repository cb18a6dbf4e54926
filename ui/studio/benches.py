"""The steps of ``krige`` and ``networkkrige`` one by one, so that an edit reads nothing again."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingContext, QgsProject

from ...algorithms.forms.parameters import Parameters
from ...core.base.arrays import Array
from ...core.base.grid import Grid
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.covariance.edge_terms import EUCLIDEAN
from ...core.covariance.links import RESISTANCE
from ...core.covariance.on_edges import EdgeTerm
from ...core.covariance.sites import Pairs
from ...core.covariance.terms.curved_effects import CurvedEffects
from ...core.covariance.terms.resistance import resistance_distance
from ...core.covariance.terms.site_levels import SITE_SILL
from ...core.engine.variogram import NetworkDistance, euclidean_distance
from ...core.methods.inputs.coordinates import place_tables
from ...core.methods.inputs.counted_once import with_copies
from ...core.methods.inputs.kriging import KrigingInput, observed_by
from ...core.methods.inputs.observations import Observations, read_observations
from ...core.methods.inputs.on_network import OnNetwork
from ...core.methods.inputs.targets import RasterTargets, Targets, read_targets
from ...core.methods.networkkrige import read_targets_along
from ...core.methods.outputs.new_places import like_targets, sampled
from ...core.methods.outputs.pieces import Pieces, PredictingOnNetwork
from ...core.methods.outputs.predictions import Predicting
from ...core.methods.outputs.support import Support
from ...core.models.common.places import Places
from ...core.models.kriging.assessment import Assessment, NewPlaces
from ...core.models.kriging.baselines import validate_trend
from ...core.models.kriging.diagnostics import warn_of_weaknesses
from ...core.models.kriging.fitting import Fitted
from ...core.models.kriging.network_variograms import flow_measures
from ...core.tables.workspace import Workspace
from ...layers.crs import LayerCrs
from ...layers.raster_file import write_map
from ...layers.vector_file import write_file
from ...layers.writing import Rows
from .recipe import Recipe

# A preview has at most so many pixels, or about so many cuts besides the junctions.
PREVIEW_PIXELS = 12_000
PREVIEW_CUTS = 1000

Measures = dict[str, Callable[[Pairs], Array]]


@dataclass(frozen=True)
class Outcome:
    """A model as a run would deliver it."""

    fitted: Fitted
    assessment: Assessment
    values: dict[str, float]
    """The parameters that can be held. Of an average, those of its heaviest member."""
    shape: dict[str, Any]
    """The settings that ask for that member's family and terms."""
    measures: Measures
    """The distances by which to draw variograms, by title."""
    targets: Targets
    warnings: tuple[str, ...] = ()

    def edited(self, name: str, value: float) -> dict[str, Any]:
        """The settings of one model like this, with all its parameters held and one changed."""
        values = dict(self.values)
        # Only the automatic model tells the level of a place from the noise of one observation.
        values["nugget"] += float(self.fitted.model.values.get(SITE_SILL.name, 0.0))
        return {**self.shape, **values, name: value}


class Bench:
    """The data of one recipe. It is made on the main thread, and used by one worker at a time."""

    suffix: str
    """Of a preview's file."""

    def __init__(self, recipe: Recipe, progress: Progress) -> None:
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._transforms = self._context.transformContext()
        self.workspace = Workspace(progress, LayerCrs.unknown(self._transforms))
        values = {**Recipe(recipe.tool, recipe.data).inputs(), **recipe.layer_outputs()}
        asked = Parameters(recipe.algorithm(), recipe.method.settings, values, self._context)
        self.settings = asked.settings(self.workspace)
        self._outcomes: dict[bool, tuple[dict[str, Any], Outcome]] = {}
        self._warnings_of_reading: list[str] | None = None

    @cached_property
    def observations(self) -> Observations:
        """All that have a place and a value, whether or not they lie on any network."""
        return read_observations(self._placed)

    def outcome(self, model: dict[str, Any]) -> Outcome:
        """The last estimated one is kept beside the last held one, so a reset costs no fit."""
        for asked, outcome in self._outcomes.values():
            if asked == model:
                return outcome
        inputs, targets = self.prepared
        warnings = self.workspace.warnings
        if self._warnings_of_reading is None:
            self._warnings_of_reading = list(warnings)
        warnings[:] = self._warnings_of_reading
        settings = copy.copy(self._placed)
        for name, value in model.items():
            setattr(settings, name, settings.options()[name].checked(value))
        outcome = self._assessed(replace(inputs, settings=settings), targets)
        self._outcomes[bool(settings.fixed)] = (model, outcome)
        return outcome

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        raise NotImplementedError

    def at_new_places(self, outcome: Outcome) -> NewPlaces:
        """The error to expect on the map that a run would deliver."""
        places = self._like_mapped(outcome)
        return outcome.assessment.at_new_places(places, self.workspace.progress.still())

    @cached_property
    def prepared(self) -> tuple[Any, Targets]:
        """The inputs of a fit, and the targets of a run."""
        return self._prepare(self._placed, self.workspace.progress.still())

    @cached_property
    def _placed(self) -> Any:
        settings = copy.copy(self.settings)
        place_tables(settings, self.workspace)
        return settings

    def _prepare(self, settings: Any, progress: Progress) -> tuple[Any, Targets]:
        raise NotImplementedError

    def _fit(self, inputs: Any, progress: Progress) -> tuple[Fitted, dict[str, Any], Measures]:
        raise NotImplementedError

    def _like_mapped(self, outcome: Outcome) -> Places:
        raise NotImplementedError

    def _mapping(self, outcome: Outcome) -> Any:
        """The model that a run would make its map with."""
        progress = self.workspace.progress.still()
        return with_copies(outcome.assessment.model, self.prepared[0].copies, progress).simplest()

    def _assessed(self, inputs: Any, targets: Targets) -> Outcome:
        workspace = self.workspace
        stages = workspace.progress.stages(fit=6, assess=1, rest=1)
        fitted, shape, measures = self._fit(inputs, stages["fit"])
        with inputs.observations.table.blame(inputs.observations.field):
            assessment = Assessment.of(
                fitted, workspace.executor, stages["assess"], calibrate=inputs.is_automatic
            )
        trend_alone = validate_trend(inputs.training.sites["design"], inputs.training.observed)
        warn_of_weaknesses(fitted.model, assessment.validation, trend_alone, workspace.progress)
        found = fitted.model.values
        values = {k: float(found[k]) for k in inputs.settings.fixable_names() if k in found}
        warnings = tuple(workspace.warnings)
        return Outcome(fitted, assessment, values, shape, measures, targets, warnings)


class InPlane(Bench):
    """Of ``krige``, with or without stations."""

    suffix = ".tif"

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        targets = replace(outcome.targets, raster=thinned(outcome.targets))
        model = self._mapping(outcome)
        predicting = Predicting(model, self.settings.field, self.settings.summary, self.workspace)
        progress = self.workspace.progress.still()
        raster = predicting.outputs(targets, progress, progress)["output"]
        write_map(
            path, Support.of(model.xy, targets).added_to(raster), self.workspace.frame.crs.wkt
        )

    def _prepare(self, settings: Any, progress: Progress) -> tuple[Any, Targets]:
        inputs = KrigingInput.of(settings, self.observations, progress)
        targets = read_targets(settings, observed_by(inputs.training, None), self.workspace)
        return replace(inputs, targets=targets), targets

    def _fit(self, inputs: Any, progress: Progress) -> tuple[Fitted, dict[str, Any], Measures]:
        fit = inputs.fit(inputs.spatial_plan(), progress)
        structure = fit.best.structure
        shape: dict[str, Any] = structure.main.family.settings()
        measures: Measures = {tr("In a straight line"): euclidean_distance}
        if any(isinstance(term, CurvedEffects) for term in structure.others):
            shape["curved"] = "always"
        if fit.hybrid is not None:
            measures[tr("Through the network")] = NetworkDistance(fit.hybrid.links)
            if fit.hybrid.links.metric == RESISTANCE:
                shape["link_metric"] = RESISTANCE
        return fit.best, shape, measures

    def _like_mapped(self, outcome: Outcome) -> Places:
        return like_targets(outcome.targets, self.observations.places)


class OnLines(Bench):
    """Of ``networkkrige``."""

    suffix = ".gpkg"

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        model = self.prepared[0].on_lines(self._mapping(outcome))
        settings = self.settings
        predicting = PredictingOnNetwork(model, settings.field, settings.summary, self.workspace)
        length = float(model.placing.graph.lengths.sum()) / PREVIEW_CUTS
        progress = self.workspace.progress.still()
        pieces = Pieces.of(model, outcome.targets.covariates, length)
        features = pieces.predicted(predicting, outcome.targets, progress)
        write_file(path, Rows.new(features, self.workspace.frame), self._transforms, progress)

    def _prepare(self, settings: Any, progress: Progress) -> tuple[Any, Targets]:
        inputs = OnNetwork.of(settings, settings.network, progress)
        return inputs, read_targets_along(settings, inputs, self.workspace)

    def _fit(self, inputs: Any, progress: Progress) -> tuple[Fitted, dict[str, Any], Measures]:
        fit = inputs.fit(progress)
        terms = [term.key if isinstance(term, EdgeTerm) else EUCLIDEAN for term in fit.terms]
        shape: dict[str, Any] = {"terms": terms}
        if EUCLIDEAN in terms:
            shape.update(fit.best.structure.main.family.settings())
        measures: Measures = {
            tr("In a straight line"): euclidean_distance,
            tr("Through the network"): partial(resistance_distance, inputs.network.graph),
        }
        if inputs.kind == "rivers":
            titles = tr("Flow-connected pairs"), tr("Flow-unconnected pairs")
            measures = dict(zip(titles, flow_measures(inputs.network)))
        return fit.best, shape, measures

    def _like_mapped(self, outcome: Outcome) -> Places:
        model = self.prepared[0].on_lines(outcome.assessment.model.simplest())
        pieces = Pieces.of(model, outcome.targets.covariates, self.settings.piece_length)
        return model.placing.on_network(sampled(pieces.places, outcome.targets))


def bench_for(recipe: Recipe, progress: Progress) -> Bench:
    return (InPlane if recipe.tool == "krige" else OnLines)(recipe, progress)


def thinned(targets: Targets) -> RasterTargets:
    """Every third or fifth pixel of the run's raster, or the like, grown to fill the gaps."""
    raster: Any = targets.raster
    grid = raster.grid
    step = math.ceil(math.sqrt(grid.rows * grid.columns / PREVIEW_PIXELS)) | 1
    rows, columns = (
        np.minimum(np.arange(0, size, step) + step // 2, size - 1)
        for size in (grid.rows, grid.columns)
    )
    coarse = Grid(grid.left, grid.top, step * grid.pixel, len(rows), len(columns))
    inside = None if raster.inside is None else raster.inside[np.ix_(rows, columns)]
    return RasterTargets(coarse, inside)
