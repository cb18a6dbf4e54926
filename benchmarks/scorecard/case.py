"""What a case of the scorecard is, and the usual ways to split its rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas

AUTOMATIC_TRANSFORM = 5


class Split(NamedTuple):
    """Frames with ``x``, ``y``, ``value`` and any covariates. Those of a panel have ``time``."""

    known: pandas.DataFrame
    unseen: pandas.DataFrame
    """With a column ``part``, each part gets a row of its own."""


@dataclass(frozen=True)
class Case:
    name: str
    splits: Callable[[], Iterable[Split]]
    """It raises ``FileNotFoundError`` if the data are absent."""
    crs: str = "EPSG:6677"
    """The default suits any small coordinates in metres."""
    tool: str = "krige"
    covariates: tuple[str, ...] = ()
    is_log: bool = False
    """Whether it is modelled and scored on the log scale. If not, the transform is automatic."""
    thresholds: tuple[float, ...] = ()
    cycle: int = 0
    """Of a panel: the steps after which its values come round."""
    more: Callable[[], dict] = field(default=dict)
    """Further parameters, such as a network."""
    is_reserved: bool = False
    """Not for tuning: look at it only when a piece of work ends."""


def folds(rows, count, used=None):
    """The rows are dealt at random to so many folds, of which the first few are predicted."""
    dealt = np.random.default_rng(0).permutation(len(rows)) % count
    return by_column(rows.assign(fold=dealt), "fold")[:used]


def samples(rows, size, count):
    """So many random samples of this size, each with up to 1,000 of the other rows to predict."""
    shuffled = (rows.sample(frac=1, random_state=seed) for seed in range(count))
    return [Split(each[:size], each[size : size + 1000]) for each in shuffled]


def by_column(rows, name):
    """Each value of the column is predicted from the others."""
    return [Split(rows[rows[name] != each], part) for each, part in rows.groupby(name)]


def by_role(rows):
    """The rows whose ``role`` is fit predict the others."""
    return [Split(rows[rows["role"] == "fit"], rows[rows["role"] != "fit"])]


def ahead(rows, firsts, history, horizon):
    """From each first ``step`` to predict, with so many steps before it."""
    steps = rows["step"]
    return [
        Split(
            rows[steps.between(first - history, first - 1)],
            rows[steps.between(first, first + horizon - 1)],
        )
        for first in firsts
    ]
