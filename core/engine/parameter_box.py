"""The optimiser's view of the parameters: a box in which every coordinate is free."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..covariance.kernel import Values
from ..covariance.parameters import Parameter
from .problem import Score

# A coordinate this near to a side of the box has reached it.
AT_BOUND = 1e-6
# The length in the box of one period of an angle, so that a unit step turns it by a sixth.
_TURN = 6


class ParameterBox:
    """Maps the optimiser's box onto the parameters' values."""

    def __init__(self, parameters: Sequence[Parameter], scalable: bool) -> None:
        """``scalable`` says that every term of the covariance has one of these variances."""
        variances = [p for p in parameters if p.reference is not None and p.fixed != 0]
        profile = scalable and all(p.fixed is None for p in variances)
        self.profiled = [p.name for p in variances] if profile else []
        self._fixed = {p.name: float(p.fixed) for p in parameters if p.fixed is not None}
        self._free = [p for p in parameters if p.fixed is None]
        if self.profiled:
            # The first variance is pinned and the others become ratios to it. The likelihood then
            # gives their common scale in closed form.
            lead = variances[0]
            size = lead.reference or 1.0
            ratios = [
                replace(p, lower=p.lower / size, upper=p.upper / size, relative_to=lead.name)
                for p in variances[1:]
            ]
            others = [p for p in self._free if p.name not in self.profiled]
            self._free = [replace(lead, lower=size, upper=size), *ratios, *others]
        self.names = [p.name for p in self._free]
        self.lower = np.array([_inward(p, p.lower) for p in self._free])
        self.upper = np.array([_inward(p, p.upper) for p in self._free])

    def log_prior(self, values: Values, score: Score) -> tuple[float, Array]:
        """What the parameters' leans add to the log likelihood, and its derivative by each."""
        log_priors = np.array([p.prior_slope for p in self._free])
        sizes = np.array([values[p.name] if p.prior_slope else 1.0 for p in self._free])
        of_scale = sum(p.prior_slope for p in self._free if p.name in self.profiled)
        log_prior = log_priors @ np.log(sizes) + of_scale * math.log(score.scale)
        return float(log_prior), log_priors / sizes + of_scale * score.scale_gradient

    def starts(self) -> list[Array]:
        """The positions to start from. A parameter with fewer starts repeats its last."""
        tries = max((len(p.starts) for p in self._free), default=1)
        positions = []
        for number in range(tries):
            values = {p.name: p.starts[min(number, len(p.starts) - 1)] for p in self._free}
            positions.append(self.position(values))
        return positions

    def position(self, values: Values) -> Array:
        """The point (free,) of the box that is nearest to these values."""
        values = {**values, **self._fixed}
        position = []
        for parameter in self._free:
            base = values[parameter.relative_to] if parameter.relative_to else 1
            position.append(_inward(parameter, values[parameter.name] / base))
        return np.clip(position, self.lower, self.upper)

    def values(self, position: Array, scale: float = 1.0) -> dict[str, float]:
        """Every parameter's value at a point (free,), with profiled variances times ``scale``."""
        values = dict(self._fixed)
        for parameter, x in zip(self._free, position.tolist()):
            base = values[parameter.relative_to] if parameter.relative_to else 1.0
            values[parameter.name] = _outward(parameter, x) * base
        return {name: v * scale if name in self.profiled else v for name, v in values.items()}

    def jacobian(self, values: Values) -> Array:
        """The derivative (free, free) of each free parameter, in rows, by each coordinate."""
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
    """The coordinate of a value."""
    if parameter.period is not None:
        return _TURN * value / parameter.period
    if parameter.is_correlation:
        return math.atanh(value)
    return math.log(value / (1 - value) if parameter.is_share else value)


def _outward(parameter: Parameter, x: float) -> float:
    """The value at a coordinate."""
    if parameter.period is not None:
        return x % _TURN * parameter.period / _TURN
    if parameter.is_correlation:
        return math.tanh(x)
    return 1 / (1 + math.exp(-x)) if parameter.is_share else math.exp(x)


def _slope(parameter: Parameter, value: float) -> float:
    """The derivative of the value by its coordinate."""
    if parameter.period is not None:
        return parameter.period / _TURN
    if parameter.is_correlation:
        return 1 - value**2
    return value * (1 - value) if parameter.is_share else value
