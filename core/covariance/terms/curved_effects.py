"""Covariates whose effects bend, and differ from place to place.

One Matérn 3/2 term over place and covariates, each with its own range:
h² = (d/r₀)² + Σ ((x_ik − x_jk)/r_k)², C = σ²·(1 + h)·exp(−h). A long r_k means a straight effect.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.language import tr
from ...base.storage import saved
from ..kernel import Kernel, Scaled, Slopes, Space, Values
from ..parameters import Fixable, Parameter
from ..sites import Pairs, Sites
from ..term import Survey, Term

SILL = "curve_sill"
RANGE = "curve_range"
KNOTS = 25
# In standard deviations of a covariate, or in differences of category.
USUAL_RANGE = 2.0
RANGE_LIMITS = (0.2, 300.0)


@saved("curve_axis")
@dataclass(frozen=True, eq=False)
class Axis:
    """One covariate as a direction in which sites lie apart."""

    title: str
    columns: tuple[int, ...]
    """Of the design: one for a number, and those of the indicators for categories."""
    knots: Array | None = None
    scores: Array | None = None
    """A number is measured by these scores, so that a few huge lots do not squeeze all others."""

    @classmethod
    def of_number(cls, title: str, column: int, design: Array) -> Axis:
        """Half-way between the standardised value and its normal score."""
        values = design[:, column]
        ordered = np.sort(values)
        knots = np.unique(np.quantile(values, np.linspace(0, 1, KNOTS)))
        ranks = np.searchsorted(ordered, knots, "left") + np.searchsorted(ordered, knots, "right")
        shares = np.clip(ranks / 2 / len(values), 0.01, 0.99)
        return cls(title, (column,), knots, (np.clip(knots, -4, 4) + special.ndtri(shares)) / 2)

    @property
    def range_name(self) -> str:
        return f"{RANGE}_{self.columns[0]}"

    def positions(self, design: Array) -> Array:
        """(n,): scores, or a number for each category."""
        if self.knots is not None and self.scores is not None:
            return np.interp(design[:, self.columns[0]], self.knots, self.scores)
        # A centred indicator is above zero in its own category alone. A new one is a mixture.
        is_own = design[:, self.columns] > 0
        numbers = is_own @ np.arange(1.0, len(self.columns) + 1)
        return np.where(is_own.sum(axis=1) > 1, -1.0, numbers)

    def squares(self, pairs: Pairs, number: int) -> Array:
        first, second = pairs.column("curve")
        step = first[..., number] - second[..., number]
        return (step != 0).astype(np.float32) if self.knots is None else step * step


@saved("curved")
@dataclass(frozen=True)
class Curved(Kernel):
    """The correlation over place and covariates."""

    axes: tuple[Axis, ...]

    def site_columns(self, sites: Sites) -> dict[str, Array]:
        return {"curve": np.column_stack([axis.positions(sites["design"]) for axis in self.axes])}

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        squares = {RANGE: pairs.lag("squared metres", lambda each: each.distance("xy") ** 2)}
        for number, axis in enumerate(self.axes):
            squares[axis.range_name] = pairs.lag(axis, partial(axis.squares, number=number))
        h = np.zeros(pairs.shape)
        for name, square in squares.items():
            h += square * np.float64(values[name] ** -2)
        np.sqrt(h, out=h)
        fall = np.exp(-h)
        slopes = {
            name: square * fall * values[name] ** -3
            for name, square in squares.items()
            if name in wanted
        }
        h += 1
        return np.multiply(h, fall, out=h), slopes

    def spaces(self, values: Values) -> list[Space]:
        def space(sites: Sites) -> Array:
            parts = [sites["xy"] / values[RANGE]]
            for axis, position in zip(self.axes, sites["curve"].T):
                if axis.knots is None:
                    position = (position[:, None] == np.arange(len(axis.columns) + 1)) / 2**0.5
                parts.append(position / values[axis.range_name])
            return np.column_stack(parts)

        return [space]


@dataclass(frozen=True)
class CurvedEffects(Term):
    """It stands beside the linear trend, to which it returns far from the data."""

    axes: tuple[Axis, ...]

    def kernel(self) -> Kernel:
        return Scaled(SILL, Curved(self.axes))

    def parameters(self, survey: Survey) -> list[Parameter]:
        sill = Fixable(SILL, tr("Sill of the curved effects"))
        reach = Fixable(RANGE, tr("Range of the curved effects in space"), unit="m")
        of_axes = [
            Fixable(axis.range_name, tr("Range of the curved effects in {name}", name=axis.title))
            for axis in self.axes
        ]
        return [
            sill.as_variance(survey.variance, (0.3,)),
            reach.as_range(survey.scales, (survey.scales.extent / 5,)),
            *(fixable.searched((USUAL_RANGE,), *RANGE_LIMITS) for fixable in of_axes),
        ]
