"""The usual term in the plane: σ²·ρ(d/r), with the nugget τ², and a direction if asked."""

from __future__ import annotations

from ...base.language import Phrase
from ..parameters import Fixable, Parameter, Scales
from ..term import Field, Survey

NUGGET = Fixable(
    "nugget",
    Phrase("Nugget τ²"),
    Phrase("The variance of one observation's own noise."),
    symbol="τ²",
    minimum=0,
)
SILL = Fixable(
    "sill",
    Phrase("Sill σ²"),
    Phrase("The variance that neighbours share, without the nugget."),
    symbol="σ²",
)
RANGE = Fixable(
    "range",
    Phrase("Range r_euclid"),
    Phrase("An exponential correlation falls to 0.37 at this distance, as in gstat."),
    unit="m",
    symbol="r_euclid",
)
ANGLE = Fixable(
    "angle",
    Phrase("Direction of the longest range"),
    Phrase("Clockwise from north."),
    unit="°",
    minimum=0,
    maximum=360,
)
RATIO = Fixable(
    "ratio", Phrase("Shortest over longest range"), Phrase("1 means no anisotropy."), maximum=1
)
ANISOTROPY = (ANGLE, RATIO)


class SpatialField(Field):
    """A stationary field in the plane."""

    fixable = (NUGGET, SILL, RANGE)

    def parameters(self, survey: Survey) -> list[Parameter]:
        scales = self.scales(survey)
        # The starts are the exponential's. Another family reaches as far with another range.
        starts = [3 * start / self.family.practical_range() for start in scales.starts()]
        return [
            SILL.as_variance(survey.variance, (0.8, 0.9, 1.0)),
            NUGGET.as_variance(survey.variance, (0.2, 0.1, 0.3)),
            RANGE.as_range(scales, starts),
            *anisotropy_parameters(self),
        ]

    def scales(self, survey: Survey) -> Scales:
        """Of the space in which the range is measured."""
        return survey.scales


def anisotropy_parameters(main: Field) -> list[Parameter]:
    """None for a field that is alike in all directions."""
    if not main.is_anisotropic:
        return []
    return [ANGLE.searched((0, 60, 120), -720, 720, period=180), RATIO.searched((0.6,), 0.02, 1.0)]
