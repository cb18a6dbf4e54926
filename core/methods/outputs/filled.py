"""The whole panel, with its gaps filled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.language import Phrase, tr
from ...base.progress import Progress
from ...engine.variogram import sample_rows
from ...models.common.clock import Clock
from ...models.common.places import Places
from ...models.spacetime.gaps import Gaps, series_of
from ...tables.options import LayerOutput
from ...tables.outputs import Features
from ..inputs.observations import Observations
from ..sample import Sample
from .new_places import SAMPLE
from .predictions import Predicting
from .site_names import site_names

# In metres: rows without a value that lie farther from every site are of another.
OTHER_SITE = 30.0


def filled_output() -> LayerOutput:
    return LayerOutput(
        Phrase("Panel with its gaps filled"),
        Phrase(
            "Every site at every time: site, pred_time and value. Where the value is a prediction, "
            "filled is 1, and std_err, lower and upper say how good it is."
        ),
        "points",
        usual=False,
    )


@dataclass(frozen=True)
class Filling:
    """Find it before the fit, so that a refusal costs no waiting."""

    observations: Observations
    clock: Clock
    gaps: Gaps

    @classmethod
    def of(cls, sample: Sample, clock: Clock) -> Filling:
        observations = sample.observations
        if sample.copies is not None:
            observations = observations.followed_by(sample.copies)
        _warn_of_empty_sites(observations)
        return cls(observations, clock, Gaps.of(observations.places, clock))

    def panel(self, predicting: Predicting, site_field: str, progress: Progress) -> Features:
        """Sorted by site and time. Covariates keep their nearest observed values."""
        observations = self.observations
        places = observations.places
        count = len(places)
        text = tr("{count:,} gaps in the panel were filled.", count=len(self.gaps.times))
        predicting.workspace.note(text)
        found = self._predicted(predicting, progress)
        if observations.values.min() >= 0 and predicting.model.transform.is_linear:
            found |= {name: found[name].clip(0) for name in ("pred", "lower", "upper")}
        rows = np.append(np.arange(count), self.gaps.nearest)
        times = np.append(places.extra["time"], self.gaps.times)
        site = series_of(places)
        named = site_names(observations, site_field, site)
        names = site + 1 if named is None else named[1]
        columns = {
            "site": names[rows],
            "pred_time": self.clock.shown(times),
            "value": np.append(observations.values, found.pop("pred")),
            "filled": (np.arange(len(rows)) >= count).astype(int),
            **{name: np.append(np.full(count, np.nan), each) for name, each in found.items()},
        }
        if places.sides.any():
            signs = np.array(["<", None, ">"])[places.sides.astype(int) + 1]
            columns["limit"] = np.append(signs, [None] * len(self.gaps.times))
        order = np.lexsort((times, site[rows]))
        return Features({k: v[order] for k, v in columns.items()}, 0, places.xy[rows[order]])

    def like_gaps(self) -> Places:
        """A sample of them, or of the observations if there are none."""
        if not len(self.gaps.times):
            places = self.observations.places
            return places.take(sample_rows(len(places), SAMPLE))
        return self._at_gaps(sample_rows(len(self.gaps.times), SAMPLE))

    def _predicted(self, predicting: Predicting, progress: Progress) -> dict[str, Array]:
        if not len(self.gaps.times):
            return dict.fromkeys(predicting.summary.names(), np.zeros(0))
        return predicting.at_places(self._at_gaps(np.arange(len(self.gaps.times))), progress)

    def _at_gaps(self, gaps: Array) -> Places:
        near = self.observations.places.take(self.gaps.nearest[gaps])
        extra = {k: v for k, v in near.extra.items() if k not in ("error", "side")}
        return Places(near.xy, near.covariates, {**extra, "time": self.gaps.times[gaps]})


def _warn_of_empty_sites(observations: Observations) -> None:
    table = observations.table
    xy = table.points()
    others = np.delete(xy, observations.rows, axis=0)
    others = np.unique(others[np.isfinite(others).all(axis=1)], axis=0)
    observed = cKDTree(xy[observations.rows], balanced_tree=False)
    if count := int((observed.query(others)[0] > OTHER_SITE).sum()):
        text = tr(
            "{count:,} places have no usable value at any time, so the filled panel lacks them. "
            "Give them as features to predict at.",
            count=count,
        )
        table.workspace.warn(table.about_layer(text))
