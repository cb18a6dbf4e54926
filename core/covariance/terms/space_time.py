"""The terms of the three space-time covariances: Inoue's metric, Murakami's separable, our sum."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ..families import Exponential, Family, Matern
from ..kernel import Kernel, Product, Scaled
from ..panel import Panel
from ..parameters import Fixable, Parameter, Scales
from ..sites import Sites, sites_of
from ..stationary import Stationary
from ..term import Field, Survey, Term
from .site_levels import SiteLevels
from .spatial_field import NUGGET, RANGE, SILL, anisotropy_parameters

_IN_TIME = Phrase("In years if the times are years or months, else in days or your own numbers.")
_OF_THE_SUM = Phrase("For the sum model.")
TIME_RANGE = Fixable("time_range", Phrase("Range in time"), _IN_TIME)
PHI = Fixable(
    "phi", Phrase("φ, for the metric model"), Phrase("The metres that one unit of time counts as.")
)
TIME_SILL = Fixable("time_sill", Phrase("Sill of the common course"), _OF_THE_SUM, minimum=0)
JOINT_SILL = Fixable("joint_sill", Phrase("Sill of the local courses"), _OF_THE_SUM, minimum=0)
JOINT_RANGE = Fixable(
    "joint_range", Phrase("Range of the local courses in space"), _OF_THE_SUM, unit="m"
)
JOINT_TIME_RANGE = Fixable(
    "joint_time_range", Phrase("Range of the local courses in time"), _IN_TIME
)
OWN_SILL = Fixable("own_sill", Phrase("Sill of the sites' own courses"), _OF_THE_SUM, minimum=0)


@dataclass(frozen=True)
class Timing:
    """What the terms need to know of the times of the observations."""

    step: float = 1.0
    span: float = 1.0
    unit: str = ""
    pace: float = 1.0
    """The spacing of the sites in metres, over the step."""
    has_repeats: bool = False
    """Whether any place is observed more than once."""

    @classmethod
    def of(cls, sites: Sites, step: float, unit: str) -> Timing:
        spacing = Scales.of(sites["xy"]).spacing
        has_repeats = bool(sites_of(sites["xy"]).max() + 1 < len(sites))
        return cls(step, float(np.ptp(sites["time"])), unit, spacing / step, has_repeats)

    def range(self, fixable: Fixable, starts: tuple[float, ...]) -> Parameter:
        """A range in time. Prices at a site may keep their rank far longer than the data reach."""
        return replace(fixable.searched(starts, self.step / 20, 1000 * self.span), unit=self.unit)

    def trend_range(self, fixable: Fixable) -> Parameter:
        """That of a smooth temporal trend."""
        return self.range(fixable, (self.span / 3, 2 * self.step, self.span))

    def memory_range(self) -> Parameter:
        """That of a field which slowly forgets."""
        return self.range(TIME_RANGE, (self.span, self.span / 4, 10 * self.span))


@dataclass(frozen=True)
class _TimedField(Field):
    timing: Timing = Timing()

    def whole(self, signal: Kernel) -> Kernel:
        return Panel(signal, self.timing.pace)

    def parameters(self, survey: Survey) -> list[Parameter]:
        # Where sites repeat, what sets a site apart is no part of the nugget.
        nugget_share = 0.002 if self.timing.has_repeats else 0.2
        in_space = RANGE.as_range(survey.scales, survey.scales.starts())
        return [
            SILL.as_variance(survey.variance, (0.7,)),
            NUGGET.as_variance(survey.variance, (nugget_share,)),
            replace(in_space, label=tr("Range in space")),
            *anisotropy_parameters(self),
        ]


class LastingField(_TimedField):
    """What a place keeps through all times: the main term of the sum model."""

    def parameters(self, survey: Survey) -> list[Parameter]:
        sill, *others = super().parameters(survey)
        return [replace(sill, label=tr("Sill of the lasting field")), *others]


class SeparableField(_TimedField):
    """σ²·ρ(d/r)·exp(−t/r_t)."""

    fixable = (TIME_RANGE,)

    def around(self, correlation: Kernel) -> Kernel:
        return Scaled("sill", Product((correlation, _in_time(Exponential(), TIME_RANGE))))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [*super().parameters(survey), self.timing.memory_range()]


@dataclass(frozen=True)
class MetricField(_TimedField):
    """σ²·ρ(√(d² + φ²t²)/r), with φ = r/r_t. A network has no part in it."""

    phi: float | None = None
    """Metres for a unit of time, if the two ranges are tied."""

    fixable = (TIME_RANGE, PHI)

    def correlation(self) -> Kernel:
        return Stationary(self.family, (("xy", RANGE.name), ("time", TIME_RANGE.name)))

    def whole(self, signal: Kernel) -> Kernel:
        return signal

    def parameters(self, survey: Survey) -> list[Parameter]:
        sill, nugget, in_space = super().parameters(survey)
        in_time = self.timing.memory_range()
        if self.phi is None:
            return [sill, nugget, in_space, in_time]
        reach = survey.fixed.get(RANGE.name)
        if reach is None and TIME_RANGE.name in survey.fixed:
            reach = self.phi * survey.fixed[TIME_RANGE.name]
        elif reach is not None and TIME_RANGE.name in survey.fixed:
            _require_agreement(reach / survey.fixed[TIME_RANGE.name], self.phi)
        tied = replace(
            in_time,
            fixed=None if reach is None else reach / self.phi,
            lower=1 / self.phi,
            upper=1 / self.phi,
            relative_to=RANGE.name,
        )
        return [sill, nugget, replace(in_space, fixed=reach), tied]


@dataclass(frozen=True)
class CommonTrend(Term):
    """How all places move together: Matérn 3/2 in time."""

    timing: Timing
    label = Phrase("Common course")
    fixable = (TIME_SILL, TIME_RANGE)

    def kernel(self) -> Kernel:
        return Scaled(TIME_SILL.name, _in_time(Matern(), TIME_RANGE))

    def parameters(self, survey: Survey) -> list[Parameter]:
        reach = replace(self.timing.trend_range(TIME_RANGE), label=tr("Range of the common course"))
        return [reach, TIME_SILL.as_variance(survey.variance, (0.2,))]


@dataclass(frozen=True)
class LocalTrends(Term):
    """How near places move alike: exponential in space, times Matérn 3/2 in time."""

    timing: Timing
    label = Phrase("Local courses")
    fixable = (JOINT_SILL, JOINT_RANGE, JOINT_TIME_RANGE)

    def kernel(self) -> Kernel:
        in_space = Stationary(Exponential(), (("xy", JOINT_RANGE.name),))
        return Scaled(JOINT_SILL.name, Product((in_space, _in_time(Matern(), JOINT_TIME_RANGE))))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [
            JOINT_SILL.as_variance(survey.variance, (0.05,)),
            JOINT_RANGE.as_range(survey.scales, survey.scales.starts()),
            self.timing.trend_range(JOINT_TIME_RANGE),
        ]


SPACE_TIME_TERMS: tuple[type[Term], ...] = (
    SeparableField,
    MetricField,
    CommonTrend,
    LocalTrends,
    SiteLevels,
)


def _require_agreement(ratio: float, phi: float) -> None:
    if not math.isclose(ratio, phi, rel_tol=1e-3):
        raise NetKrigError(
            tr(
                "The range over the range in time is {ratio:.6g}, but φ is {phi:.6g}. Give two of "
                "the three.",
                ratio=ratio,
                phi=phi,
            )
        )


def _in_time(family: Family, reach: Fixable) -> Kernel:
    return Stationary(family, (("time", reach.name),))


def site_levels(timing: Timing) -> list[Term]:
    """The term of their levels, if sites repeat."""
    return [SiteLevels()] if timing.has_repeats else []


def sum_terms(timing: Timing) -> tuple[Term, ...]:
    """What the sum model adds to its lasting field."""
    return CommonTrend(timing), LocalTrends(timing), *site_levels(timing)
