"""Empirical variograms by distance, direction, network distance and time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Number
from ..base.progress import Progress
from ..covariance.links import SHORTEST_PATH, Links
from ..covariance.sites import Sites
from ..engine.variogram import (
    Axis,
    Directions,
    Lags,
    NetworkDistance,
    Variogram,
    default_cutoff,
    empirical_variogram,
)
from ..models.common.places import StationAccess
from ..models.spacetime.variograms import margins, sample_sites
from ..tables.options import LayerOutput
from ..tables.outputs import Features
from ..tables.workspace import Workspace
from .inputs.networks import NetworkInput, RailSettings, read_railway
from .inputs.observations import ObservationSettings
from .inputs.panels import TimeSettings, read_with_any_times
from .method import Method, Reporting, Result, Seeded
from .sample import Sample

LAG_FIELDS = ("distance", "direction", "net_dist", "time_lag")
Axes = dict[str, Axis]
"""Those of one variogram, by the fields that hold their lags."""


class Settings(ObservationSettings, TimeSettings, RailSettings, Seeded, Reporting):
    """Of ``variogram``."""

    cutoff: float | None = Number(
        Phrase("Longest distance (m)"),
        Phrase("Empty: a third of the diagonal of the observations."),
        positive=True,
    )
    lags: int = Number(
        Phrase("Distance classes"),
        Phrase("Classes of equal width up to the longest distance."),
        15,
        minimum=1,
        maximum=200,
        whole=True,
    )
    directions: int = Number(
        Phrase("Directions"),
        Phrase("4 adds variograms for north, north-east, east and south-east. 1 adds none."),
        1,
        minimum=1,
        maximum=12,
        whole=True,
    )
    max_points: int = Number(
        Phrase("Most observations to use"),
        Phrase("Time grows with the square of this. A larger layer is sampled at random."),
        10_000,
        minimum=3,
        maximum=200_000,
        whole=True,
        advanced=True,
    )
    output: bool = LayerOutput(
        Phrase("Variogram"),
        Phrase("A row for each class: kind, distance, pairs, gamma and gamma_rob."),
        "tables",
        required=True,
    )


@dataclass(frozen=True)
class Measured(Result):
    """The variograms by kind."""

    title: str
    variograms: dict[str, Variogram]
    variance: float
    """Of the residuals."""
    time_unit: str


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Measured:
    """Class the pairs of the trend's residuals."""
    stages = progress.stages(read=1, pairs=9)
    observations = read_with_any_times(settings)
    network = read_railway(settings, stages["read"])
    access = None if network is None else StationAccess(network.graph, in_trend=False)
    training = Sample.of(observations, progress, access=access, keeps_copies=True).training
    rows = sample_sites(training.sites["xy"], settings.max_points, settings.seed)
    if len(rows) < len(training):
        progress.warn(tr("A random sample of {count:,} observations was used.", count=len(rows)))
    sites = training.sites.take(rows)
    residuals = training.residuals()[rows]
    kinds = _kinds(settings, sites, network)
    variograms = {
        kind: empirical_variogram(sites, residuals, list(axes.values()), (), part)
        for (kind, axes), part in stages["pairs"].parts(list(kinds.items()))
    }
    if not variograms["euclidean"].pairs.any():
        raise NetKrigError(tr("No two observations lie within the longest distance. Raise it."))
    parts = [_rows(kind, kinds[kind], variogram) for kind, variogram in variograms.items()]
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    title = tr("Variogram of {scale}", scale=training.transform.score_name(observations.field))
    unit = "" if observations.clock is None else observations.clock.unit
    return Measured(
        {}, {"output": Features(table)}, title, variograms, float(residuals.var()), unit
    )


def _kinds(settings: Settings, sites: Sites, network: NetworkInput | None) -> dict[str, Axes]:
    cutoff = settings.cutoff or default_cutoff(sites["xy"]) or 1.0
    straight = Lags(cutoff, settings.lags)
    kinds: dict[str, Axes] = {"euclidean": {"distance": straight}}
    if settings.directions > 1:
        kinds["direction"] = {"direction": Directions(settings.directions), "distance": straight}
    if network is not None:
        measure = NetworkDistance(Links(network.graph, SHORTEST_PATH))
        kinds["network"] = {"net_dist": Lags(cutoff, settings.lags, measure)}
        kinds["crossed"] = {
            "net_dist": Lags(2 * cutoff, settings.lags, measure),
            "distance": straight,
        }
    if "time" in sites.columns:
        kinds.update(margins(sites, straight))
    return kinds


def _rows(kind: str, axes: Axes, variogram: Variogram) -> dict[str, Array]:
    """A row for each class that has pairs."""
    is_filled = variogram.pairs > 0
    lags = dict(zip(axes, variogram.lags))
    unknown = np.full(is_filled.shape, np.nan)
    columns = {
        "kind": np.full(is_filled.shape, kind),
        **{name: lags.get(name, unknown) for name in LAG_FIELDS},
        "pairs": variogram.pairs,
        "gamma": variogram.classical,
        "gamma_rob": variogram.robust,
    }
    return {name: column[is_filled] for name, column in columns.items()}


METHOD = Method(Settings, run)
