"""A level of its own for each site that is observed more than once."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ..kernel import Kernel, Scaled, Slopes, Values
from ..parameters import Fixable, Parameter
from ..sites import Pairs, coincide
from ..term import Survey, Term

SITE_SILL = Fixable(
    "site_sill", Phrase("Variance between sites"), Phrase("For the sum model."), minimum=0
)


@saved("same_place")
@dataclass(frozen=True)
class SamePlace(Kernel):
    """1 for two observations at one place: what sets a site apart for good."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return coincide(pairs.distance("xy")).astype(float), {}


class SiteLevels(Term):
    """What sets each site apart from its neighbours, for good."""

    label = Phrase("Levels of the sites")
    fixable = (SITE_SILL,)

    def kernel(self) -> Kernel:
        return Scaled(SITE_SILL.name, SamePlace())

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [SITE_SILL.as_variance(survey.variance, (0.1,))]
