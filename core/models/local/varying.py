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
from ...covariance.parameters import Parameter
from ...covariance.sites import Pairs
from ...covariance.stationary import Stationary
from ..kriging.euclidean import Addition, Scales
from ..kriging.model import KrigingModel
from ..kriging.places import Places
from ..kriging.training import Training
from .coefficients import LocalCoefficients

MAX_VARYING = 12


@saved("varying_coefficient")
@dataclass(frozen=True)
class VaryingCoefficient(Kernel):
    column: int
    """Of the design."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        field = Stationary(Exponential(), (("xy", f"slope_range_{self.column}"),))
        value, slopes = field.evaluate(pairs, values, wanted)
        for side in pairs.column("design"):
            for array in (value, *slopes.values()):
                array *= side[..., self.column]
        return value, slopes


def _part(column: int) -> Kernel:
    return Scaled(f"slope_sill_{column}", VaryingCoefficient(column))


def varying_coefficients(training: Training, constant: Collection[str] = ()) -> Addition:
    """For every term of the trend but those of the covariates named as constant."""
    scales = Scales.of(training.sites["xy"])
    terms = training.maker.trend.terms
    varying = {n: term for n, term in enumerate(terms, start=1) if term.covariate not in constant}
    if not 0 < len(varying) <= MAX_VARYING:
        raise NetKrigError(
            tr(
                "Between 1 and {limit} coefficients can vary, and there are {count}. Choose "
                "covariates, or hold some constant.",
                limit=MAX_VARYING,
                count=len(varying),
            )
        )
    parameters = []
    for column, term in varying.items():
        sill = tr("Sill of the effect of {name}", name=term.title)
        reach = tr("Range of the effect of {name}", name=term.title)
        parameters += [
            Parameter.variance(f"slope_sill_{column}", sill, training.variance, (0.03,)),
            scales.range(f"slope_range_{column}", reach, scales.starts()[:1], None),
        ]
    return Addition(tuple(map(_part, varying)), tuple(parameters))


@dataclass(frozen=True)
class VaryingCoefficients:
    """Reads the coefficient fields off a fitted model, by kriging each on its own."""

    model: KrigingModel

    def coefficients(self, places: Places) -> LocalCoefficients:
        model = self.model
        terms = self.model.maker.trend.terms
        columns = [n for n in range(1, len(terms) + 1) if f"slope_sill_{n}" in model.values]
        rows, sites = model.sites(places)
        moments = np.full((2, len(places), len(columns)), np.nan)
        for position, column in enumerate(columns if len(rows) else []):
            unit = np.zeros(sites["design"].shape)
            unit[:, column] = 1
            moments[:, rows, position] = model.solver.predict(
                sites.adding(design=unit), _part(column)
            )
        shown = [terms[column - 1] for column in columns]
        scales = np.array([term.scale for term in shown])
        names = [term.name for term in shown]
        titles = [term.title for term in shown]
        return LocalCoefficients(names, titles, moments[0] / scales, np.sqrt(moments[1]) / scales)
