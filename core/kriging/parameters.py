"""Covariance parameters: which are given, where the others may lie, and the optimiser's view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..covariance.kernel import Values

# An estimated variance stays within these multiples of the variance of the residuals.
VARIANCE_LIMITS = (1e-6, 1e4)
AT_BOUND = 1e-6


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    unit: str
    starts: tuple[float, ...]
    """The n-th try of a fit begins at the n-th start, or at the last."""
    lower: float
    upper: float
    given: float | None = None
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

    @classmethod
    def variance(
        cls,
        name: str,
        label: str,
        reference: float,
        shares: Sequence[float],
        given: float | None = None,
    ) -> Parameter:
        """A variance that starts at these shares of the reference.

        If no variance of a model is given as other than zero, the first is profiled out.
        """
        starts = tuple(share * reference for share in shares)
        lower, upper = (limit * reference for limit in VARIANCE_LIMITS)
        return cls(name, label, "", starts, lower, upper, given, reference=reference)


def starting_at(parameters: Sequence[Parameter], values: Values) -> list[Parameter]:
    """The parameters, with these values as their only starts."""
    return [replace(p, starts=(values[p.name],)) if p.name in values else p for p in parameters]


class Layout:
    """Maps the optimiser's box onto the parameters' values."""

    def __init__(self, parameters: Sequence[Parameter], scalable: bool) -> None:
        """``scalable`` says that every term of the covariance has one of these variances."""
        variances = [p for p in parameters if p.reference is not None and p.given != 0]
        profile = scalable and all(p.given is None for p in variances)
        self.profiled = [p.name for p in variances] if profile else []
        self._given = {p.name: float(p.given) for p in parameters if p.given is not None}
        self._free = [p for p in parameters if p.given is None]
        if self.profiled:
            lead, size = variances[0], variances[0].reference or 1.0
            ratios = [
                replace(p, lower=p.lower / size, upper=p.upper / size, relative_to=lead.name)
                for p in variances[1:]
            ]
            others = [p for p in self._free if p.name not in self.profiled]
            self._free = [replace(lead, lower=size, upper=size), *ratios, *others]
        self.names = [p.name for p in self._free]
        self.lower = np.array([_inward(p, p.lower) for p in self._free])
        self.upper = np.array([_inward(p, p.upper) for p in self._free])

    def starts(self) -> list[Array]:
        tries = max((len(p.starts) for p in self._free), default=1)
        return [
            self.position({p.name: p.starts[min(n, len(p.starts) - 1)] for p in self._free})
            for n in range(tries)
        ]

    def position(self, values: Values) -> Array:
        values = {**values, **self._given}
        position = [
            _inward(p, values[p.name] / (values[p.relative_to] if p.relative_to else 1))
            for p in self._free
        ]
        return np.clip(position, self.lower, self.upper)

    def values(self, position: Array, scale: float = 1.0) -> dict[str, float]:
        values = dict(self._given)
        for parameter, x in zip(self._free, position.tolist()):
            base = values[parameter.relative_to] if parameter.relative_to else 1.0
            values[parameter.name] = _outward(parameter, x) * base
        return {name: v * scale if name in self.profiled else v for name, v in values.items()}

    def jacobian(self, values: Values) -> Array:
        """The derivative of each free parameter, in rows, by each coordinate."""
        jacobian = np.diag([_slope(p, values[p.name]) for p in self._free])
        for row, parameter in enumerate(self._free):
            if parameter.relative_to in self.names:
                base = self.names.index(parameter.relative_to)
                jacobian[row] += jacobian[base] * values[parameter.name] / values[self.names[base]]
        return jacobian

    def at_bounds(self, position: Array) -> dict[str, str]:
        """``lower`` or ``upper`` for each estimate that has reached a bound."""
        return {
            name: "lower" if x - low < AT_BOUND else "upper"
            for name, x, low, high in zip(self.names, position, self.lower, self.upper)
            if low < high and min(x - low, high - x) < AT_BOUND
        }


def _inward(parameter: Parameter, value: float) -> float:
    if parameter.period is not None:
        return 6 * value / parameter.period
    if parameter.is_correlation:
        return math.atanh(value)
    return math.log(value / (1 - value) if parameter.is_share else value)


def _outward(parameter: Parameter, x: float) -> float:
    if parameter.period is not None:
        return x % 6 * parameter.period / 6
    if parameter.is_correlation:
        return math.tanh(x)
    return 1 / (1 + math.exp(-x)) if parameter.is_share else math.exp(x)


def _slope(parameter: Parameter, value: float) -> float:
    if parameter.period is not None:
        return parameter.period / 6
    if parameter.is_correlation:
        return 1 - value**2
    return value * (1 - value) if parameter.is_share else value
