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
from ...covariance.term import Structure
from ...covariance.terms.spatial_field import SpatialField
from ...engine.estimation import Estimate
from ...engine.exact import ExactSolver
from ...engine.variogram import Lags, Variogram, default_cutoff, empirical_variogram
from ..common.places import Places
from ..common.training import Training, TrendSettings, require_observations
from ..kriging.cokriging import SecondVariable
from ..kriging.fitting import Plan, estimate_jointly
from .gravity import Unbalanced, Zones

MAX_ZONES = 1500
LEAST_ZONES = 10
NO_WEIGHT = 1e-7
# The share of trips that may use pairs without a weight, when the totals cannot be met otherwise.
FILL = 1e-3
CLASSES = 12


def require_few_zones(count: int) -> None:
    """Refuse more than cokriging takes."""
    if count > MAX_ZONES:
        raise NetKrigError(
            tr("Cokriging takes at most {limit:,} zones. Use gravity.", limit=MAX_ZONES)
        )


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
    weights = mixed[:, None] * precision[count:, count:]
    weights -= other[:, None] * precision[:count, count:]
    weights /= (own * other - mixed**2)[:, None]
    np.fill_diagonal(weights, 0)
    return weights


@dataclass(frozen=True)
class CokrigedFlows:
    """The fitted shares. Each method gives (zones, zones) flows, with origins in rows."""

    zones: Zones
    estimate: Estimate
    shares: Array
    """Not yet scaled to any total."""

    @classmethod
    def fit(
        cls, zones: Zones, fixed: Mapping[str, float], progress: Progress = SILENT
    ) -> CokrigedFlows:
        count = len(zones.xy)
        require_few_zones(count)
        require_observations(count, LEAST_ZONES)
        if np.allclose(zones.productions, zones.attractions, rtol=1e-9, atol=0):
            raise _proportional()
        training = Training.of(Places(zones.xy), zones.productions, TrendSettings())
        second = SecondVariable(zones.xy, zones.attractions, np.arange(count))
        plan = Plan((Structure(SpatialField(Exponential())),), fixed, second=second)
        joint = estimate_jointly(training, plan, progress)
        weights = attraction_weights(ExactSolver(joint.problem, joint.values, progress))
        if np.abs(weights).max() * zones.attractions.std() < NO_WEIGHT * zones.productions.std():
            raise _proportional()
        return cls(zones, joint, np.maximum(weights, 0) * zones.attractions * zones.is_open)

    def by_origin(self, progress: Progress = SILENT) -> Array:
        """Flows that meet the productions."""
        return _shared_out(self.shares, self.zones.productions, self._independent, progress)

    def by_destination(self, progress: Progress = SILENT) -> Array:
        """Dividing each variable by its mean, as the paper does, cancels in these shares."""
        shares = self.shares * (self.zones.productions > 0)[:, None]
        return _shared_out(shares.T, self.zones.attractions, self._independent.T, progress).T

    def balanced(self, progress: Progress = SILENT) -> Array:
        """Flows that meet both totals."""
        try:
            return self.zones.balance(self.shares.copy(), progress)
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
        return self.zones.balance(filled, progress)

    def variograms(self, progress: Progress = SILENT) -> list[Variogram]:
        """Of productions, of attractions, and their cross variogram, each with the model's."""
        zones = self.zones
        values = self.estimate.values
        sites = self.estimate.problem.sites.take(slice(len(zones.xy)))
        axis = Lags(default_cutoff(zones.xy), CLASSES)

        def measured(totals: Array) -> Variogram:
            return empirical_variogram(sites, totals, [axis], (), progress)

        first = measured(zones.productions)
        second = measured(zones.attractions)
        of_sum = measured(zones.productions + zones.attractions)
        cross = (of_sum.classical - first.classical - second.classical) / 2
        signal = values["sill"] * (1 - np.exp(-first.lags[0] / values["range"]))
        nugget = values["nugget"]
        signal_link = values["co_correlation"] * values["co_sill_ratio"] ** 0.5
        nugget_link = values["co_nugget_correlation"] * values["co_nugget_ratio"] ** 0.5
        curves = [
            (first.classical, signal + nugget),
            (
                second.classical,
                signal * values["co_sill_ratio"] + nugget * values["co_nugget_ratio"],
            ),
            (cross, signal * signal_link + nugget * nugget_link),
        ]
        return [Variogram(first.pairs, first.lags, seen, seen, [model]) for seen, model in curves]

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
