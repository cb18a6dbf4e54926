"""The terms of a covariance between trips: Miura's, and two further ones."""

from __future__ import annotations

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ..families import Exponential
from ..kernel import Kernel, Scaled, Sum
from ..parameters import Fixable, Parameter, Scales
from ..stationary import Stationary
from ..term import Survey, Term
from .spatial_field import SpatialField

DIMENSIONS = 4
END_SILL = Fixable("end_sill", Phrase("Sill of the delay at an end"))
END_RANGE = Fixable("end_range", Phrase("Range of the delay at an end"), unit="m")
SPELL_SILL = Fixable("spell_sill", Phrase("Sill of slow spells"))
SPELL_RANGE = Fixable("spell_range", Phrase("Duration of slow spells"), unit="h")


class TripField(SpatialField):
    """A stationary field over the four coordinates of a trip's two ends."""

    def correlation(self) -> Kernel:
        if self.family.max_dimensions < DIMENSIONS:
            raise NetKrigError(
                tr(
                    "The {family} covariance is not valid in four dimensions. Choose another.",
                    family=self.family.title(),
                )
            )
        return Stationary(self.family, (("trip", "range"),))

    def scales(self, survey: Survey) -> Scales:
        return Scales.of(survey.sites["trip"])


class EndDelays(Term):
    """A delay near either end, whatever the other end."""

    def kernel(self) -> Kernel:
        ends = (
            Stationary(Exponential(), ((end, END_RANGE.name),)) for end in ("xy", "destination")
        )
        return Sum(tuple(Scaled(END_SILL.name, end) for end in ends))

    def parameters(self, survey: Survey) -> list[Parameter]:
        scales = Scales.of(survey.sites["trip"].reshape(-1, 2))
        return [
            END_SILL.as_variance(survey.variance, (0.1,)),
            END_RANGE.as_range(scales, scales.starts()[:2]),
        ]


class SlowSpells(Term):
    """Hours or days in which all trips are slow."""

    def kernel(self) -> Kernel:
        return Scaled(
            SPELL_SILL.name, Stationary(Exponential(), (("departure", SPELL_RANGE.name),))
        )

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [
            SPELL_SILL.as_variance(survey.variance, (0.05,)),
            SPELL_RANGE.searched((12.0,), 0.1, 1e4),
        ]
