"""Correlation as a function of h, the distance in ranges. The conventions are gstat's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.language import Phrase, Words, tr
from ..base.storage import saved


class Family:
    """To add one, write a subclass here and append it to ``FAMILIES``."""

    key: ClassVar[str]
    """Its name in settings."""
    label: ClassVar[Words]
    """Its name in a list of choices."""
    max_dimensions: ClassVar[float] = math.inf
    """It is a valid correlation in spaces of up to so many dimensions."""
    smoothness: float = 0.5
    """That of the Matérn family that behaves like it at short distances."""

    @classmethod
    def of(cls, smoothness: float) -> Family:
        """The member with this smoothness, if the family has any."""
        return cls()

    def settings(self) -> dict[str, float | str]:
        """The settings that ask for it."""
        return {"family": self.key, **vars(self)}

    def correlation(self, h: Array) -> Array:
        """ρ(h), in a new array of the same shape."""
        raise NotImplementedError

    def decay(self, h: Array, correlation: Array) -> Array:
        """−h·dρ/dh, which is the derivative by the logarithm of the range."""
        raise NotImplementedError

    def practical_range(self) -> float:
        """About the h at which the correlation has fallen to 0.05."""
        raise NotImplementedError

    def title(self) -> str:
        """Its name in a sentence."""
        raise NotImplementedError


def _exp_minus(h: Array) -> Array:
    negative = np.negative(h)
    return np.exp(negative, out=negative)


@saved("exponential")
@dataclass(frozen=True)
class Exponential(Family):
    """exp(−h)."""

    key = "exponential"
    label = Phrase("Exponential")

    def correlation(self, h: Array) -> Array:
        return _exp_minus(h)

    def decay(self, h: Array, correlation: Array) -> Array:
        return h * correlation

    def practical_range(self) -> float:
        return 3.0

    def title(self) -> str:
        return tr("exponential")


@saved("matern")
@dataclass(frozen=True)
class Matern(Family):
    """2^(1−ν)/Γ(ν) · h^ν · K_ν(h); for ν = 3/2 that is (1 + h)·exp(−h)."""

    smoothness: float = 1.5
    key = "matern"
    label = Phrase("Matérn")

    @classmethod
    def of(cls, smoothness: float) -> Family:
        return Exponential() if smoothness == 0.5 else cls(smoothness)

    def correlation(self, h: Array) -> Array:
        if self.smoothness == 1.5:
            return (1 + h) * _exp_minus(h)
        if self.smoothness == 2.5:
            return (1 + h * (1 + h / 3)) * _exp_minus(h)
        return self._bessel(h, self.smoothness, self.smoothness, at_zero=1.0)

    def decay(self, h: Array, correlation: Array) -> Array:
        if self.smoothness == 1.5:
            return correlation * h * h / (1 + h)
        if self.smoothness == 2.5:
            return correlation * h * h * (1 + h) / (3 + h * (3 + h))
        return self._bessel(h, self.smoothness + 1, self.smoothness - 1, at_zero=0.0)

    def practical_range(self) -> float:
        return 3.0 * (2 * self.smoothness) ** 0.42

    def title(self) -> str:
        return tr("Matérn, smoothness {smoothness:g}", smoothness=self.smoothness)

    def _bessel(self, h: Array, power: float, order: float, at_zero: float) -> Array:
        constant = 2 ** (1 - self.smoothness) / math.gamma(self.smoothness)
        with np.errstate(invalid="ignore", over="ignore"):
            value = constant * h**power * special.kv(order, h)
        return np.where(np.isfinite(value), value, at_zero)


@saved("gaussian")
@dataclass(frozen=True)
class Gaussian(Family):
    """exp(−h²)."""

    key = "gaussian"
    label = Phrase("Gaussian")
    smoothness = math.inf

    def correlation(self, h: Array) -> Array:
        return _exp_minus(h * h)

    def decay(self, h: Array, correlation: Array) -> Array:
        return 2 * h * h * correlation

    def practical_range(self) -> float:
        return math.sqrt(3)

    def title(self) -> str:
        return tr("Gaussian")


@saved("spherical")
@dataclass(frozen=True)
class Spherical(Family):
    """1 − 1.5h + 0.5h³ up to h = 1, then 0."""

    key = "spherical"
    label = Phrase("Spherical")
    max_dimensions = 3

    def correlation(self, h: Array) -> Array:
        h = np.minimum(h, 1.0)
        return 1 + h * (0.5 * h * h - 1.5)

    def decay(self, h: Array, correlation: Array) -> Array:
        h = np.minimum(h, 1.0)
        return 1.5 * h * (1 - h * h)

    def practical_range(self) -> float:
        return 0.81

    def title(self) -> str:
        return tr("spherical")


# The toolbox stores a family by its position here.
FAMILIES = (Exponential, Matern, Gaussian, Spherical)
# Those that the automatic choice tries. The first is the most forgiving.
AUTOMATIC = (Exponential(), Matern(1.5), Matern(2.5), Gaussian(), Spherical())


def family_labels() -> dict[str, Words]:
    return {family.key: family.label for family in FAMILIES}


def named_family(key: str, smoothness: float) -> Family:
    return next(family for family in FAMILIES if family.key == key).of(smoothness)
