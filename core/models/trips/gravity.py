"""The doubly constrained gravity model, and balancing any matrix to both totals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.linear_algebra import product
from ...base.progress import SILENT, Progress

POWER = "power"
EXPONENTIAL = "exponential"
DETERRENCES = (POWER, EXPONENTIAL)
# Without anything to calibrate on: cost^−1.5, or exp(−2·cost/mean cost).
USUAL_STRENGTH = {POWER: 1.5, EXPONENTIAL: 2.0}
MAX_STRENGTH = {POWER: 8.0, EXPONENTIAL: 40.0}
# Balancing ends when every total is met to within this share of the largest.
TOLERANCE = 1e-11
MAX_SWEEPS = 20_000
# Balancing is hopeless once a factor has drifted this far.
DRIFT = 1e100
# Deterrence stops at exp(−200), so that no open pair underflows to zero.
_MAX_EXPONENT = 200
# Keeps the misfit finite where a flow was observed and none is expected.
_LEAST_EXPECTED = 1e-12


class Unbalanced(NetKrigError):
    """No matrix with these open pairs meets both totals."""

    def __str__(self) -> str:
        return tr(
            "No flows can meet both totals: some zones produce more trips than the zones that they "
            "can reach attract. Check the totals and the network, or allow intrazonal trips."
        )


class Observed(NamedTuple):
    """Flows (k,) that were counted, with the rows (k,) of their two zones."""

    origins: Array
    destinations: Array
    flows: Array

    def take(self, rows: Array) -> Observed:
        """These counts alone."""
        return Observed(self.origins[rows], self.destinations[rows], self.flows[rows])

    def of(self, matrix: Array) -> Array:
        """The entries (k,) of a matrix (zones, zones) for the pairs that were counted."""
        return matrix[self.origins, self.destinations]


@dataclass(frozen=True)
class Zones:
    """Places (n, 2) in metres, the trips (n,) that leave and reach each, and costs (n, n)."""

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
        """Checked zones, with the attractions scaled to the total of the productions.

        A trip within a zone, if ``intrazonal`` allows any, costs half as much as one to its nearest
        neighbour.
        """
        has_negative = min(productions.min(), attractions.min()) < 0
        has_trips = productions.any() and attractions.any()
        if has_negative or not has_trips:
            raise NetKrigError(
                tr("Totals cannot be negative, or zero in every zone. Check both fields.")
            )
        ratio = productions.sum() / attractions.sum()
        if abs(ratio - 1) > 1e-9:
            progress.warn(
                tr("The totals differ, so attractions were multiplied by {ratio:.6g}.", ratio=ratio)
            )
        idle = int(((productions == 0) & (attractions == 0)).sum())
        if idle:
            progress.warn(tr("{count:,} zones have no trips, and get no flows.", count=idle))
        costs = np.where(np.eye(len(xy), dtype=bool), np.inf, costs)
        positive = costs[(costs > 0) & np.isfinite(costs)]
        if not len(positive):
            raise NetKrigError(
                tr("Flows need at least two zones at different places with a way between.")
            )
        # Zones at one place would cost nothing, which has no logarithm.
        costs = np.maximum(costs, positive.min() / 2)
        if intrazonal:
            np.fill_diagonal(costs, np.minimum(costs.min(axis=1), positive.max()) / 2)
        return cls(xy, productions, attractions * ratio, costs)

    @property
    def is_open(self) -> Array:
        """Where (n, n) a trip may go."""
        return np.isfinite(self.costs)

    def mean_cost(self, flows: Array) -> float:
        """The cost of the average trip among ``flows`` (n, n)."""
        return float(flows[self.is_open] @ self.costs[self.is_open] / flows.sum())

    def balanced(self, seed: Array, progress: Progress = SILENT) -> Array:
        """``seed`` (n, n) scaled to meet both totals, by iterative proportional fitting."""
        columns = np.ones(len(seed))
        for _ in range(MAX_SWEEPS):
            progress.check()
            rows = _ratio(self.productions, product(seed, columns))
            arriving = product(rows, seed)
            worst_gap = np.abs(arriving * columns - self.attractions).max()
            if worst_gap <= TOLERANCE * self.attractions.max():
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
    """Flows that fall with cost as ``deterrence`` says, and meet both totals of the zones."""

    zones: Zones
    deterrence: str
    beta: float
    """Flows fall with cost^−β, or with exp(−β·cost)."""

    def flows(self, progress: Progress = SILENT) -> Array:
        """The trips (n, n) from each zone, in rows, to each."""
        costs = self.zones.costs
        is_open = self.zones.is_open
        scores = np.where(is_open, np.log(costs) if self.deterrence == POWER else costs, np.nan)
        # Balancing absorbs any factor of a row, so each row is measured from its cheapest trip.
        scores -= np.where(is_open, scores, np.inf).min(axis=1, keepdims=True)
        seed = np.where(is_open, np.exp(-np.minimum(self.beta * scores, _MAX_EXPONENT)), 0)
        return self.zones.balanced(seed, progress)

    @classmethod
    def usual(cls, zones: Zones, deterrence: str) -> Gravity:
        """With a customary β, for want of anything to calibrate on."""
        return cls(zones, deterrence, USUAL_STRENGTH[deterrence] / _unit(zones, deterrence))

    @classmethod
    def with_mean_cost(
        cls, zones: Zones, deterrence: str, mean: float, progress: Progress = SILENT
    ) -> Gravity:
        """With the β at which the average trip costs ``mean``. One out of reach is refused."""

        def reached(beta: float) -> float:
            return zones.mean_cost(cls(zones, deterrence, beta).flows(progress))

        high = cls.usual(zones, deterrence).beta
        longest = reached(0)
        strongest = _max_beta(zones, deterrence)
        while reached(high) > mean and 2 * high <= strongest:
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
        beta = optimize.brentq(lambda beta: reached(beta) - mean, 0, high, xtol=1e-12 * high)
        return cls(zones, deterrence, beta)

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
            flows = cls(zones, deterrence, beta).flows(progress)
            expected = np.maximum(observed.of(flows), _LEAST_EXPECTED)
            return float(special.kl_div(observed.flows, expected).sum())

        found = {}
        for deterrence in deterrences:
            high = _max_beta(zones, deterrence) / 2
            options = {"xatol": 1e-9 * high}
            found[deterrence] = optimize.minimize_scalar(
                misfit, bounds=(0, high), args=(deterrence,), method="bounded", options=options
            )
        best = min(found, key=lambda deterrence: found[deterrence].fun)
        return cls(zones, best, float(found[best].x))


def _unit(zones: Zones, deterrence: str) -> float:
    """The mean cost if distance did not matter, which makes the exponential's β a pure number."""
    if deterrence == POWER:
        return 1.0
    return zones.mean_cost(np.outer(zones.productions, zones.attractions) * zones.is_open)


def _max_beta(zones: Zones, deterrence: str) -> float:
    return MAX_STRENGTH[deterrence] / _unit(zones, deterrence)
