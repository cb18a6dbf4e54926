"""Empirical variograms by distance, direction, network distance and time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.covariance.links import SHORTEST_PATH, Links
from ...core.covariance.sites import Sites
from ...core.engine.variogram import (
    Axis,
    Directions,
    Lags,
    NetworkDistance,
    Variogram,
    default_cutoff,
    empirical_variogram,
)
from ...core.models.kriging.places import StationAccess
from ...core.models.spacetime.variograms import margins, sample_sites
from ...reports.variogram import variogram_report
from ..shared.base import Algorithm
from ..shared.form import TABLES, Form
from ..shared.job import Job
from ..shared.network_input import declare_network, read_network
from ..shared.observations import declare_observations, read_observations
from ..shared.panel_input import declare_time_field, read_panel


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Shows how unlike two observations are by the distance between them. Use it to see "
                "what Krige fits, or to choose a range or a direction yourself. With covariates it "
                "works on the residuals of the trend."
            ),
            tr(
                "gamma starts near the nugget and levels off at the sill. gamma_rob is the robust "
                "estimate: where it is much lower, outliers are at work. Trust a class only if it "
                "has some 30 pairs or more."
            ),
            tr(
                "With a network, the table also has the variogram by network distance, and both "
                "distances crossed. With times, it has those at one time, at one place, and of "
                "both lags. The field kind tells the rows apart."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_observations(form)
        declare_time_field(form)
        declare_network(form, required=False, hubs=False)
        help_ = tr("Empty: a third of the diagonal of the observations.")
        form.number("CUTOFF", tr("Longest distance (m)"), help_, minimum=0)
        help_ = tr("Classes of equal width up to the longest distance.")
        form.number("LAGS", tr("Distance classes"), help_, 15, minimum=1, maximum=200, whole=True)
        help_ = tr("4 adds variograms for north, north-east, east and south-east. 1 adds none.")
        form.number("DIRECTIONS", tr("Directions"), help_, 1, minimum=1, maximum=12, whole=True)
        form.number(
            "MAX_POINTS",
            tr("Most observations to use"),
            tr("Time grows with the square of this. A larger layer is sampled at random."),
            10_000,
            minimum=3,
            maximum=200_000,
            whole=True,
            advanced=True,
        )
        form.seed()
        help_ = tr("A row for each class: kind, distance, pairs, gamma and gamma_rob.")
        form.vector_output("OUTPUT", tr("Variogram"), help_, TABLES, required=True)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        observations, clock = (
            read_panel(job) if job.given("TIME_FIELD") else (read_observations(job), None)
        )
        network = read_network(job)
        access = None if network is None else StationAccess(network.graph, in_trend=False)
        training = observations.training(job, access)
        residuals = training.residuals()
        rows = sample_sites(training.sites["xy"], job.integer("MAX_POINTS"), job.integer("SEED"))
        if len(rows) < len(training):
            job.warn(tr("A random sample of {count:,} observations was used.", count=len(rows)))
        sites = training.sites.take(rows)
        kinds = _kinds(job, sites, network)
        variograms = {
            kind: empirical_variogram(sites, residuals[rows], list(kinds[kind].values()), (), part)
            for kind, part in job.progress.parts(list(kinds))
        }
        if not variograms["euclidean"].pairs.any():
            raise NetKrigError(tr("No two observations lie within the longest distance. Raise it."))
        scale = training.transform.scale_name(observations.field)
        title = tr("Variogram of {scale}", scale=scale)
        job.outputs.table("OUTPUT", _columns(kinds, variograms), title=title)
        if job.wants("REPORT"):
            job.write_report(
                variogram_report(
                    title, variograms, float(residuals[rows].var()), clock.unit if clock else ""
                )
            )
        return {}


def _kinds(job: Job, sites: Sites, network: Any) -> dict[str, dict[str, Axis]]:
    """The axes of each variogram, by the fields that hold their lags."""
    cutoff = job.positive_number("CUTOFF") or default_cutoff(sites["xy"]) or 1.0
    count = job.integer("LAGS")
    straight = Lags(cutoff, count)
    kinds: dict[str, dict[str, Axis]] = {"euclidean": {"distance": straight}}
    if job.integer("DIRECTIONS") > 1:
        kinds["direction"] = {
            "direction": Directions(job.integer("DIRECTIONS")),
            "distance": straight,
        }
    if network is not None:
        measure = NetworkDistance(Links(network.graph, SHORTEST_PATH))
        kinds["network"] = {"net_dist": Lags(cutoff, count, measure)}
        kinds["crossed"] = {"net_dist": Lags(2 * cutoff, count, measure), "distance": straight}
    return {**kinds, **margins(sites, straight)} if "time" in sites.columns else kinds


def _columns(
    kinds: dict[str, dict[str, Axis]], variograms: dict[str, Variogram]
) -> dict[str, Array]:
    parts = []
    for kind, variogram in variograms.items():
        filled = variogram.pairs > 0
        lags = dict(zip(kinds[kind], variogram.lags))
        unknown = np.full(filled.shape, np.nan)
        columns = {
            "kind": np.full(filled.shape, kind),
            **{
                name: lags.get(name, unknown)
                for name in ("distance", "direction", "net_dist", "time_lag")
            },
            "pairs": variogram.pairs,
            "gamma": variogram.classical,
            "gamma_rob": variogram.robust,
        }
        parts.append({name: column[filled] for name, column in columns.items()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
