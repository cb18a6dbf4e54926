"""Observations under their observation model: the first two steps of the pipeline."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.language import tr
from ..base.progress import Progress
from ..models.common.places import Places, StationAccess
from ..models.common.training import Training
from ..models.common.zeros import WithZeros
from ..models.kriging.pilot import automatic_transform, is_useful
from .inputs.counted_once import counted_once
from .inputs.observations import Observations


@dataclass(frozen=True)
class Sample:
    """Observations under their observation model, ready for a fit."""

    observations: Observations
    training: Training
    copies: Observations | None = None
    """The rows that only repeat the value of one of the ``observations`` at another place."""

    @classmethod
    def of(
        cls,
        observations: Observations,
        progress: Progress,
        parameters: int = 0,
        access: StationAccess | None = None,
        *,
        keeps_copies: bool = False,
    ) -> Sample:
        """For a fit of so many free parameters, with the distances to any stations."""
        copies = None
        if not keeps_copies:
            observations, copies = counted_once(observations)
        observations = _with_observation_model(observations, progress.still())
        with observations.table.blame(observations.field):
            training = Training.of(
                _with_useful_classes(observations, progress.still()),
                observations.values,
                observations.trend,
                access,
                progress,
                parameters,
            )
        return cls(observations, training, copies)

    def under(self, *, is_robust: bool, progress: Progress) -> Sample:
        """The same for a model that is ours to choose, or that no longer is."""
        if is_robust == self.observations.trend.is_robust:
            return self
        observations = self.observations.for_model(is_automatic=is_robust)
        access = self.training.maker.access
        return replace(
            Sample.of(observations, progress, 0, access, keeps_copies=True), copies=self.copies
        )

    def part(self, rows: Array, progress: Progress) -> Sample:
        """With these observations, as if there were no others."""
        access = self.training.maker.access
        return Sample.of(self.observations.take(rows), progress, access=access, keeps_copies=True)


def _with_observation_model(observations: Observations, progress: Progress) -> Observations:
    """The automatic one is chosen once, and stays for any part of them."""
    trend = observations.trend
    if trend.transform != "automatic" or trend.chosen is not None:
        return observations
    chosen = automatic_transform(
        observations.places, observations.values, progress, finds_zeros=trend.finds_zeros
    )
    note = tr(
        "The automatic transform models {scale}.", scale=chosen.score_name(observations.field)
    )
    if isinstance(chosen, WithZeros):
        note = tr(
            "The automatic transform models amounts with many zeros. {share:.0%} of the values "
            "are zero. They count as places where the amount falls short of showing. The "
            "exceedance threshold 0 maps the chance of any amount.",
            share=np.mean(observations.values == 0),
        )
    observations.table.workspace.note(note)
    return replace(observations, trend=replace(trend, chosen=chosen))


def _with_useful_classes(observations: Observations, progress: Progress) -> Places:
    """The places, without the covariate that was only to be tried, unless it predicts better."""
    places = observations.places
    name = observations.trend.on_trial
    if name not in places.covariates:
        return places
    if is_useful(name, places, observations.values, observations.trend, progress):
        return places
    return places.without(name)
