"""Scales on which values are nearer to normal, and the way back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.storage import saved
from .observation_model import ObservationModel, non_negative
from .zeros import WithZeros

# A negative power has no inverse for large values, and so no mean.
POWER_LIMITS = (0.0, 2.0)
MAX_KNOTS = 2000
# The units of score by which the normal-score table goes on beyond the extreme values.
_TAIL_REACH = 8.0


@saved("identity")
@dataclass(frozen=True)
class Identity(ObservationModel):
    """The user's own units."""

    is_linear = True

    def forward(self, values: Array) -> Array:
        return values

    def inverse(self, scores: Array) -> Array:
        return scores

    def scale_name(self, field: str) -> str:
        return field

    def mean(self, centre: Array, variance: Array) -> Array:
        return centre


@saved("non_negative")
@dataclass(frozen=True)
class NonNegative(Identity):
    """The user's own units, for values that cannot fall below zero."""

    reaches_its_least = True

    def inverse(self, scores: Array) -> Array:
        return np.maximum(scores, 0.0)

    def mean(self, centre: Array, variance: Array) -> Array:
        return self.inverse(centre)

    def admitting(self, values: Array) -> ObservationModel:
        return Identity() if (values < 0).any() else self


@saved("shifted_logarithm")
@dataclass(frozen=True)
class ShiftedLogarithm(ObservationModel):
    """ln(y + shift), for values that may be zero but not negative."""

    shift: float

    reaches_its_least = True

    def forward(self, values: Array) -> Array:
        return np.log(non_negative(values) + self.shift)

    def inverse(self, scores: Array) -> Array:
        return np.maximum(np.exp(scores) - self.shift, 0.0)

    def scale_name(self, field: str) -> str:
        return f"ln({field} + {self.shift:.4g})"


@saved("logarithm")
@dataclass(frozen=True)
class Logarithm(ObservationModel):
    """The natural logarithm, for positive values."""

    def forward(self, values: Array) -> Array:
        return np.log(_positive(values))

    def inverse(self, scores: Array) -> Array:
        return np.exp(scores)

    def scale_name(self, field: str) -> str:
        return f"ln({field})"

    def mean(self, centre: Array, variance: Array) -> Array:
        return np.exp(centre + variance / 2)


@saved("box_cox")
@dataclass(frozen=True)
class BoxCox(ObservationModel):
    """((y/u)^p − 1)/p. With u the geometric mean, scores are like relative changes."""

    power: float
    unit: float

    @classmethod
    def fitted(cls, values: Array, design: Array, parameter: float | None) -> BoxCox:
        """With the given power, or the likeliest for normal residuals from the trend.

        In units of the geometric mean the Jacobian is 1, so that is the least sum of squares.
        """
        power = parameter
        unit = float(np.exp(np.log(_positive(values)).mean()))
        basis = np.linalg.qr(design)[0]

        def spread(power: float) -> float:
            scores = special.boxcox(values / unit, power)
            residuals = scores - basis @ (basis.T @ scores)
            return float((residuals**2).sum())

        if power is None:
            best = optimize.minimize_scalar(spread, bounds=POWER_LIMITS, method="bounded")
            power = round(float(best.x), 2)
        return cls(power, unit)

    def forward(self, values: Array) -> Array:
        return special.boxcox(_positive(values) / self.unit, self.power)

    def inverse(self, scores: Array) -> Array:
        floor = -1 / self.power if self.power else -np.inf
        return self.unit * np.where(scores <= floor, 0.0, special.inv_boxcox(scores, self.power))

    def scale_name(self, field: str) -> str:
        return tr("Box-Cox score of {field} (power {power:g})", field=field, power=self.power)


@saved("normal_score")
@dataclass(frozen=True)
class NormalScore(ObservationModel):
    """Each value's rank as a normal quantile; linear between values and beyond the extremes."""

    values: Array
    scores: Array

    @classmethod
    def fitted(cls, values: Array, design: Array, parameter: float | None) -> NormalScore:
        """The table of these values (n,). Equal values share their middle rank."""
        distinct, counts = np.unique(values, return_counts=True)
        mid_ranks = np.cumsum(counts) - counts / 2
        scores = special.ndtri(mid_ranks / len(values))
        if len(distinct) > MAX_KNOTS:
            even = np.linspace(scores[0], scores[-1], MAX_KNOTS)
            distinct = np.interp(even, scores, distinct)
            scores = even
        # The tails go on as steeply as the outermost unit of score, but keep the data's sign.
        inner = np.interp([scores[0] + 1, scores[-1] - 1], scores, distinct)
        low = distinct[0] - _TAIL_REACH * (inner[0] - distinct[0])
        high = distinct[-1] + _TAIL_REACH * (distinct[-1] - inner[1])
        if distinct[0] >= 0:
            low = max(low, 0.0)
        return cls(
            values=np.concatenate([[low], distinct, [high]]),
            scores=np.concatenate([[scores[0] - _TAIL_REACH], scores, [scores[-1] + _TAIL_REACH]]),
        )

    def forward(self, values: Array) -> Array:
        return np.interp(values, self.values, self.scores)

    def inverse(self, scores: Array) -> Array:
        return np.interp(scores, self.scores, self.values)

    def scale_name(self, field: str) -> str:
        return tr("normal score of {field}", field=field)


@saved("indicator")
@dataclass(frozen=True)
class Indicator(ObservationModel):
    """1 above the threshold, else 0. What is kriged is the probability of lying above it."""

    threshold: float

    is_linear = True
    is_normal = False

    @classmethod
    def fitted(cls, values: Array, design: Array, parameter: float | None) -> Indicator:
        """At the given threshold, or the median."""
        threshold = float(np.median(values)) if parameter is None else parameter
        if not values.min() <= threshold < values.max():
            raise NetKrigError(
                tr(
                    "All values lie on one side of the threshold {threshold:g}. Choose one between "
                    "{low:g} and {high:g}.",
                    threshold=threshold,
                    low=values.min(),
                    high=values.max(),
                )
            )
        return cls(threshold)

    def censored(self, values: Array, sides: Array) -> tuple[Array, Array]:
        """A limit on its own side of the threshold says all that is needed."""
        if count := int((sides * (values - self.threshold) < 0).sum()):
            raise NetKrigError(
                tr(
                    "The limits of {count:,} values leave open whether they exceed {threshold:g}. "
                    "Choose the automatic transform, and give that as an exceedance threshold.",
                    count=count,
                    threshold=self.threshold,
                )
            )
        return np.where(sides > 0, np.nextafter(values, np.inf), values), np.zeros(len(sides))

    def exceedance(self, centre: Array, variance: Array, threshold: float) -> Array:
        """It knows of its own threshold alone."""
        return self.inverse(centre) * (1.0 if threshold == self.threshold else np.nan)

    def forward(self, values: Array) -> Array:
        return (values > self.threshold).astype(float)

    def inverse(self, scores: Array) -> Array:
        return np.clip(scores, 0.0, 1.0)

    def scale_name(self, field: str) -> str:
        return f"P({field} > {self.threshold:,.10g})"

    def mean(self, centre: Array, variance: Array) -> Array:
        return self.inverse(centre)


class Offer(NamedTuple):
    """An observation model as users choose it."""

    label: Words
    model: type[ObservationModel]
    suits_trips: bool = True


# The toolbox stores a choice by its position, so a new one goes at the end.
OFFERS = {
    "none": Offer(Phrase("None"), Identity),
    "log": Offer(Phrase("Log"), Logarithm),
    "box_cox": Offer(Phrase("Box-Cox"), BoxCox, suits_trips=False),
    "normal_score": Offer(Phrase("Normal score"), NormalScore, suits_trips=False),
    "indicator": Offer(Phrase("Indicator"), Indicator, suits_trips=False),
    # The pipeline puts one of the others in its place.
    "automatic": Offer(Phrase("Automatic"), Identity, suits_trips=False),
    "zeros": Offer(Phrase("Amounts with many zeros"), WithZeros, suits_trips=False),
}


def _positive(values: Array) -> Array:
    count = int((values <= 0).sum())
    if count:
        raise NetKrigError(
            tr(
                "{count:,} values are zero or negative, and a log or Box-Cox transform needs "
                "positive ones. Filter them out if they mean missing, or choose another transform.",
                count=count,
            )
        )
    return values
