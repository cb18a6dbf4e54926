"""Local coefficients as every local model gives them, and the small systems that they come from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...engine.validation import Z_95
from .trend import Trend

# A local system is singular when a column is this many times better explained than not.
MAX_INFLATION = 1e9
# One exactly singular system would fail the inversion of a whole stack. These two prevent that.
_LEAST_DIAGONAL = 1e-280
_RIDGE = 1e-14
# With the root of the total weight below this, a place has no observation near it.
_NO_WEIGHT = 1e-100


@dataclass(frozen=True)
class LocalCoefficients:
    """A row for each place and a column for each coefficient, in the covariates' own units."""

    names: list[str]
    titles: list[str]
    estimates: Array
    errors: Array
    """Standard errors, (m, p) like the estimates."""
    critical_t: float = Z_95
    """A t value larger than this in size is significant at 5%."""
    more: dict[str, Array] = field(default_factory=dict)
    """Further columns (m,) for the output, by the name of their field."""

    @classmethod
    def of(cls, trend: Trend, estimates: Array, variances: Array) -> LocalCoefficients:
        """From the estimates (m, p) for the centred and scaled design, and ``own_variances``."""
        names = ["Intercept", *(term.name for term in trend.terms)]
        titles = [tr("Intercept"), *(term.title for term in trend.terms)]
        return cls(names, titles, estimates @ trend.to_own_units().T, errors=np.sqrt(variances))

    @property
    def t_values(self) -> Array:
        """Each estimate (m, p) in its standard errors."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimates / self.errors

    def columns(self) -> dict[str, Array]:
        """The output fields (m,): ``b_``, ``se_`` and ``t_`` of each coefficient, then the rest."""
        kinds = {"b": self.estimates, "se": self.errors, "t": self.t_values}
        each = {
            f"{kind}_{name}": table[:, n]
            for n, name in enumerate(self.names)
            for kind, table in kinds.items()
        }
        return {**each, **self.more}


def own_variances(trend: Trend, covariances: Array) -> Array:
    """Of the coefficients (m, p) in their own units, from covariances (m, p, p) for the design."""
    change = trend.to_own_units()
    return np.maximum(((change @ covariances) * change).sum(axis=2), 0)


class Inverses(NamedTuple):
    """The inverses (m, p, p) of the normal equations at m places."""

    matrices: Array
    """NaN where a system is singular."""
    weakest: Array
    """There, the column after the intercept that is most at fault; elsewhere −1."""
    inflation: Array
    """The greatest variance inflation factor (m,) of each system."""

    @classmethod
    def of(cls, normal: Array) -> Inverses:
        """Invert ``normal`` (m, p, p), scaled to a unit diagonal so that units do not matter."""
        size = normal.shape[-1]
        scale = np.sqrt(np.maximum(normal.diagonal(axis1=1, axis2=2), _LEAST_DIAGONAL))
        outer = scale[:, :, None] * scale[:, None, :]
        inverse = np.linalg.inv(normal / outer + _RIDGE * np.eye(size))
        inflation = np.abs(inverse.diagonal(axis1=1, axis2=2))
        is_singular = (inflation.max(axis=1) > MAX_INFLATION) | (scale[:, 0] < _NO_WEIGHT)
        inverse[is_singular] = np.nan
        worst = inflation[:, 1:].argmax(axis=1) if size > 1 else 0
        return cls(inverse / outer, np.where(is_singular, worst, -1), inflation.max(axis=1))


def too_narrow(trend: Trend, weakest: Array) -> str:
    """Why a bandwidth is infeasible, from ``Inverses.weakest`` (m,) of the places."""
    weakest = weakest[weakest >= 0]
    if not len(weakest) or not trend.terms:
        return tr("Some places have too few observations near them.")
    most_at_fault = trend.terms[int(np.bincount(weakest).argmax())]
    return tr(
        'Near some places there are too few observations, or "{name}" does not vary among them.',
        name=most_at_fault.title,
    )


def infeasible(cause: str) -> NetKrigError:
    """The error to raise for an infeasible bandwidth: its cause, and the remedy."""
    return NetKrigError(
        tr("{cause} Use a wider bandwidth, or leave out that covariate.", cause=cause)
    )
