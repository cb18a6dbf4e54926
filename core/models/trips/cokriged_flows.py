"""Flows by Nakai, Kikuchi and Kitamura's cokriging of productions with attractions.

Each zone's production is cokriged from all other zones. The positive weights on attractions,
times those attractions, give the shares of its trips.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.families import Exponential
from ...engine.estimation import Estimate, screen
from ...engine.exact import ExactSolver
from ...engine.variogram import Lags, Variogram, default_cutoff, empirical_variogram
from ..kriging.cokriging import SecondVariable, estimate_jointly
from ..kriging.euclidean import CovarianceSettings, Scales
from ..kriging.places import Places
from ..kriging.training import Training, TrendSettings, require_observations
from .gravity import Unbalanced, Zones

MAX_ZONES = 1500
LEAST_ZONES = 10
NO_WEIGHT = 1e-7
# The share of trips that may use pairs without a weight, when the totals cannot be met otherwise.
FILL = 1e-3
CLASSES = 12


def attraction_weights(solver: ExactSolver) -> Array:
    """For each zone left out, the weight of each other zone's attraction, from one factorisation.

    The problem holds all productions, then all attractions. Leaving a zone out removes two rows,
    and the weights follow from the 2 × 2 block of the bordered inverse that they span.
    """
    precision = solver.bordered_inverse()
    count = len(solver.problem) // 2
    own = precision.diagonal()[:count]
    mixed = precision.diagonal(count)
    other = precision.diagonal()[count:]
    weights = (
        mixed[:, None] * precision[count:, count:] - other[:, None] * precision[:count, count:]
    )
    weights /= (own * other - mixed**2)[:, None]
    np.fill_diagonal(weights, 0)
    return weights


@dataclass(frozen=True)
class CokrigedFlows:
    zones: Zones
    estimate: Estimate
    shares: Array
    """Not yet scaled to any total."""

    @classmethod
    def fit(
        cls, zones: Zones, given: Mapping[str, float], progress: Progress = SILENT
    ) -> CokrigedFlows:
        count = len(zones.xy)
        if count > MAX_ZONES:
            raise NetKrigError(
                tr("Cokriging takes at most {limit:,} zones. Use gravity.", limit=MAX_ZONES)
            )
        require_observations(count, LEAST_ZONES)
        if np.allclose(zones.productions, zones.attractions, rtol=1e-9, atol=0):
            raise _proportional()
        training = Training.of(Places(zones.xy), zones.productions, TrendSettings())
        settings = CovarianceSettings(given=given)
        problem = training.problem(settings.signal(settings.correlation(Exponential())))
        alone = screen(
            problem,
            settings.parameters(Exponential(), Scales.of(zones.xy), training.variance),
            progress.part(0, 0.2),
        )
        second = SecondVariable(zones.xy, zones.attractions, np.arange(count))
        joint = estimate_jointly(training, alone, second, given, None, progress.part(0.2, 0.9))
        weights = attraction_weights(ExactSolver(joint.problem, joint.values, progress))
        if np.abs(weights).max() * zones.attractions.std() < NO_WEIGHT * zones.productions.std():
            raise _proportional()
        return cls(zones, joint, np.maximum(weights, 0) * zones.attractions * zones.is_open)

    def by_origin(self, progress: Progress = SILENT) -> Array:
        return _shared_out(self.shares, self.zones.productions, self._independent, progress)

    def by_destination(self, progress: Progress = SILENT) -> Array:
        """Dividing each variable by its mean, as the paper does, cancels in these shares."""
        shares = self.shares * (self.zones.productions > 0)[:, None]
        return _shared_out(shares.T, self.zones.attractions, self._independent.T, progress).T

    def balanced(self, progress: Progress = SILENT) -> Array:
        try:
            return self.zones.balanced(self.shares, progress)
        except Unbalanced:
            progress.warn(
                tr(
                    "The pairs with a positive weight cannot meet both totals, so the other pairs "
                    "were given a small share too."
                )
            )
        filled = (
            self.shares / self.shares.sum() + FILL * self._independent / self._independent.sum()
        )
        return self.zones.balanced(filled, progress)

    def variograms(self, progress: Progress = SILENT) -> list[Variogram]:
        """Of productions, of attractions, and their cross variogram, each with the model's."""
        zones = self.zones
        values = self.estimate.values
        sites = self.estimate.problem.sites.take(slice(len(zones.xy)))
        axis = Lags(default_cutoff(zones.xy), CLASSES)
        first, second, both = (
            empirical_variogram(sites, each, [axis], (), progress)
            for each in (
                zones.productions,
                zones.attractions,
                zones.productions + zones.attractions,
            )
        )
        rising = values["sill"] * (1 - np.exp(-first.lags[0] / values["range"]))
        parts = [
            (rising, values["co_sill_ratio"], values["co_correlation"]),
            (values["nugget"], values["co_nugget_ratio"], values["co_nugget_correlation"]),
        ]
        models = [
            sum(size * factor for size, factor in terms)
            for terms in zip(*([(s, 1), (s, q), (s, r * q**0.5)] for s, q, r in parts))
        ]
        measured = [
            first.classical,
            second.classical,
            (both.classical - first.classical - second.classical) / 2,
        ]
        return [
            Variogram(first.pairs, first.lags, each, each, [model])
            for each, model in zip(measured, models)
        ]

    @property
    def _independent(self) -> Array:
        return np.outer(self.zones.productions, self.zones.attractions) * self.zones.is_open


def _shared_out(shares: Array, totals: Array, fallback: Array, progress: Progress) -> Array:
    is_empty = (shares.sum(axis=1) == 0) & (totals > 0)
    if is_empty.any():
        progress.warn(
            tr(
                "{count:,} zones have no positive weight, so their trips follow the totals.",
                count=int(is_empty.sum()),
            )
        )
    shares = np.where(is_empty[:, None], fallback, shares)
    sums = shares.sum(axis=1)
    if (totals[sums == 0] > 0).any():
        raise Unbalanced
    return shares * (totals / np.where(sums > 0, sums, 1))[:, None]


def _proportional() -> NetKrigError:
    return NetKrigError(
        tr(
            "The cross and direct variograms are proportional, so every weight on the "
            "attractions is zero and cokriging gives no shares. Use gravity."
        )
    )
