"""Local coefficients as every local model gives them, and the small systems that they come from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...engine.validation import Z_95
from ..kriging.places import Places
from ..kriging.trend import Trend

# A local system is singular when a column is this many times better explained than not.
MAX_INFLATION = 1e9


@dataclass(frozen=True)
class LocalCoefficients:
    """A row for each place and a column for each coefficient, in the covariates' own units."""

    names: list[str]
    titles: list[str]
    estimates: Array
    errors: Array
    critical_t: float = Z_95
    more: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, trend: Trend, estimates: Array, covariances: Array) -> LocalCoefficients:
        """From those of the centred and scaled design."""
        change = trend.to_own_units()
        variances = np.einsum("ij,njk,ik->ni", change, covariances, change)
        names = ["Intercept", *(term.name for term in trend.terms)]
        titles = [tr("Intercept"), *(term.title for term in trend.terms)]
        return cls(names, titles, estimates @ change.T, np.sqrt(np.maximum(variances, 0)))

    @property
    def t_values(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimates / self.errors

    def columns(self) -> dict[str, Array]:
        kinds = {"b": self.estimates, "se": self.errors, "t": self.t_values}
        each = {
            f"{kind}_{name}": table[:, n]
            for n, name in enumerate(self.names)
            for kind, table in kinds.items()
        }
        return {**each, **self.more}


class HasCoefficients(Protocol):
    def coefficients(self, places: Places) -> LocalCoefficients: ...


def coefficient_columns(model: HasCoefficients, places: Places) -> dict[str, Array]:
    """One chunk of work for an executor."""
    return model.coefficients(places).columns()


class Inverses(NamedTuple):
    matrices: Array
    """NaN where a system is singular."""
    weakest: Array
    """There, the column after the intercept that is most at fault; elsewhere −1."""

    @classmethod
    def of(cls, normal: Array) -> Inverses:
        size = normal.shape[-1]
        scale = np.sqrt(np.maximum(normal.diagonal(0, 1, 2), 1e-280))
        outer = scale[:, :, None] * scale[:, None, :]
        inverse = np.linalg.inv(normal / outer + 1e-14 * np.eye(size))
        inflation = np.abs(inverse.diagonal(0, 1, 2))
        is_singular = (inflation.max(axis=1) > MAX_INFLATION) | (scale[:, 0] < 1e-100)
        inverse[is_singular] = np.nan
        worst = inflation[:, 1:].argmax(axis=1) if size > 1 else 0
        return cls(inverse / outer, np.where(is_singular, worst, -1))


def too_narrow(trend: Trend, weakest: Array) -> str:
    """Why a bandwidth is infeasible, given ``Inverses.weakest`` of the places where it is."""
    weakest = weakest[weakest >= 0]
    if not len(weakest) or not trend.terms:
        return tr("Some places have too few observations near them.")
    return tr(
        'Near some places there are too few observations, or "{name}" does not vary among them.',
        name=trend.terms[int(np.bincount(weakest).argmax())].title,
    )


def infeasible(cause: str) -> NetKrigError:
    return NetKrigError(
        tr("{cause} Use a wider bandwidth, or leave out that covariate.", cause=cause)
    )
