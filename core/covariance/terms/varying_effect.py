"""A coefficient of the trend as a random field of its own.

That adds σk²·x_ik·x_jk·exp(−d/rk) to the covariance, with x centred and scaled.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ...base.arrays import Array
from ...base.language import tr
from ...base.storage import saved
from ..families import Exponential
from ..kernel import Kernel, Scaled, Slopes, Values
from ..parameters import Fixable, Parameter
from ..sites import Pairs
from ..stationary import Stationary
from ..term import Survey, Term


@saved("varying_coefficient")
@dataclass(frozen=True)
class VaryingCoefficient(Kernel):
    """x_i·x_j·exp(−d/r) for one column of the design."""

    column: int

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        field = Stationary(Exponential(), (("xy", f"slope_range_{self.column}"),))
        value, slopes = field.evaluate(pairs, values, wanted)
        for side in pairs.column("design"):
            for array in (value, *slopes.values()):
                array *= side[..., self.column]
        return value, slopes


@dataclass(frozen=True)
class VaryingEffect(Term):
    """The field of the coefficient of one column of the design."""

    column: int
    title: str = ""

    def kernel(self) -> Kernel:
        return Scaled(f"slope_sill_{self.column}", VaryingCoefficient(self.column))

    def parameters(self, survey: Survey) -> list[Parameter]:
        name = self.title
        sill = Fixable(f"slope_sill_{self.column}", tr("Sill of the effect of {name}", name=name))
        reach = Fixable(
            f"slope_range_{self.column}", tr("Range of the effect of {name}", name=name), unit="m"
        )
        return [
            sill.as_variance(survey.variance, (0.03,)),
            reach.as_range(survey.scales, survey.scales.starts()[:1]),
        ]
