"""Where the targets are unlike the observations, which no validation among those can show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.parsing.labels import is_missing
from ..common.covariate_effects import MIDDLE
from ..common.places import Places

# A class is scarce with hardly any observations; with few, if those are less than its due; and with
# any number, if that is no more than such a share of its due.
HARDLY_ANY = 3
FEW = 10
SHARE_OF_ITS_DUE = 0.25
# A tenth of the observations lie outside their middle. So many of the targets must, to count.
OUTSIDE = 1 / 3
LEAST_TARGETS = 20


class Scarce(NamedTuple):
    """A class of the targets."""

    label: str
    observations: int
    share: float


class Unlike(NamedTuple):
    """One covariate."""

    name: str
    share: float
    """Of the targets, in scarce classes or outside the middle."""
    classes: Sequence[Scarce] = ()
    """The largest first."""
    middle: tuple[float, float] | None = None
    """Of a number: the limits of nine tenths of the observations."""


def unlike_targets(
    observed: Places, targets: Mapping[str, Array], weights: Array | None = None
) -> list[Unlike]:
    """By the covariates (m,) of the targets, which may have weights, such as lengths."""
    found = []
    for name in filter(observed.covariates.__contains__, targets):
        is_filled = ~is_missing(targets[name])
        column = targets[name][is_filled]
        own = np.ones(len(column)) if weights is None else weights[is_filled]
        compare = _of_classes if column.dtype == object else _of_numbers
        if own.sum() and (
            unlike := compare(name, observed.covariates[name], column, own / own.sum())
        ):
            found.append(unlike)
    return sorted(found, key=lambda each: -each.share)


def _of_classes(name: str, observed: Array, targets: Array, shares: Array) -> Unlike | None:
    counts = Counter(observed.tolist())
    labels, numbers = np.unique(targets.astype(str), return_inverse=True)
    scarce = [
        Scarce(label, counts[label], share)
        for label, share in zip(labels.tolist(), np.bincount(numbers, shares).tolist())
        if _is_scarce(counts[label], share * len(observed))
    ]
    scarce.sort(key=lambda each: -each.share)
    return Unlike(name, sum(each.share for each in scarce), scarce) if scarce else None


def _is_scarce(count: int, due: float) -> bool:
    """``due`` is the count that the class would have in a sample like the targets."""
    return count < HARDLY_ANY or (count < FEW and count < due) or count < SHARE_OF_ITS_DUE * due


def _of_numbers(name: str, observed: Array, targets: Array, shares: Array) -> Unlike | None:
    low, high = np.nanquantile(observed, MIDDLE).tolist()
    outside = float(shares[(targets < low) | (targets > high)].sum())
    if outside < OUTSIDE or len(targets) < LEAST_TARGETS:
        return None
    return Unlike(name, outside, middle=(low, high))
