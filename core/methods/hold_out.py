"""The test behind every verdict: hide some observations, fit anew, and predict them.

The choice of model, its parameters and its calibration all start again from the rest. Only the
scale stays, so that the scores of the folds add up.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase
from ..base.options import Flag
from ..base.progress import Progress
from ..base.settings import Settings
from ..engine.validation import Validation
from ..models.common.model import Model
from ..models.common.observation_model import ObservationModel
from ..models.common.places import describe
from ..models.common.transforms import Identity
from ..models.kriging.simple_methods import Described, simple_predictions
from ..models.kriging.splits import ENOUGH, NEW_PLACE, Split, splits_of
from .inputs.observations import Observations
from .sample import Sample

OWN = "own"
Refit = Callable[[Sample, Array, Progress], Mapping[str, Model]]
"""From a sample and its rows among all: the tool's model as ``OWN``, and any that it is to beat."""


class Testing(Settings):
    hold_out: bool = Flag(
        Phrase("Test on hidden observations"),
        Phrase(
            "Fits again without a quarter of the places, and predicts those. The verdicts rest on "
            "it. Off: the run takes about half the time, and nothing vouches for it."
        ),
        default=True,
        advanced=True,
    )


@dataclass(frozen=True)
class HoldOut:
    """Predictions of hidden observations. Every array and validation has an entry for each."""

    splits: Sequence[Split]
    rows: Array
    kinds: Array
    clusters: Array
    models: Mapping[str, Validation]
    """On the scale of the transform."""
    compared: Validation
    simple: Mapping[str, Validation]
    """The tool's model, and the simple methods by title, on the scale that ``scale`` names."""
    scale: str
    totals: Array | None
    """If means were asked for after a transform: (rows, 2), each one's and the observed value."""

    @classmethod
    def of(
        cls, settings: Testing, sample: Sample, refit: Refit, progress: Progress
    ) -> HoldOut | None:
        """``None`` if it is not wanted, or if the observations are too few to spare any."""
        if not settings.hold_out:
            return None
        observations = sample.observations
        trend = replace(observations.trend, chosen=sample.training.transform)
        on_scale = replace(sample, observations=replace(observations, trend=trend))
        is_mean = (
            getattr(settings, "estimate", "") == "mean" and not sample.training.transform.is_linear
        )
        parts: list[HoldOut] = []
        for split in splits_of(observations.places):
            tested = sum(len(part.rows) for part in parts)
            if tested >= ENOUGH:
                break
            goal = min(ENOUGH, len(observations.rows))
            share = progress.part(tested / goal, (tested + len(split.hidden)) / goal).quiet()
            with suppress(NetKrigError):
                if len(split.hidden):
                    parts.append(_tested(on_scale, split, refit, share, is_mean=is_mean))
        return reduce(cls._followed_by, parts) if parts else None

    @property
    def validation(self) -> Validation:
        return self.models[OWN]

    def of_kinds(self, kinds: Collection[int]) -> HoldOut:
        """With the errors of all other kinds unknown."""
        is_kept = np.isin(self.kinds, list(kinds))
        return replace(
            self,
            models={key: each.only(is_kept) for key, each in self.models.items()},
            compared=self.compared.only(is_kept),
        )

    def coverage(self, kinds: Collection[int]) -> float:
        """In these kinds of place, or else in those that there are."""
        wanted = self.of_kinds(kinds).validation
        return wanted.coverage if wanted.count else self.validation.coverage

    def best_simple(self) -> tuple[str, Validation]:
        """On the rows that the model predicted."""
        is_scored = np.isfinite(self.compared.errors)
        scored = ((title, each.only(is_scored)) for title, each in self.simple.items())
        return min(scored, key=lambda each: each[1].rmse)

    def optimism(self, held: Validation) -> float:
        """By what factor a validation flatters the model, whose parameters had seen these rows.

        The gap d between the two counts as d·d²/(d² + s²), since a few rows may cause all of it.
        """
        gap, error, _ = self.validation.rmse_above(held, self.clusters)
        if not (gap > 0 and error >= 0):
            return 1.0
        return (
            1 + gap**3 / (gap**2 + error**2) / held.only(np.isfinite(self.validation.errors)).rmse
        )

    def _followed_by(self, other: HoldOut) -> HoldOut:
        def joined(ours: Mapping[str, Validation], theirs: Mapping[str, Validation]) -> Any:
            return {key: ours[key].followed_by(theirs[key]) for key in ours if key in theirs}

        return HoldOut(
            [*self.splits, *other.splits],
            np.append(self.rows, other.rows),
            np.append(self.kinds, other.kinds),
            np.append(self.clusters, other.clusters),
            joined(self.models, other.models),
            self.compared.followed_by(other.compared),
            joined(self.simple, other.simple),
            self.scale,
            None if self.totals is None else np.vstack([self.totals, other.totals]),
        )


def _tested(
    sample: Sample, split: Split, refit: Refit, progress: Progress, *, is_mean: bool
) -> HoldOut:
    stages = progress.stages(fit=9, predict=1)
    known = sample.part(split.known, progress.still())
    hidden = sample.observations.take(split.hidden)
    fitted = refit(known, split.known, stages["fit"])
    found: dict[int, Validation] = {}
    for model, part in stages["predict"].parts(list(fitted.values())):
        if id(model) not in found:
            found[id(model)] = scored_on(hidden, model, part)
    models = {key: found[id(model)] for key, model in fitted.items()}
    transform = sample.training.transform
    # Who leaves the transform to us wants the user's units, and would use those in another method.
    scale = Identity() if hidden.trend.transform in ("automatic", "zeros") else transform
    predicted = models[OWN].predicted
    predicted = predicted if scale is transform else transform.inverse(predicted)
    totals = None
    if is_mean:
        scale = Identity()
        predicted = transform.mean(models[OWN].predicted, models[OWN].variances)
        totals = np.column_stack([predicted, _halved(hidden)])
    simple = _simple(known, hidden, scale)
    return HoldOut(
        [split],
        split.hidden,
        split.kinds,
        split.clusters,
        models,
        _compared(hidden, scale, predicted),
        {title: _compared(hidden, scale, each) for title, each in simple.items()},
        scale.scale_name(hidden.field),
        totals,
    )


def scored_on(observations: Observations, model: Model, progress: Progress) -> Validation:
    """Of a model that has not seen them."""
    places = observations.places
    transform = model.transform
    values, sides = transform.censored(observations.values, places.sides)
    scores = transform.forward(values)
    found = model.predict_in_chunks(places, progress)
    known = places.extra.get("error"), transform.errors(values)
    variances = found.variance + sum(each**2 for each in known if each is not None)
    return transform.scored(Validation(scores, scores - found.centre, variances, sides=sides))


def _halved(observations: Observations) -> Array:
    """The values, with half the limit for a non-detect, which is the custom."""
    values = observations.values
    return np.where((observations.places.sides < 0) & (values > 0), values / 2, values)


def _simple(known: Sample, hidden: Observations, scale: ObservationModel) -> dict[str, Array]:
    observations = known.observations
    maker = known.training.maker
    covariates = describe(hidden.places, maker.access)[1]
    return simple_predictions(
        Described(observations.places, known.training.sites["design"]),
        scale.forward(_halved(observations)),
        Described(hidden.places, maker.trend.design(covariates, len(hidden.rows))),
        observations.clock,
    )


def _compared(hidden: Observations, scale: ObservationModel, predicted: Array) -> Validation:
    values, sides = scale.censored(hidden.values, hidden.places.sides)
    scores = scale.forward(values)
    unknown = np.full(len(scores), np.nan)
    return Validation(scores, scores - predicted, unknown, sides=sides).at_the_limits()


def rmse_at_new_places(hold_out: HoldOut | None) -> float | None:
    """``None`` if none could be tested."""
    validation = hold_out and hold_out.of_kinds([NEW_PLACE]).validation
    return validation.rmse if validation and validation.count else None
