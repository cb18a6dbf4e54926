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
from ...core.base.progress import SILENT, Progress
from ...core.covariance.edge_terms import EUCLIDEAN
from ...core.covariance.links import RESISTANCE
from ...core.covariance.on_edges import EdgeTerm
from ...core.covariance.sites import Pairs
from ...core.covariance.terms.curved_effects import CurvedEffects
from ...core.covariance.terms.resistance import resistance_distance
from ...core.covariance.terms.site_levels import SITE_SILL
from ...core.engine.variogram import NetworkDistance, euclidean_distance
from ...core.methods.inputs.coordinates import place_tables
from ...core.methods.inputs.observations import Observations, read_observations
from ...core.methods.inputs.targets import RasterTargets, Targets
from ...core.methods.networkkrige import read_targets_along
from ...core.methods.outputs.new_places import like_targets, sampled
from ...core.methods.outputs.pieces import Pieces, PredictingOnNetwork
from ...core.methods.outputs.predictions import Predicting
from ...core.methods.outputs.support import Support
from ...core.methods.pipeline import Kriging, PlanFor
from ...core.methods.plans.in_plane import InPlane
from ...core.methods.plans.on_lines import OnLines
from ...core.models.common.places import Places
from ...core.models.kriging.assessment import Assessment, NewPlaces
from ...core.models.kriging.fitting import Fit, Fitted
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

    kriging: Kriging
    plan_for: PlanFor
    values: dict[str, float]
    """The parameters that can be held. Of an average, those of its heaviest member."""
    shape: dict[str, Any]
    """The settings that ask for that member's family and terms."""
    measures: Measures
    """The distances by which to draw variograms, by title."""
    targets: Targets
    warnings: tuple[str, ...] = ()

    @property
    def fitted(self) -> Fitted:
        return self.kriging.fit.best

    @property
    def assessment(self) -> Assessment:
        return self.kriging.assessment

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
        sample = inputs.sample.under(is_robust=settings.is_automatic, progress=SILENT)
        outcome = self._assessed(replace(inputs, settings=settings, sample=sample), targets)
        self._outcomes[bool(settings.fixed)] = (model, outcome)
        return outcome

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        raise NotImplementedError

    def tested(self, outcome: Outcome) -> Kriging:
        """Only an automatic model is tested on hidden observations, so that an edit stays quick."""
        if outcome.assessment.model.calibration is None:
            return outcome.kriging
        return outcome.kriging.tested(
            self.settings, outcome.plan_for, self.workspace.progress.still()
        )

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

    def _described(self, inputs: Any, fit: Fit) -> tuple[dict[str, Any], Measures]:
        raise NotImplementedError

    def _like_mapped(self, outcome: Outcome) -> Places:
        raise NotImplementedError

    def _assessed(self, inputs: Any, targets: Targets) -> Outcome:
        progress = self.workspace.progress.part(0, 0.9)
        kriging = Kriging.of(inputs.sample, inputs.plan(), progress)
        shape, measures = self._described(inputs, kriging.fit)
        found = kriging.fit.best.model.values
        values = {k: float(found[k]) for k in inputs.settings.fixable_names() if k in found}
        return Outcome(
            kriging,
            inputs.plan_for,
            values,
            shape,
            measures,
            targets,
            tuple(self.workspace.warnings),
        )


class PlaneBench(Bench):
    """Of ``krige``, with or without stations."""

    suffix = ".tif"

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        targets = replace(outcome.targets, raster=thinned(outcome.targets))
        model = outcome.kriging.posterior(self.workspace.progress.still())
        predicting = Predicting(model, self.settings.field, self.settings.summary, self.workspace)
        progress = self.workspace.progress.still()
        raster = predicting.outputs(targets, progress, progress)["output"]
        write_map(
            path, Support.of(model.xy, targets).added_to(raster), self.workspace.frame.crs.wkt
        )

    def _prepare(self, settings: Any, progress: Progress) -> tuple[Any, Targets]:
        return InPlane.of(settings, self.observations, progress).with_targets(settings)

    def _described(self, inputs: Any, fit: Fit) -> tuple[dict[str, Any], Measures]:
        structure = fit.best.structure
        shape: dict[str, Any] = structure.main.family.settings()
        measures: Measures = {tr("In a straight line"): euclidean_distance}
        if any(isinstance(term, CurvedEffects) for term in structure.others):
            shape["curved"] = "always"
        if fit.hybrid is not None:
            measures[tr("Through the network")] = NetworkDistance(fit.hybrid.links)
            if fit.hybrid.links.metric == RESISTANCE:
                shape["link_metric"] = RESISTANCE
        return shape, measures

    def _like_mapped(self, outcome: Outcome) -> Places:
        return like_targets(outcome.targets, self.observations.places)


class LineBench(Bench):
    """Of ``networkkrige``."""

    suffix = ".gpkg"

    def write_preview(self, outcome: Outcome, path: Path) -> None:
        model = self.prepared[0].on_lines(
            outcome.kriging.posterior(self.workspace.progress.still())
        )
        settings = self.settings
        predicting = PredictingOnNetwork(model, settings.field, settings.summary, self.workspace)
        length = float(model.placing.graph.lengths.sum()) / PREVIEW_CUTS
        progress = self.workspace.progress.still()
        pieces = Pieces.of(model, outcome.targets.covariates, length)
        features = pieces.predicted(predicting, outcome.targets, progress)
        write_file(path, Rows.new(features, self.workspace.frame), self._transforms, progress)

    def _prepare(self, settings: Any, progress: Progress) -> tuple[Any, Targets]:
        inputs = OnLines.of(settings, settings.network, progress)
        return inputs, read_targets_along(settings, inputs, self.workspace)

    def _described(self, inputs: Any, fit: Fit) -> tuple[dict[str, Any], Measures]:
        terms = fit.best.structure.terms
        keys = [term.key if isinstance(term, EdgeTerm) else EUCLIDEAN for term in terms]
        shape: dict[str, Any] = {"terms": keys}
        if EUCLIDEAN in keys:
            shape.update(fit.best.structure.main.family.settings())
        measures: Measures = {
            tr("In a straight line"): euclidean_distance,
            tr("Through the network"): partial(resistance_distance, inputs.network.graph),
        }
        if inputs.kind == "rivers":
            titles = tr("Flow-connected pairs"), tr("Flow-unconnected pairs")
            measures = dict(zip(titles, flow_measures(inputs.network)))
        return shape, measures

    def _like_mapped(self, outcome: Outcome) -> Places:
        model = self.prepared[0].on_lines(outcome.assessment.model.simplest())
        pieces = Pieces.of(model, outcome.targets.covariates, self.settings.piece_length)
        return model.placing.on_network(sampled(pieces.places, outcome.targets))


def bench_for(recipe: Recipe, progress: Progress) -> Bench:
    return (PlaneBench if recipe.tool == "krige" else LineBench)(recipe, progress)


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
