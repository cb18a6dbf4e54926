"""How wrong a fitted model is where it is used, and where its intervals fail."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.executor import Executor
from ...base.language import Phrase, tr
from ...base.progress import Progress
from ...base.rows import distinct_rows
from ...base.wording import show_number
from ...covariance.sites import coincide, sites_of
from ...engine.buffers import matched_buffers
from ...engine.validation import Validation
from ...engine.variogram import sample_rows
from ..common.calibration import Calibration, nugget_doubt
from ..common.observation_model import ObservationModel
from ..common.places import Places
from .ensemble import Ensemble
from .fitting import Fitted

# Intervals fail in a part of the data if they clearly hold less than this there.
LEAST_COVERAGE = 0.9
FALSE_ALARM = 0.05
AT_SITES = 0.95
FIFTHS = 5
LEAST_IN_A_PART = 10
# Of a larger panel, so many rows are enough to tell the error at a site that is left out.
MOST_OF_A_PANEL = 50_000
REGIONS = (
    Phrase("the south-west"),
    Phrase("the south"),
    Phrase("the south-east"),
    Phrase("the west"),
    Phrase("the centre"),
    Phrase("the east"),
    Phrase("the north-west"),
    Phrase("the north"),
    Phrase("the north-east"),
)


class Part(NamedTuple):
    """Some of the left-out observations, such as the dearest fifth."""

    title: str
    size: int
    coverage: float
    rmse: float


@dataclass(frozen=True)
class NewPlaces:
    """The errors to expect at places like the targets."""

    validation: Validation
    """Of observations that were left out with a buffer, scaled to the variance at the targets."""
    gaps: Array
    """The metres from each of those to the nearest observation that remained."""
    target_gaps: Array
    """The same from the targets."""

    @property
    def are_at_sites(self) -> bool:
        """Whether nearly all targets lie at observed places, as the gaps of a panel do."""
        return bool(coincide(self.target_gaps).mean() > AT_SITES)


@dataclass(frozen=True)
class Assessment:
    """A model as it is delivered, with its validations."""

    model: Ensemble
    validation: Validation
    """Of each observation alone."""
    of_places: Validation
    """Of each with all others of its place. Both have the calibrated variances."""
    factors: Array
    """By which the calibration multiplies each observation's variance."""
    optimism: float = 1.0
    """By which those errors grow when the choice of model has not seen their observations."""

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        executor: Executor,
        progress: Progress,
        *,
        calibrate: bool,
    ) -> Assessment:
        """With ``calibrate``, the model's intervals learn from the left-out errors."""
        model = fitted.ensemble
        stages = progress.stages(rows=1, places=1)
        sites = fitted.model.problem.sites
        is_first = sites["variable"] == 0 if "variable" in sites.columns else slice(None)
        positions = sites.columns.get("trip", sites["xy"])[is_first]
        of_rows = fitted.leave_one_out(stages["rows"], executor)
        of_places = of_rows
        is_heard = sampled_of(sites["time"] if "time" in sites.columns else None)
        if not {"trip", "variable"} & sites.columns.keys():
            place = sites_of(positions)
            if place.max() + 1 < len(place):
                of_places = model.validate(place, stages["places"], executor, is_heard)
        if not calibrate or not model.transform.is_normal:
            return cls(model, of_rows, of_places, np.ones(len(positions)))
        # Targets may lie at observed places too, so the rows that have twins are heard twice.
        is_twin = ~np.isclose(of_rows.variances, of_places.variances, 1e-6, 0)
        twins = np.flatnonzero(is_twin if is_heard is None else is_twin & is_heard)
        both = of_places.followed_by(of_rows.take(twins))
        calibration, of_both = Calibration.of(
            both, np.vstack([positions, positions[twins]]), sites["design"].shape[1]
        )
        factors = of_both[: len(positions)]
        row_factors = factors.copy()
        row_factors[twins] = of_both[len(positions) :]
        if is_heard is not None and of_places is not of_rows:
            others = of_rows.take(~is_heard)
            row_factors[~is_heard] = calibration.factors(
                others.predicted, others.variances, positions[~is_heard]
            )
            factors = _of_their_places(factors, is_heard, sites_of(positions))
        return cls(
            replace(model, calibration=calibration),
            replace(of_rows, variances=of_rows.variances * row_factors),
            replace(of_places, variances=of_places.variances * factors),
            factors,
        )

    def at_new_places(self, targets: Places, progress: Progress) -> NewPlaces:
        """From a sample of the targets, with their covariates and any times.

        A hole in the data is not quite like a place beyond their edge, or among dear lots. So the
        left-out errors say how far the model's variances are off, and those at the targets count.
        """
        model = self.model
        stages = progress.stages(targets=1, buffers=4)
        count = len(self.validation.errors)
        xy = model.xy[:count]
        found = model.predict_in_chunks(targets, stages["targets"])
        known = np.isfinite(found.variance)
        if not known.any():
            return self.at_other_sites()
        target_gaps = cKDTree(xy, balanced_tree=False).query(targets.xy[known])[0]
        rows, radii, gaps = matched_buffers(xy, target_gaps)
        left_out = model.validate_around(rows, radii, stages["buffers"])
        variances = left_out.variances * self.factors[rows]
        is_scored = np.isfinite(left_out.errors)
        if not is_scored.any():
            return self.at_other_sites()
        # At an observed place, a model whose nugget has collapsed would expect no error at all.
        of_rows = self.validation.variances
        least = nugget_doubt(of_rows[np.isfinite(of_rows)]) if model.calibration is None else 0.0
        error_of = model.transform.standard_error
        at_targets = error_of(found.centre[known], found.variance[known].clip(least))
        at_left_out = error_of(left_out.predicted[is_scored], variances[is_scored])
        ratio = float(np.mean(at_targets**2) / np.mean(at_left_out**2))
        scaled = replace(left_out, variances=variances, factor=self.optimism * ratio**0.5)
        return NewPlaces(scaled, gaps, target_gaps)

    def at_other_sites(self) -> NewPlaces:
        """Without targets to go by: at places like the observed ones, each left out whole."""
        xy = self.model.xy[: len(self.validation.errors)]
        gaps = cKDTree(distinct_rows(xy)[0], balanced_tree=False).query(xy, [2])[0][:, 0]
        return NewPlaces(replace(self.of_places, factor=self.optimism), gaps, gaps)

    def parts(self, new_places: NewPlaces | None) -> list[Part]:
        """The coverage by predicted level, by region, and by distance from the observations."""
        are_at_sites = new_places is not None and new_places.are_at_sites
        validation = self.validation if are_at_sites else self.of_places
        xy = self.model.xy[: len(validation.errors)]
        parts = _by_level(validation, self.model.transform) + _by_region(validation, xy)
        if new_places is not None and not are_at_sites:
            parts += _by_distance(new_places, validation.count)
        return [part for part in parts if part.size >= LEAST_IN_A_PART]


def sampled_of(times: Array | None) -> Array | None:
    """In a large panel, a mask of the rows that a further validation takes."""
    if times is None or len(times) <= MOST_OF_A_PANEL:
        return None
    return np.isin(np.arange(len(times)), sample_rows(len(times), MOST_OF_A_PANEL))


def _of_their_places(factors: Array, is_known: Array, place: Array) -> Array:
    """Each unknown one becomes the mean of the known ones at its place, or else anywhere."""
    counts = np.bincount(place, is_known)
    means = np.bincount(place, factors * is_known) / counts.clip(1)
    means[counts == 0] = factors[is_known].mean()
    return np.where(is_known, factors, means[place])


def failing(parts: list[Part]) -> list[Part]:
    """Those whose coverage is too low to be chance, allowing for how many were looked at."""

    def chance(part: Part) -> float:
        return float(special.bdtr(round(part.coverage * part.size), part.size, 0.95))

    level = FALSE_ALARM / max(len(parts), 1)
    return [part for part in parts if part.coverage < LEAST_COVERAGE and chance(part) < level]


def _part(title: str, validation: Validation, inside: Array) -> Part:
    own = validation.only(inside)
    return Part(title, own.count, own.coverage, own.rmse)


def _fifths(values: Array) -> list[tuple[float, float, Array]]:
    """The limits and the members of each; fewer where many values are equal."""
    edges = np.unique(np.nanquantile(values, np.linspace(0, 1, FIFTHS + 1)))
    which = np.searchsorted(edges[1:-1], values, "right")
    return [(low, high, which == n) for n, (low, high) in enumerate(zip(edges, edges[1:]))]


def _by_level(validation: Validation, transform: ObservationModel) -> list[Part]:
    if not validation.count:
        return []
    parts = []
    for low, high, inside in _fifths(transform.inverse(validation.predicted)):
        title = tr("predictions from {low} to {high}", low=show_number(low), high=show_number(high))
        parts.append(_part(title, validation, inside))
    return parts


def _by_region(validation: Validation, xy: Array) -> list[Part]:
    column, row = (np.searchsorted(np.quantile(axis, [1 / 3, 2 / 3]), axis) for axis in xy.T)
    region = 3 * row + column
    return [_part(str(title), validation, region == n) for n, title in enumerate(REGIONS)]


def _by_distance(new_places: NewPlaces, observations: int) -> list[Part]:
    """Few observations are left out many times each, which makes them no more."""
    parts = []
    for low, high, inside in _fifths(new_places.gaps):
        title = tr("places {low:,.0f} to {high:,.0f} m from an observation", low=low, high=high)
        part = _part(title, new_places.validation, inside)
        parts.append(part._replace(size=min(part.size, observations)))
    return parts
