"""Covariance parameters: what users may hold, and where a fit looks for the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, Words, tr
from ..base.options import Number
from ..base.rows import distinct_rows
from .kernel import Values

# An estimated variance stays within these multiples of the variance of the residuals.
VARIANCE_LIMITS = (1e-6, 1e4)
SPACING_SAMPLE = 5000
# Beyond ten times the extent of the data, only the ratio of sill to range can be told.
LONGEST_RANGE = 10.0


class Fixable(Number):
    """A parameter as users meet it: a number to hold fixed, or to leave empty for the fit.

    Unless a minimum is stated, it must lie above zero. The symbol is a short label.
    """

    def __init__(
        self,
        name: str,
        label: Words,
        meaning: Words = "",
        unit: str = "",
        symbol: str = "",
        **limits: Any,
    ) -> None:
        super().__init__(
            Phrase("{label} ({unit})", label=label, unit=unit) if unit else label,
            Phrase("{meaning} Given: held fixed. Empty: estimated.", meaning=meaning),
            **{"positive": "minimum" not in limits, "advanced": True, **limits},
        )
        self.name = name
        self.bare_label = label
        self.unit = unit
        self.symbol = symbol or name

    def searched(
        self, starts: Sequence[float], lower: float, upper: float, **how: Any
    ) -> Parameter:
        """The parameter of a fit. ``how`` gives further fields of ``Parameter``."""
        label = str(self.bare_label)
        return Parameter(self.name, label, self.unit, tuple(starts), lower, upper, **how)

    def as_variance(self, reference: float, shares: Sequence[float]) -> Parameter:
        """A variance that starts at these shares of the reference.

        If no variance of a model is given as other than zero, the first is profiled out.
        """
        starts = [share * reference for share in shares]
        lower, upper = (limit * reference for limit in VARIANCE_LIMITS)
        return self.searched(starts, lower, upper, reference=reference)

    def as_range(self, scales: Scales, starts: Sequence[float]) -> Parameter:
        """A range, within the distances that the data can speak of."""
        return self.searched(starts, scales.spacing / 20, LONGEST_RANGE * scales.extent)


@dataclass(frozen=True)
class Parameter:
    """A parameter as a fit meets it: with its starts and bounds for the data at hand."""

    name: str
    label: str
    unit: str
    starts: tuple[float, ...]
    """The n-th try of a fit begins at the n-th start, or at the last."""
    lower: float
    upper: float
    fixed: float | None = None
    period: float | None = None
    """An angle is searched in sixths of its period. Most others are searched as logarithms."""
    is_share: bool = False
    """A share between 0 and 1 is searched as its log odds."""
    is_correlation: bool = False
    """A correlation is searched as Fisher's z."""
    relative_to: str | None = None
    """Names an earlier parameter; the bounds then hold for the ratio to it."""
    reference: float | None = None
    """For a variance, the variance of the data that its bounds are multiples of."""
    prior_slope: float = 0.0
    """A prior: the fit credits so much log likelihood for each factor of e by which it grows."""


class Scales(NamedTuple):
    """The shortest and the longest distances that the data can speak of."""

    spacing: float
    extent: float

    @classmethod
    def of(cls, coordinates: Array) -> Scales:
        """Of (n, d) coordinates. Both stay the same when those are rotated or shifted."""
        extent = 2 * float(np.linalg.norm(coordinates - coordinates.mean(axis=0), axis=1).max())
        distinct = distinct_rows(coordinates)[0]
        if len(distinct) < 2:
            raise NetKrigError(
                tr("All observations lie at one place, so no map can be made. Check the geometry.")
            )
        sample = distinct[:: max(1, len(distinct) // SPACING_SAMPLE)]
        gaps = cKDTree(distinct, balanced_tree=False).query(sample, 2)[0][:, 1]
        return cls(max(float(np.median(gaps)), 1e-6 * extent), extent)

    def starts(self) -> tuple[float, ...]:
        """A middling, a short and a long range."""
        short = min(2 * self.spacing, self.extent / 4)
        long = self.extent / 2
        return (short * long) ** 0.5, short, long


def starting_at(parameters: Sequence[Parameter], values: Values) -> list[Parameter]:
    """The parameters, with these values as their only starts."""
    return [replace(p, starts=(values[p.name],)) if p.name in values else p for p in parameters]


def with_priors(
    parameters: Sequence[Parameter], log_priors: Mapping[str, float]
) -> list[Parameter]:
    """The parameters, with these priors."""
    return [
        replace(p, prior_slope=log_priors[p.name]) if p.name in log_priors else p
        for p in parameters
    ]


def fixing(parameters: Sequence[Parameter], fixed: Mapping[str, float]) -> list[Parameter]:
    """The parameters, with those that are given held fixed."""
    return [replace(p, fixed=fixed[p.name]) if p.name in fixed else p for p in parameters]
