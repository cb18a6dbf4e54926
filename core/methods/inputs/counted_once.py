"""Observations whose value was copied to other places count once in a fit and its validation."""

from __future__ import annotations

import numpy as np

from ...base.language import tr
from ...models.common.copied_along import copied_rows
from ...tables.checks import named_rows
from .observations import Observations


def counted_once(observations: Observations) -> tuple[Observations, Observations | None]:
    """The first row of each measurement; and the copies, if there are any."""
    measured = np.flatnonzero(observations.places.sides == 0)
    exact = observations if len(measured) == len(observations.rows) else observations.take(measured)
    rows = measured[copied_rows(exact.places, exact.values)]
    if not len(rows):
        return observations, None
    kept = np.delete(np.arange(len(observations.values)), rows)
    copies = observations.take(rows)
    text = tr(
        "{count:,} observations repeat the value of a neighbour, too often to be chance, as when "
        "one count is copied along its road (rows {rows}). Each value counts once in the fit and "
        "the validation, which leaves {left:,}.",
        count=len(rows),
        rows=named_rows(observations.table, np.unique(copies.rows)),
        left=len(kept),
    )
    observations.table.warn_about(observations.field, text)
    return observations.take(kept), copies
