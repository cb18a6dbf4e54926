"""The terms of the three space-time covariances: Inoue's metric, Murakami's separable, our sum."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...covariance.families import Exponential, Family, Matern
from ...covariance.kernel import Kernel, Product, Scaled, Sum
from ...covariance.parameters import Held, Parameter, Scales
from ...covariance.sites import Sites
from ...covariance.stationary import Stationary
from ...covariance.term import Field, Survey, Term
from ...covariance.terms.spatial_field import NUGGET, RANGE, SILL, anisotropy_parameters
from ..common.clock import Clock, usual_step
from ..common.same_site import sites_of
from .damping import DAMPING, NO_RETURN, DampedChange
from .kernels import Panel, SamePlace

_IN_TIME = Phrase("In years if the times are years or months, else in days or your own numbers.")
_OF_THE_SUM = Phrase("For the sum model.")
TIME_RANGE = Held("time_range", Phrase("Range in time"), _IN_TIME)
PHI = Held(
    "phi", Phrase("φ, for the metric model"), Phrase("The metres that one unit of time counts as.")
)
TIME_SILL = Held("time_sill", Phrase("Sill of the common course"), _OF_THE_SUM, minimum=0)
JOINT_SILL = Held("joint_sill", Phrase("Sill of the local courses"), _OF_THE_SUM, minimum=0)
JOINT_RANGE = Held(
    "joint_range", Phrase("Range of the local courses in space"), _OF_THE_SUM, unit="m"
)
JOINT_TIME_RANGE = Held("joint_time_range", Phrase("Range of the local courses in time"), _IN_TIME)
OWN_SILL = Held("own_sill", Phrase("Sill of the sites' own courses"), _OF_THE_SUM, minimum=0)
SITE_SILL = Held("site_sill", Phrase("Variance between sites"), _OF_THE_SUM, minimum=0)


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
    def of(cls, sites: Sites, clock: Clock) -> Timing:
        spacing = Scales.of(sites["xy"]).spacing
        step = usual_step(sites["time"])
        has_repeats = bool(sites_of(sites["xy"]).max() + 1 < len(sites))
        return cls(step, float(np.ptp(sites["time"])), clock.unit, spacing / step, has_repeats)

    def range(self, held: Held, starts: tuple[float, ...]) -> Parameter:
        """A range in time. Prices at a site may keep their rank far longer than the data reach."""
        return replace(held.searched(starts, self.step / 20, 1000 * self.span), unit=self.unit)

    def course_range(self, held: Held) -> Parameter:
        """That of a smooth course."""
        return self.range(held, (self.span / 3, 2 * self.step, self.span))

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

    held = (TIME_RANGE,)

    def around(self, correlation: Kernel) -> Kernel:
        return Scaled("sill", Product((correlation, _in_time(Exponential(), TIME_RANGE))))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [*super().parameters(survey), self.timing.memory_range()]


@dataclass(frozen=True)
class MetricField(_TimedField):
    """σ²·ρ(√(d² + φ²t²)/r), with φ = r/r_t. A network has no part in it."""

    phi: float | None = None
    """Metres for a unit of time, if the two ranges are tied."""

    held = (TIME_RANGE, PHI)

    def correlation(self) -> Kernel:
        return Stationary(self.family, (("xy", RANGE.name), ("time", TIME_RANGE.name)))

    def whole(self, signal: Kernel) -> Kernel:
        return signal

    def parameters(self, survey: Survey) -> list[Parameter]:
        sill, nugget, in_space = super().parameters(survey)
        in_time = self.timing.memory_range()
        if self.phi is None:
            return [sill, nugget, in_space, in_time]
        reach = survey.given.get(RANGE.name)
        if reach is None and TIME_RANGE.name in survey.given:
            reach = self.phi * survey.given[TIME_RANGE.name]
        elif reach is not None and TIME_RANGE.name in survey.given:
            _require_agreement(reach / survey.given[TIME_RANGE.name], self.phi)
        tied = replace(
            in_time,
            given=None if reach is None else reach / self.phi,
            lower=1 / self.phi,
            upper=1 / self.phi,
            relative_to=RANGE.name,
        )
        return [sill, nugget, replace(in_space, given=reach), tied]


@dataclass(frozen=True)
class CommonCourse(Term):
    """How all places move together: Matérn 3/2 in time."""

    timing: Timing
    held = (TIME_SILL, TIME_RANGE)

    def kernel(self) -> Kernel:
        return Scaled(TIME_SILL.name, _in_time(Matern(), TIME_RANGE))

    def parameters(self, survey: Survey) -> list[Parameter]:
        reach = replace(
            self.timing.course_range(TIME_RANGE), label=tr("Range of the common course")
        )
        return [reach, TIME_SILL.as_variance(survey.variance, (0.2,))]


@dataclass(frozen=True)
class DistrictCourses(Term):
    """How near places move alike: exponential in space, times Matérn 3/2 in time."""

    timing: Timing
    held = (JOINT_SILL, JOINT_RANGE, JOINT_TIME_RANGE)

    def kernel(self) -> Kernel:
        in_space = Stationary(Exponential(), (("xy", JOINT_RANGE.name),))
        return Scaled(JOINT_SILL.name, Product((in_space, _in_time(Matern(), JOINT_TIME_RANGE))))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [
            JOINT_SILL.as_variance(survey.variance, (0.05,)),
            JOINT_RANGE.as_range(survey.scales, survey.scales.starts()),
            self.timing.course_range(JOINT_TIME_RANGE),
        ]


@dataclass(frozen=True)
class DampedCourses(Term):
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
            replace(timing.range(JOINT_TIME_RANGE, (reach,)), given=reach),
            *own,
            DAMPING.searched((self.damping,), 0, 1, given=self.damping),
        ]


class SiteLevels(Term):
    """What sets each site apart from its neighbours, for good."""

    held = (SITE_SILL,)

    def kernel(self) -> Kernel:
        return Scaled(SITE_SILL.name, SamePlace())

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [SITE_SILL.as_variance(survey.variance, (0.1,))]


def courses(timing: Timing) -> tuple[Term, ...]:
    """What the sum model adds to its lasting field."""
    return CommonCourse(timing), DistrictCourses(timing), *_levels(timing)


def damped_courses(timing: Timing, damping: float, now: float) -> tuple[Term, ...]:
    """The same for a forecast, whose common course is taken out beforehand."""
    return DampedCourses(timing, damping, now), *_levels(timing)


def _levels(timing: Timing) -> list[Term]:
    return [SiteLevels()] if timing.has_repeats else []


TERMS: tuple[type[Term], ...] = (
    SeparableField,
    MetricField,
    CommonCourse,
    DistrictCourses,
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


def _in_time(family: Family, reach: Held) -> Kernel:
    return Stationary(family, (("time", reach.name),))
