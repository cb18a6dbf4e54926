"""The automatic model: a weighted average of kriging models, with calibrated intervals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...engine.validation import Validation
from ..common.calibration import Calibration
from ..common.coefficients import LocalCoefficients
from ..common.kriging_model import KrigingModel
from ..common.model import Model, Wrapper
from ..common.places import Places
from ..common.prediction import Prediction


@saved("ensemble")
@dataclass(frozen=True)
class Ensemble(Wrapper):
    """Models of the same observations on the same scale. The first is the heaviest."""

    members: tuple[KrigingModel, ...]
    weights: tuple[float, ...] = (1.0,)
    calibration: Calibration | None = None

    has_area_means = True

    @property
    def wrapped(self) -> Model:
        return self.members[0]

    @property
    def tile_side(self) -> int:
        return self.wrapped.tile_side

    def simplest(self) -> Model:
        """Its one member, if that is all there is to it."""
        return self.members[0] if len(self.members) == 1 and self.calibration is None else self

    def honouring(self) -> Ensemble:
        """The same that predicts each observation exactly."""
        members = tuple(replace(each, honours_observations=True) for each in self.members)
        return replace(self, members=members)

    def predict(self, places: Places) -> Prediction:
        found = self._mixed([member.predict(places) for member in self.members])
        if self.calibration is None:
            return found
        variance = self.calibration.applied(found.centre, found.variance, places.xy)
        return replace(found, variance=variance)

    def predict_areas(self, areas: Sequence[Places], progress: Progress = SILENT) -> Prediction:
        each = [member.predict_areas(areas, part) for member, part in progress.parts(self.members)]
        found = self._mixed(each)
        in_units = [one.of_mean for one in each if one.of_mean is not None]
        of_mean = self._mixed(in_units) if in_units else None
        if self.calibration is None:
            return replace(found, of_mean=of_mean)
        middles = np.array([area.xy.mean(axis=0) if len(area) else (0, 0) for area in areas])
        typical = np.full(len(areas), np.median(self.calibration.variances))
        factors = self.calibration.factors(found.centre, typical, middles)
        if of_mean is not None:
            of_mean = replace(of_mean, variance=of_mean.variance * factors)
        return replace(found, variance=found.variance * factors, of_mean=of_mean)

    def simulate(
        self, places: Places, count: int, seed: int, with_noise: bool, progress: Progress = SILENT
    ) -> Array:
        """Each realisation comes from one member, as often as its weight says."""
        ladder = np.cumsum(self.weights)
        source = np.searchsorted(ladder, (np.arange(count) + 0.5) / count * ladder[-1])
        source = np.random.default_rng(seed).permutation(source)
        scores = np.empty((len(places), count))
        for number, part in progress.parts(np.unique(source).tolist()):
            own = source == number
            member = self.members[number]
            scores[:, own] = member.draw(places, int(own.sum()), seed + number, with_noise, part)
        if self.calibration is not None:
            plain = replace(self, calibration=None).predict_in_chunks(places, progress.still())
            factors = self.calibration.factors(plain.centre, plain.variance, places.xy)
            centre = plain.centre[:, None]
            scores -= centre
            scores *= np.sqrt(factors)[:, None]
            scores += centre
        return self.transform.invert_in_place(scores)

    def validate(
        self,
        groups: Array | None = None,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
        wanted: Array | None = None,
    ) -> Validation:
        """As for one model, with the weights held too. The variances are not calibrated."""
        parts = progress.parts(self.members)
        each = [one.validate(groups, part, executor, wanted) for one, part in parts]
        return self._mixed_validation(each)

    def validate_around(self, rows: Array, radii: Array, progress: Progress) -> Validation:
        """Likewise for some rows, each left out with all within its radius."""
        parts = progress.parts(self.members)
        return self._mixed_validation([one.validate_around(rows, radii, p) for one, p in parts])

    def contrast(self, places: Places, weights: Array) -> tuple[float, float]:
        """The mean and variance of a weighted sum of the surface at these places."""
        moments = np.array([member.contrast(places, weights) for member in self.members])
        centre, variance = self._moments(moments[:, :1], moments[:, 1:])
        return float(centre[0]), float(variance[0])

    def coefficients(self, places: Places) -> LocalCoefficients:
        return self.members[0].coefficients(places)

    def check_targets(self, targets: Iterable[Array], progress: Progress) -> None:
        for member in self.members:
            member.check_targets(targets, progress)

    def admissible(self, places: Places, progress: Progress) -> Array:
        return self.members[0].admissible(places, progress)

    def extended(self, places: Places, values: Array, progress: Progress = SILENT) -> Ensemble:
        parts = progress.parts(self.members)
        return replace(self, members=tuple(one.extended(places, values, p) for one, p in parts))

    def _mixed(self, each: Sequence[Prediction]) -> Prediction:
        centres = np.array([one.centre for one in each])
        variances = np.array([one.variance for one in each])
        return Prediction(*self._moments(centres, variances), self.transform)

    def _mixed_validation(self, each: Sequence[Validation]) -> Validation:
        errors = np.array([one.errors for one in each])
        variances = np.array([one.variances for one in each])
        errors, variances = self._moments(errors, variances)
        return self.transform.scored(replace(each[0], errors=errors, variances=variances))

    def _moments(self, centres: Array, variances: Array) -> tuple[Array, Array]:
        """From (members, m). Where the members disagree, that is part of the error."""
        weights = np.array(self.weights)
        centre = weights @ centres
        spread = weights @ (variances + (centres - centre) ** 2)
        return centre, np.where(variances.any(axis=0), spread, 0.0)
