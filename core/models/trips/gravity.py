"""The doubly constrained gravity model, and balancing any matrix to both totals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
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
# A matrix of all pairs may take a gigabyte, so it is worked through in strips of so many pairs.
PAIRS_IN_A_STRIP = 50_000


class Unbalanced(NetKrigError):
    """No matrix with these open pairs meets both totals."""

    def __str__(self) -> str:
        return tr(
            "No flows can meet both totals: some zones produce more trips than the zones that they "
            "can reach attract. Check the totals and the network, or allow intrazonal trips."
        )


class ObservedFlows(NamedTuple):
    """Flows (k,) that were counted, with the rows (k,) of their two zones."""

    origins: Array
    destinations: Array
    flows: Array
    is_whole: bool = False
    """Whether every other pair is known to have no flow."""

    def take(self, rows: Array) -> ObservedFlows:
        """These counts alone."""
        return ObservedFlows(self.origins[rows], self.destinations[rows], self.flows[rows])

    def of(self, matrix: Array) -> Array:
        """The entries (k,) of a matrix (zones, zones) for the pairs that were counted."""
        return matrix[self.origins, self.destinations]

    def at(self, origins: Array, destinations: Array) -> ObservedFlows:
        """The flows of these pairs, with zero for those that were not counted."""
        width = 1 + int(max(destinations.max(), self.destinations.max()))
        own = self.origins.astype(np.int64) * width + self.destinations
        asked = origins.astype(np.int64) * width + destinations
        order = np.argsort(own)
        rows = order[np.minimum(np.searchsorted(own, asked, sorter=order), len(own) - 1)]
        return ObservedFlows(
            origins, destinations, np.where(own[rows] == asked, self.flows[rows], 0.0)
        )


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
        neighbour. ``costs`` is changed in place and kept.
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
        np.fill_diagonal(costs, np.inf)
        is_positive = (costs > 0) & np.isfinite(costs)
        if not is_positive.any():
            raise NetKrigError(
                tr("Flows need at least two zones at different places with a way between.")
            )
        # Zones at one place would cost nothing, which has no logarithm.
        least = costs.min(where=is_positive, initial=np.inf)
        greatest = costs.max(where=is_positive, initial=0)
        np.maximum(costs, least / 2, out=costs)
        if intrazonal:
            np.fill_diagonal(costs, np.minimum(costs.min(axis=1), greatest) / 2)
        return cls(xy, productions, attractions * ratio, costs)

    @cached_property
    def is_open(self) -> Array:
        """Where (n, n) a trip may go."""
        return np.isfinite(self.costs)

    def strips(self) -> list[slice]:
        """Runs of origins whose rows fit the processor's cache."""
        size = max(1, PAIRS_IN_A_STRIP // len(self.xy))
        return [slice(start, start + size) for start in range(0, len(self.xy), size)]

    def mean_cost(self, flows: Array) -> float:
        """The cost of the average trip among ``flows`` (n, n)."""
        total = sum((flows[rows] * self._open_costs(rows)).sum() for rows in self.strips())
        return float(total / flows.sum())

    @cached_property
    def chance_cost(self) -> float:
        """The mean cost if distance did not matter."""
        cost = trips = 0.0
        for rows in self.strips():
            flows = np.outer(self.productions[rows], self.attractions) * self.is_open[rows]
            cost += (flows * self._open_costs(rows)).sum()
            trips += flows.sum()
        return float(cost / trips)

    def balance(self, seed: Array, progress: Progress = SILENT) -> Array:
        """Scale ``seed`` (n, n) in place to meet both totals, and give it back."""
        rows, columns = self.factors(seed, np.ones(len(seed)), progress)
        seed *= rows[:, None]
        seed *= columns
        return seed

    def factors(self, seed: Array, columns: Array, progress: Progress) -> tuple[Array, Array]:
        """Those (n,) of the rows and of the columns, by iterative proportional fitting.

        ``columns`` is a first guess.
        """
        for _ in range(MAX_SWEEPS):
            progress.check()
            rows = _ratio(self.productions, product(seed, columns))
            arriving = product(rows, seed)
            worst_gap = np.abs(arriving * columns - self.attractions).max()
            if worst_gap <= TOLERANCE * self.attractions.max():
                return rows, columns
            columns = _ratio(self.attractions, arriving)
            if max(rows.max(), columns.max()) > DRIFT:
                break
        raise Unbalanced

    def _open_costs(self, rows: slice) -> Array:
        return np.where(self.is_open[rows], self.costs[rows], 0)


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
        return self.zones.balance(self.seed(progress), progress)

    def seed(self, progress: Progress = SILENT) -> Array:
        """The deterrence (n, n) of each pair, before balancing."""
        zones = self.zones
        seed = np.empty(zones.costs.shape)
        for rows in zones.strips():
            progress.check()
            costs = zones.costs[rows]
            scores = np.log(costs) if self.deterrence == POWER else costs
            # Balancing absorbs any factor of a row, so each row is measured from its cheapest trip.
            with np.errstate(invalid="ignore"):
                exponents = self.beta * (scores.min(axis=1, keepdims=True) - scores)
            seed[rows] = np.exp(np.fmax(exponents, -_MAX_EXPONENT)) * zones.is_open[rows]
        return seed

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
        observed: ObservedFlows,
        progress: Progress = SILENT,
    ) -> Gravity:
        """The deterrence and β that make the observed flows likeliest as Poisson counts."""
        columns = np.ones(len(zones.xy))

        def misfit(beta: float, deterrence: str) -> float:
            # Each balancing starts from the last, whose β was nearly the same.
            nonlocal columns
            seed = cls(zones, deterrence, beta).seed(progress)
            rows, columns = zones.factors(seed, columns, progress)
            expected = observed.of(seed) * rows[observed.origins] * columns[observed.destinations]
            # A pair without a flow adds what was expected of it.
            of_others = zones.productions.sum() - expected.sum() if observed.is_whole else 0.0
            deviances = special.kl_div(observed.flows, np.maximum(expected, _LEAST_EXPECTED))
            return float(deviances.sum() + of_others)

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
    return 1.0 if deterrence == POWER else zones.chance_cost


def _max_beta(zones: Zones, deterrence: str) -> float:
    return MAX_STRENGTH[deterrence] / _unit(zones, deterrence)
