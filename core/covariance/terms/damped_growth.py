"""Growth that fades: its covariance in time, and the term that a forecast makes of it."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ..families import Exponential
from ..kernel import Kernel, Product, Scaled, Slopes, Sum, Values
from ..parameters import Fixable, Parameter
from ..sites import Pairs
from ..stationary import Stationary
from ..term import Survey, Term
from .site_levels import SamePlace
from .space_time import JOINT_RANGE, JOINT_SILL, JOINT_TIME_RANGE, OWN_SILL, Timing

# A range of so many spans of the data: the level is not expected to return to any mean.
NO_RETURN = 100.0
DAMPING = Fixable(
    "damping",
    Phrase("Damping of growth"),
    Phrase("The share of a period's growth that carries on into the next."),
    minimum=0,
    maximum=0.99,
)
# After a period at this rate of decay, nothing is left in double precision.
_FASTEST = 36.0
# The formula is 0/0 at equal rates, so they are kept this far apart.
_LEAST_GAP = 1e-4


@saved("damped")
@dataclass(frozen=True)
class Damped(Kernel):
    """ρ(t) = (sinh b·exp(−at) − sinh a·exp(−bt)) / (sinh b − sinh a), with t in periods.

    exp(−b) is the damping, and 1/a the range over which the level returns to its mean. At whole
    periods this is the autoregression with these two roots, so for a long range each growth is
    expected to be the damping times the one before. It is valid between periods too: its spectrum
    is positive, because sinh(x)/x and x·sinh(x) both increase.
    """

    step: float
    """The length of a period, in the unit of time."""
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self._at(pairs.distance("time"), values, wanted)

    def _at(self, apart: Array, values: Values, wanted: Collection[str]) -> tuple[Array, Slopes]:
        lag = apart / self.step
        damping = max(values[DAMPING.name], math.exp(-_FASTEST))
        level_rate = min(self.step / values[self.range], _FASTEST)
        growth_rate = -math.log(damping)
        if abs(level_rate - growth_rate) < _LEAST_GAP:
            level_rate = growth_rate + _LEAST_GAP
        of_level = np.exp(-level_rate * lag)
        of_growth = np.exp(-growth_rate * lag)
        gap = math.sinh(growth_rate) - math.sinh(level_rate)
        level_weight = math.sinh(growth_rate) / gap
        growth_weight = math.sinh(level_rate) / gap
        correlation = level_weight * of_level - growth_weight * of_growth
        slopes = {}
        if self.range in wanted:
            by_rate = (correlation - of_growth) * (math.cosh(level_rate) / gap)
            by_rate -= level_weight * lag * of_level
            slopes[self.range] = by_rate * (-level_rate / values[self.range])
        if DAMPING.name in wanted:
            by_rate = (of_level - correlation) * (math.cosh(growth_rate) / gap)
            by_rate += growth_weight * lag * of_growth
            slopes[DAMPING.name] = by_rate / -damping
        return correlation, slopes


@saved("damped_change")
@dataclass(frozen=True)
class DampedChange(Damped):
    """The covariance of such a course less its value at one time.

    The level at that time is left to other terms. Otherwise a dear place would be taken for one
    that is above its mean, and be expected to fall.
    """

    origin: float

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        total, slopes = super().evaluate(pairs, values, wanted)
        total += 1
        for times in pairs.column("time"):
            with_origin, more = self._at(np.abs(times - self.origin), values, wanted)
            total -= with_origin
            for name, slope in more.items():
                slopes[name] -= slope
        return total, slopes


@dataclass(frozen=True)
class DampedTrends(Term):
    """How districts, and single sites, part from the market: by growth that fades."""

    timing: Timing
    damping: float
    now: float
    """The time whose levels the other terms describe."""

    def kernel(self) -> Kernel:
        in_space = Stationary(Exponential(), (("xy", JOINT_RANGE.name),))
        parts: list[Kernel] = [Scaled(JOINT_SILL.name, in_space)]
        if self.timing.has_repeats:
            parts.append(Scaled(OWN_SILL.name, SamePlace()))
        in_time = DampedChange(self.timing.step, JOINT_TIME_RANGE.name, self.now)
        return Product((Sum(tuple(parts)), in_time))

    def parameters(self, survey: Survey) -> list[Parameter]:
        timing = self.timing
        reach = NO_RETURN * timing.span
        own = [OWN_SILL.as_variance(survey.variance, (0.1,))] if timing.has_repeats else []
        return [
            JOINT_SILL.as_variance(survey.variance, (1.0,)),
            JOINT_RANGE.as_range(survey.scales, survey.scales.starts()),
            replace(timing.range(JOINT_TIME_RANGE, (reach,)), fixed=reach),
            *own,
            DAMPING.searched((self.damping,), 0, 1, fixed=self.damping),
        ]
