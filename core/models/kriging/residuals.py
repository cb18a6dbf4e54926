"""What a variogram of a fit shows: the residuals, and what each model expects of them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...base.linear_algebra import product
from ...base.progress import Progress
from ...covariance.kernel import Covariance, Kernel, Slopes, Values
from ...covariance.sites import Pairs, Sites
from ...covariance.terms.curved_effects import SILL
from ...engine.exact import ExactSolver
from ...engine.problem import Problem
from ...engine.variogram import Lags, Variogram, empirical_variogram, sample_rows
from ..common.kriging_model import KrigingModel

SAMPLE = 2000
SAMPLE_WITH_CURVES = 1200


class Residuals(NamedTuple):
    """Of a sample of the observations."""

    sites: Sites
    values: Array
    curves: Sequence[tuple[Covariance, Values]]

    @classmethod
    def of(cls, models: Sequence[KrigingModel], most: int = SAMPLE) -> Residuals:
        """About the first model's trend, and about its curved effects if it has any."""
        model = models[0].filled(is_drawn=True)
        parts = model.problem.covariance.signal.walk()
        curved = next((each for each in parts if getattr(each, "variance", "") == SILL), None)
        most = most if curved is None else min(most, SAMPLE_WITH_CURVES)
        problem = model.problem.take(sample_rows(len(model.problem), most))
        curves = [(each.problem.covariance, each.values) for each in models]
        about_trend = problem.observed - problem.design @ model.solver.trend.coefficients
        found = cls(problem.sites, about_trend, curves)
        return found if curved is None else found._without(curved, problem)

    def variogram(self, axis: Lags, progress: Progress) -> Variogram:
        return empirical_variogram(self.sites, self.values, [axis], self.curves, progress)

    def _without(self, part: Kernel, problem: Problem) -> Residuals:
        """Kriging a part of K away leaves A·y with A = (K − part)·P, whose covariance is A·K·Aᵀ.

        The part itself cannot be drawn: most of its variance is a straight line, like the trend.
        """
        covariance, values = self.curves[0]
        sites = self.sites
        spanned = replace(
            problem, sites=sites.adding(design=linalg.orth(problem.design)), prior=None
        )
        rest = covariance.matrix(sites, values) - part(Pairs.grid(sites, sites), values)
        leaving = product(rest, ExactSolver(spanned, values).bordered_inverse())
        curves = []
        for covariance, values in self.curves:
            matrix = product(product(leaving, covariance.matrix(sites, values)), leaving.T)
            curves.append((Covariance(_Tabled(matrix)), {"nugget": 0.0}))
        return Residuals(sites.adding(entry=np.arange(len(sites))), leaving @ self.values, curves)


@dataclass(frozen=True, eq=False)
class _Tabled(Kernel):
    matrix: Array

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self.matrix[pairs.column("entry")], {}
