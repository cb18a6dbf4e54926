"""A second, nested field in the plane, for data that vary on two scales."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...base.language import Phrase
from ...base.options import Choice
from ..families import family_labels, named_family
from ..kernel import Kernel, Scaled
from ..parameters import Fixable, Parameter
from ..term import Field, OptionalTerm, Survey, optional

SILL = Fixable("sill_2", Phrase("Second sill"), Phrase("The variance of the second structure."))
RANGE = Fixable(
    "range_2", Phrase("Second range"), Phrase("The range of the second structure."), unit="m"
)
FAMILY = Choice(
    Phrase("Second, nested structure"),
    Phrase("Adds a second Euclidean covariance, for data that vary on two scales."),
    {"none": Phrase("None"), **family_labels()},
    advanced=True,
)


@optional("family_2", FAMILY)
@dataclass(frozen=True)
class SecondStructure(OptionalTerm):
    """It has the main field's anisotropy. With times it is a lasting field."""

    correlation: Kernel
    fixable = (SILL, RANGE)

    @classmethod
    def asked(cls, settings: Any, main: Field) -> SecondStructure:
        family = named_family(settings.family_2, settings.smoothness)
        return cls(main.spatial(family, RANGE.name))

    def kernel(self) -> Kernel:
        return Scaled(SILL.name, self.correlation)

    def parameters(self, survey: Survey) -> list[Parameter]:
        middle, short, long = survey.scales.starts()
        return [
            SILL.as_variance(survey.variance, (0.5,)),
            RANGE.as_range(survey.scales, (long, middle, short)),
        ]
