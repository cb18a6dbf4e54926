"""Flagging targets whose covariates the observations say little about."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...base.arrays import Array
from ...base.language import tr
from ...base.parsing.labels import is_missing
from ...base.progress import Progress
from ...models.common.model import Model
from ...models.common.places import Places
from ...tables.checks import named_rows
from ..inputs.targets import FeatureTargets

MOST_NAMED = 5


def flag_column(model: Model, places: Places) -> dict[str, Array]:
    """``unusual`` names such covariates of each place. A model without covariates has no column."""
    unusual = model.maker.trend.unusual(places.covariates)
    if not unusual:
        return {}
    names = np.full(len(places), None, dtype=object)
    for name, is_unusual in unusual.items():
        names[is_unusual] = [f"{each}; {name}" if each else name for each in names[is_unusual]]
    return {"unusual": names}


def flag_features(model: Model, features: FeatureTargets) -> dict[str, Array]:
    """The same, with a warning that names the rows."""
    flags = flag_column(model, features.places)
    rows = np.flatnonzero(~is_missing(flags["unusual"])) if flags else np.zeros(0)
    if len(rows):
        text = tr(
            "{count:,} features have a covariate that is empty, rare, new or far outside the "
            'observed values ({names}): rows {rows}. The field "unusual" names it. Their '
            "predictions are less sure, so check those values.",
            count=len(rows),
            names=_commonest(model, features.places),
            rows=named_rows(features.table, rows),
        )
        features.table.workspace.warn(features.table.about_layer(text))
    return flags


def warn_of_pixels(model: Model, sample: Places, progress: Progress) -> None:
    """A raster has no field to flag them."""
    mapped = sample.take(np.flatnonzero(np.isfinite(sample.xy[:, 0])))
    flags = flag_column(model, mapped)
    if flags and not is_missing(flags["unusual"]).all():
        progress.warn(
            tr(
                "About {share:.1%} of the map has a covariate that is rare, new or far outside the "
                "observed values ({names}). It is less sure there: see the standard error.",
                share=1 - is_missing(flags["unusual"]).mean(),
                names=_commonest(model, mapped),
            )
        )


def _commonest(model: Model, places: Places) -> str:
    unusual = model.maker.trend.unusual(places.covariates)
    counts = Counter({name: int(each.sum()) for name, each in unusual.items() if each.any()})
    names = ", ".join(name for name, _ in counts.most_common(MOST_NAMED))
    return names + (", …" if len(counts) > MOST_NAMED else "")
