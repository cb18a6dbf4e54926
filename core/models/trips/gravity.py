"""The doubly constrained gravity model, and balancing any matrix to both totals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import SILENT, Progress

POWER, EXPONENTIAL = DETERRENCES = ("power", "exponential")
# Without anything to calibrate on: cost^−1.5, or exp(−2·cost/mean cost).
USUAL_STRENGTH = {POWER: 1.5, EXPONENTIAL: 2.0}
MAX_STRENGTH = {POWER: 8.0, EXPONENTIAL: 40.0}
TOLERANCE = 1e-11
MAX_SWEEPS = 20_000
# Balancing is hopeless once a factor has drifted this far.
DRIFT = 1e100


class Unbalanced(NetKrigError):
    def __str__(self) -> str:
        return tr(
            "No flows can meet both totals: some zones produce more trips than the zones that they "
            "can reach attract. Check the totals and the network, or allow intrazonal trips."
        )


class Observed(NamedTuple):
    origins: Array
    destinations: Array
    flows: Array

    def take(self, rows: Array) -> Observed:
        return Observed(*(column[rows] for column in self))

    def of(self, matrix: Array) -> Array:
        return matrix[self.origins, self.destinations]


@dataclass(frozen=True)
class Zones:
    xy: Array
    productions: Array
    attractions: Array
    costs: Array
    """Above zero, and infinite where no trip may go."""

    @classmethod
    def of(
        cls,
        xy: Array,
        productions: Array,
        attractions: Array,
        costs: Array,
        intrazonal: bool,
        progress: Progress = SILENT,
    ) -> Zones:
        """A trip within a zone costs half as much as one to its nearest neighbour."""
        if min(productions.min(), attractions.min()) < 0 or not (
            productions.any() and attractions.any()
        ):
            raise NetKrigError(
                tr("Totals cannot be negative, or zero in every zone. Check both fields.")
            )
        ratio = productions.sum() / attractions.sum()
        if abs(ratio - 1) > 1e-9:
            progress.warn(
                tr("The totals differ, so attractions were multiplied by {ratio:.6g}.", ratio=ratio)
            )
        if idle := int(((productions == 0) & (attractions == 0)).sum()):
            progress.warn(tr("{count:,} zones have no trips, and get no flows.", count=idle))
        costs = np.where(np.eye(len(xy), dtype=bool), np.inf, costs)
        positive = costs[(costs > 0) & np.isfinite(costs)]
        if not len(positive):
            raise NetKrigError(
                tr("Flows need at least two zones at different places with a way between.")
            )
        costs = np.maximum(costs, positive.min() / 2)
        if intrazonal:
            np.fill_diagonal(costs, np.minimum(costs.min(axis=1), positive.max()) / 2)
        return cls(xy, productions, attractions * ratio, costs)

    @property
    def is_open(self) -> Array:
        return np.isfinite(self.costs)

    def mean_cost(self, flows: Array) -> float:
        return float(flows[self.is_open] @ self.costs[self.is_open] / flows.sum())

    def balanced(self, seed: Array, progress: Progress = SILENT) -> Array:
        """Iterative proportional fitting."""
        columns = np.ones(len(seed))
        for _ in range(MAX_SWEEPS):
            progress.check()
            rows = _ratio(self.productions, seed @ columns)
            arriving = rows @ seed
            if (
                np.abs(arriving * columns - self.attractions).max()
                <= TOLERANCE * self.attractions.max()
            ):
                return rows[:, None] * seed * columns
            columns = _ratio(self.attractions, arriving)
            if max(rows.max(), columns.max()) > DRIFT:
                break
        raise Unbalanced


def _ratio(totals: Array, sums: Array) -> Array:
    if (totals[sums <= 0] > 0).any():
        raise Unbalanced
    return totals / np.where(sums > 0, sums, 1)


@dataclass(frozen=True)
class Gravity:
    zones: Zones
    deterrence: str
    beta: float
    """Flows fall with cost^−β, or with exp(−β·cost)."""

    def flows(self, progress: Progress = SILENT) -> Array:
        costs = self.zones.costs
        is_open = self.zones.is_open
        scores = np.where(is_open, np.log(costs) if self.deterrence == POWER else costs, np.nan)
        scores -= np.where(is_open, scores, np.inf).min(axis=1, keepdims=True)
        return self.zones.balanced(
            np.where(is_open, np.exp(-np.minimum(self.beta * scores, 200)), 0), progress
        )

    @classmethod
    def usual(cls, zones: Zones, deterrence: str) -> Gravity:
        return cls(zones, deterrence, USUAL_STRENGTH[deterrence] / _unit(zones, deterrence))

    @classmethod
    def with_mean_cost(
        cls, zones: Zones, deterrence: str, mean: float, progress: Progress = SILENT
    ) -> Gravity:
        def reached(beta: float) -> float:
            return zones.mean_cost(cls(zones, deterrence, beta).flows(progress))

        high = cls.usual(zones, deterrence).beta
        longest = reached(0)
        while reached(high) > mean and 2 * high <= MAX_STRENGTH[deterrence] / _unit(
            zones, deterrence
        ):
            high *= 2
        if not reached(high) <= mean <= longest:
            raise NetKrigError(
                tr(
                    "With these totals the mean trip costs between {low:,.4g} and {high:,.4g}, so "
                    "{mean:,.6g} cannot be met. Check its unit.",
                    low=reached(high),
                    high=longest,
                    mean=mean,
                )
            )
        return cls(
            zones,
            deterrence,
            optimize.brentq(lambda beta: reached(beta) - mean, 0, high, xtol=1e-12 * high),
        )

    @classmethod
    def calibrated(
        cls,
        zones: Zones,
        deterrences: tuple[str, ...],
        observed: Observed,
        progress: Progress = SILENT,
    ) -> Gravity:
        """The deterrence and β that make the observed flows likeliest as Poisson counts."""

        def misfit(beta: float, deterrence: str) -> float:
            expected = np.maximum(observed.of(cls(zones, deterrence, beta).flows(progress)), 1e-12)
            return float(special.kl_div(observed.flows, expected).sum())

        found = {}
        for deterrence in deterrences:
            high = MAX_STRENGTH[deterrence] / _unit(zones, deterrence) / 2
            options = {"xatol": 1e-9 * high}
            found[deterrence] = optimize.minimize_scalar(
                misfit, bounds=(0, high), args=(deterrence,), method="bounded", options=options
            )
        best = min(found, key=lambda deterrence: found[deterrence].fun)
        return cls(zones, best, float(found[best].x))


def _unit(zones: Zones, deterrence: str) -> float:
    """The mean cost if distance did not matter, which makes the exponential's β a pure number."""
    return (
        1.0
        if deterrence == POWER
        else zones.mean_cost(np.outer(zones.productions, zones.attractions) * zones.is_open)
    )
