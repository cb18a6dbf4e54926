"""Varying-coefficient kriging: which coefficients vary, and their kriged fields."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...covariance.sites import Sites
from ...covariance.term import Term
from ...covariance.terms.varying_effect import VaryingEffect
from ...engine.exact import ExactSolver
from ...engine.neighbourhoods import NeighbourhoodSolver
from ..common.coefficients import LocalCoefficients
from ..common.trend import Trend

MAX_VARYING = 12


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
