"""Varying-coefficient kriging: each coefficient of the trend is a random field of its own.

That adds Σ σk²·x_ik·x_jk·exp(−d/rk) to the covariance, with x centred and scaled.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.storage import saved
from ...covariance.families import Exponential
from ...covariance.kernel import Kernel, Scaled, Slopes, Values
from ...covariance.parameters import Held, Parameter
from ...covariance.sites import Pairs, Sites
from ...covariance.stationary import Stationary
from ...covariance.term import Survey, Term
from ...engine.exact import ExactSolver
from ...engine.neighbourhoods import NeighbourhoodSolver
from ..common.coefficients import LocalCoefficients
from ..common.trend import Trend

MAX_VARYING = 12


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
        sill = Held(f"slope_sill_{self.column}", tr("Sill of the effect of {name}", name=name))
        reach = Held(
            f"slope_range_{self.column}", tr("Range of the effect of {name}", name=name), unit="m"
        )
        return [
            sill.as_variance(survey.variance, (0.03,)),
            reach.as_range(survey.scales, survey.scales.starts()[:1]),
        ]


def varying_effects(trend: Trend, constant: Collection[str] = ()) -> tuple[Term, ...]:
    """One for every term of the trend but those of the covariates named as constant."""
    effects = tuple(
        VaryingEffect(column, term.title)
        for column, term in enumerate(trend.terms, start=1)
        if term.covariate not in constant
    )
    if not 0 < len(effects) <= MAX_VARYING:
        raise NetKrigError(
            tr(
                "Between 1 and {limit} coefficients can vary, and there are {count}. Choose "
                "covariates, or hold some constant.",
                limit=MAX_VARYING,
                count=len(effects),
            )
        )
    return effects


def coefficient_fields(
    solver: ExactSolver | NeighbourhoodSolver, trend: Trend, sites: Sites, rows: Array, count: int
) -> LocalCoefficients:
    """Krige each varying coefficient on its own. The sites are these rows of so many places."""
    varying = {
        column: term
        for column, term in enumerate(trend.terms, start=1)
        if f"slope_sill_{column}" in solver.values
    }
    means, variances = np.full((2, count, len(varying)), np.nan)
    for position, column in enumerate(varying if len(rows) else ()):
        # With this design, the trend plus the column's own kernel is that coefficient.
        unit = np.zeros(sites["design"].shape)
        unit[:, column] = 1
        found = solver.predict(sites.adding(design=unit), VaryingEffect(column).kernel())
        means[rows, position], variances[rows, position] = found
    scales = np.array([term.scale for term in varying.values()])
    names = [term.name for term in varying.values()]
    titles = [term.title for term in varying.values()]
    return LocalCoefficients(names, titles, means / scales, np.sqrt(variances) / scales)
