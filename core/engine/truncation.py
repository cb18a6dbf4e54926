"""A normal value that is known only to lie beyond a limit.

A side is −1 for below the limit, 1 for above it, and 0 for a value that was measured.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..base.arrays import Array

# A value far inside its limit says nothing. It keeps this share of a measured one's precision.
LEAST_INFORMATION = 1e-4
# Its multiples spread evenly over (0, 1), so draws made from them need no seed and hardly scatter.
GOLDEN = (5**0.5 - 1) / 2


class Truncated(NamedTuple):
    """N(m, v) beyond limits. Each array is (n,)."""

    sides: Array
    deviations: Array
    """√v"""
    margins: Array
    """a: by how many deviations m lies on the right side of the limit."""

    @classmethod
    def of(cls, sides: Array, excess: Array, variances: Array) -> Truncated:
        """``excess`` is the limit less m."""
        deviations = np.sqrt(variances)
        return cls(sides, deviations, -sides * excess / deviations)

    @property
    def log_chances(self) -> Array:
        """ln Φ(a)."""
        return special.log_ndtr(self.margins)

    @property
    def shifts(self) -> Array:
        """The mean less m: ±√v·r, with the inverse Mills ratio r = φ(a)/Φ(a)."""
        return self.sides * self.deviations * self._ratios

    @property
    def information(self) -> Array:
        """The share δ = r·(a + r) of the variance that knowing the side takes away."""
        ratios = self._ratios
        return np.clip(ratios * (self.margins + ratios), LEAST_INFORMATION, 1 - 1e-9)

    def equivalent(self) -> tuple[Array, Array]:
        """The measurement that leaves the same mean and variance: less m, and its error's variance.

        This is the site update of expectation propagation (Rasmussen and Williams 2006, eq. 3.59).
        """
        information = self.information
        return self.shifts / information, self.deviations**2 * (1 - information) / information

    def z_scores(self) -> Array:
        """One draw of each, in deviations from m: Dunn and Smyth's (1996) quantile residual."""
        shares = (np.arange(1, len(self.sides) + 1) * GOLDEN) % 1
        with np.errstate(divide="ignore"):
            beyond = -special.ndtri(shares * special.ndtr(self.margins))
        return self.sides * np.where(np.isinf(beyond), -self.margins, beyond)

    @property
    def _ratios(self) -> Array:
        return np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(self.margins, 30) / np.sqrt(2))
