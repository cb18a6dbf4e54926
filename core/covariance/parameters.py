"""Covariance parameters: which are given, where the others may lie, and the optimiser's view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .kernel import Values

# An estimated variance stays within these multiples of the variance of the residuals.
VARIANCE_LIMITS = (1e-6, 1e4)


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
