"""What the steps show, worked out and drawn away from the main thread."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.base.arrays import Array
from ...core.base.language import tr
from ...core.base.wording import show_number
from ...core.covariance.kernel import Finding
from ...core.covariance.on_edges import APART
from ...core.covariance.sites import Pairs
from ...core.engine.variogram import (
    Lags,
    default_cutoff,
    euclidean_distance,
)
from ...core.methods.inputs.observations import Observations
from ...core.methods.sample import Sample
from ...core.models.common.transforms import Identity, Indicator
from ...core.models.kriging.residuals import Residuals
from ...core.models.kriging.splits import NEW_PLACE
from ...core.tables.checks import named_rows
from ...reports import hidden
from ...reports.colours import BLUE
from ...reports.plots import literal, new_figure
from ...reports.sections import draw_observed_against_predicted, typical_error
from ...reports.variogram_plots import draw_variogram
from .benches import Bench, Outcome
from .plot_view import Picture, rendered

NEIGHBOURS = 8
# A value is odd if it is so many robust standard deviations from the median of its neighbours.
ODD = 6.0
MOST_LISTED = 50
# Few enough observations for the variograms to follow each edit.
SAMPLE = 700


class Doubt(NamedTuple):
    """An observation that is worth a look."""

    number: int
    """Among the observations."""
    cells: tuple[str, str, str]
    """Its name, its value, and the value to expect."""


class Wishes(NamedTuple):
    """How things are to be shown. Nothing here changes the model."""

    lags: int
    cutoff: float
    """In metres; zero for one that suits the data."""
    preview: Path | None
    """Without its suffix."""
    pixel_ratio: float


@dataclass(frozen=True)
class DataView:
    observations: Observations
    summary: str
    histogram: Picture | None
    doubts: list[Doubt]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ScoreView:
    outcome: Outcome
    observations: Observations
    score: str
    doubts: list[Doubt]


@dataclass(frozen=True)
class Preview:
    path: Path
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class NewPlacesView:
    rmse: float
    score: str


@dataclass(frozen=True)
class PlotsView:
    variograms: Picture | None
    validation: Picture | None
    findings: list[Finding]


def data_view(bench: Bench, pixel_ratio: float) -> DataView:
    observations = bench.observations
    values = observations.values
    progress = bench.workspace.progress.still()
    transform = Sample.of(observations, progress, keeps_copies=True).training.transform
    scores = transform.forward(values)
    scales = {observations.field: values, transform.score_name(observations.field): scores}
    figure, panels = new_figure(len(scales), height=2.0)
    for axes, (name, column) in zip(panels, scales.items()):
        axes.hist(column, int(np.clip(len(column) ** 0.5, 5, 40)), color=BLUE)
        axes.set_xlabel(literal(name))
        axes.locator_params(nbins=3)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    summary = tr(
        "{count:,} observations from {low} to {high}, with the median {median}. The model works "
        "on {scale}.",
        count=len(values),
        low=show_number(values.min()),
        high=show_number(values.max()),
        median=show_number(float(np.median(values))),
        scale=transform.score_name(observations.field),
    )
    # An indicator hides how far off a value is.
    scale = Identity() if isinstance(transform, Indicator) else transform
    odd, usual = unlike_neighbours(observations.places.xy, scale.forward(values))
    doubts = _doubts(observations, odd, scale.inverse(usual))
    warnings = tuple(bench.workspace.warnings)
    return DataView(observations, summary, rendered(figure, pixel_ratio), doubts, warnings)


def unlike_neighbours(xy: Array, scores: Array) -> tuple[Array, Array]:
    """The odd ones of (n,) scores, the oddest first; and the median around each of all."""
    nearest = cKDTree(xy).query(xy, min(NEIGHBOURS + 1, len(xy)))[1]
    # Among observations at one place, a row need not be its own nearest.
    is_own = nearest == np.arange(len(xy))[:, None]
    usual = np.nanmedian(np.where(is_own, np.nan, scores[nearest]), axis=1)
    gaps = np.abs(scores - usual)
    spread = 1.4826 * np.median(gaps) or gaps.std()
    odd = np.flatnonzero(gaps > ODD * spread)
    return odd[np.argsort(-gaps[odd])], usual


def model_views(bench: Bench, model: dict[str, object], wishes: Wishes) -> Iterator[object]:
    """The error first, then the map and its error, and the plots last."""
    outcome = bench.outcome(model)
    observations = bench.prepared[0].sample.observations
    validation = outcome.assessment.validation
    transform = outcome.assessment.model.transform
    scale = transform.scale_name(observations.field)
    score = tr(
        "Leave-one-out RMSE {rmse} in {scale}.",
        rmse=show_number(validation.rmse),
        scale=scale,
    )
    if outcome.assessment.model.calibration is None:
        score += " " + tr("The 95% intervals hold {coverage:.1%}.", coverage=validation.coverage)
    suspicious = np.flatnonzero(validation.suspicious)
    suspicious = suspicious[np.argsort(-np.abs(validation.z_scores[suspicious]))]
    doubts = _doubts(observations, suspicious, transform.inverse(validation.predicted))
    of_places = outcome.assessment.of_places
    if not np.allclose(of_places.errors, validation.errors, atol=0, equal_nan=True):
        rmse = show_number(of_places.rmse)
        score += " " + tr(
            "Places repeat: with a whole place left out, the RMSE is {rmse}.", rmse=rmse
        )
    yield ScoreView(outcome, observations, f"{score} {typical_error(of_places, transform)}", doubts)
    if wishes.preview is not None:
        path = wishes.preview.with_suffix(bench.suffix)
        bench.workspace.warnings[:] = outcome.warnings
        bench.write_preview(outcome, path)
        yield Preview(path, tuple(bench.workspace.warnings))
    yield _new_places_view(bench, outcome)
    variograms = _variograms(bench, outcome, wishes)
    bench.workspace.progress.check()
    figure, (axes,) = new_figure(height=3.6)
    draw_observed_against_predicted(axes, validation, scale)
    kriging = outcome.fitted.model
    findings = kriging.problem.covariance.findings(kriging.problem.sites, kriging.values)
    yield PlotsView(variograms, rendered(figure, wishes.pixel_ratio), findings)


def _new_places_view(bench: Bench, outcome: Outcome) -> NewPlacesView:
    kriging = bench.tested(outcome)
    found = bench.at_new_places(replace(outcome, kriging=kriging))
    score = tr(
        "At new places like those mapped, typically {gap} m from an observation, expect an RMSE "
        "of {rmse}.",
        gap=show_number(float(np.median(found.target_gaps)), 2),
        rmse=show_number(found.validation.rmse),
    )
    if kriging.assessment.model.calibration is not None:
        tested = hidden.verdicts(kriging.hold_out, [NEW_PLACE])
        score = " ".join([score, *(verdict.headline for verdict in tested)])
    return NewPlacesView(found.validation.rmse, score)


def _doubts(observations: Observations, numbers: Array, expected: Array) -> list[Doubt]:
    def cells(number: int) -> tuple[str, str, str]:
        name = named_rows(observations.table, observations.rows[[number]])
        return name, show_number(observations.values[number]), show_number(expected[number])

    return [Doubt(number, cells(number)) for number in numbers[:MOST_LISTED].tolist()]


def _variograms(bench: Bench, outcome: Outcome, wishes: Wishes) -> Picture | None:
    residuals = Residuals.of([outcome.fitted.model], SAMPLE)
    sites = residuals.sites
    names = [tr("Heaviest model") if outcome.fitted.others else tr("Model")]
    progress = bench.workspace.progress.still()
    figure, panels = new_figure(rows=len(outcome.measures), height=2.0)
    for axes, (title, measure) in zip(panels, outcome.measures.items()):
        by_network = measure is not euclidean_distance
        cutoff = wishes.cutoff or default_cutoff(sites["xy"])
        if by_network and not wishes.cutoff:
            lags = measure(Pairs.grid(sites, sites))
            lags = lags[(lags > 0) & (lags < APART)]
            cutoff = float(np.median(lags)) if len(lags) else cutoff
        variogram = residuals.variogram(Lags(cutoff, wishes.lags, measure), progress)
        draw_variogram(axes, variogram, by_network=by_network, models=names)
        axes.set_title(title, fontsize="medium")
    return rendered(figure, wishes.pixel_ratio)
