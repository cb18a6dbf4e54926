"""Inoue's GWR-kriging: universal kriging of W^½y on W^½X, at each target anew.

    β = (XᵀW^½V⁻¹W^½X)⁻¹ XᵀW^½V⁻¹W^½y        ŷ = xᵀβ + cᵀV⁻¹W^½(y − Xβ)

V is the covariance of universal kriging, the same for every target. So one inverse serves all
targets and all bandwidths, and leaving an observation out is a correction of rank one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.sites import Pairs, Sites
from ...engine.exact import cholesky, rows_by_group
from ...engine.problem import checked_variance
from ...engine.validation import Validation
from ..kriging.model import KrigingModel
from ..kriging.places import Places, SiteMaker
from ..kriging.prediction import Prediction
from ..kriging.transforms import Transform
from .coefficients import Inverses, LocalCoefficients
from .weights import Bandwidth, Weighting, Weights

MAX_OBSERVATIONS = 5000
# The kernel is cut where the root of the weight falls below a millionth.
NEGLIGIBLE_WEIGHT = 1e-12
PAIRS_IN_A_CHUNK = 130_000


def check_size(count: int) -> None:
    if count > MAX_OBSERVATIONS:
        raise NetKrigError(
            tr(
                "GWR-kriging takes at most {limit:,} observations, and there are {count:,}. "
                "Varying-coefficient kriging takes any number.",
                limit=MAX_OBSERVATIONS,
                count=count,
            )
        )


class Solved(NamedTuple):
    centres: Array
    variances: Array
    estimates: Array
    covariances: Array


@saved("gwrk_model")
@dataclass(frozen=True)
class GwrkModel:
    kriging: KrigingModel
    weighting: Weighting
    bandwidths: tuple[Bandwidth, ...]
    period_times: Array | None = None
    """With bandwidths per period, the time of each. A target takes the nearest."""

    @property
    def xy(self) -> Array:
        return self.kriging.xy

    @property
    def times(self) -> Array:
        return self.kriging.times

    @property
    def maker(self) -> SiteMaker:
        return self.kriging.maker

    @property
    def transform(self) -> Transform:
        return self.kriging.transform

    def predict(self, places: Places) -> Prediction:
        solved = self._at(places)
        return Prediction(solved.centres, solved.variances, self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        solved = self._at(places)
        return LocalCoefficients.of(self.maker.trend, solved.estimates, solved.covariances)

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Leave out each observation, or each group, with V and the bandwidths held."""
        observed = self.kriging.problem.observed
        centres, variances = np.empty((2, len(observed)))
        if groups is None:
            chunks = self.chunks(self.sites)
            found = executor.map(_leave_each_out, self, chunks, progress)
        else:
            chunks = rows_by_group(groups)
            found = (
                self._without(rows).solve(self.sites.take(rows)) for rows in progress.each(chunks)
            )
        for number, solved in enumerate(found):
            centres[chunks[number]] = solved.centres
            variances[chunks[number]] = solved.variances
        return Validation(observed, observed - centres, variances)

    def chunks(self, targets: Sites) -> list[Array]:
        return self.weighting.chunks(targets, len(self.sites), PAIRS_IN_A_CHUNK)

    def solve(self, targets: Sites, own: Array | None = None) -> Solved:
        """``own`` gives the observation that each target is, to be left out."""
        size = targets["design"].shape[1]
        choice = np.zeros(len(targets), dtype=np.intp)
        if self.period_times is not None:
            choice = np.abs(targets["time"][:, None] - self.period_times).argmin(axis=1)
        result = Solved(
            *(np.empty((len(targets), *shape)) for shape in [(), (), (size,), (size, size)])
        )
        for chunk in self.chunks(targets):
            for part in rows_by_group(choice[chunk]):
                rows = chunk[part]
                local = Local(self, targets.take(rows), None if own is None else own[rows])
                weights = next(local.weights([self.bandwidths[choice[rows[0]]]]))
                for whole, found in zip(result, local.solve(weights)):
                    whole[rows] = found
        return result

    @cached_property
    def sites(self) -> Sites:
        return self.weighting.placed(self.kriging.problem.sites)

    @cached_property
    def covariance(self) -> Array:
        return self.kriging.problem.covariance.matrix(self.sites, self.kriging.values)

    @cached_property
    def precision(self) -> Array:
        lower = lapack.dpotri(cholesky(self.covariance.copy()), lower=True, overwrite_c=True)[0]
        return np.ascontiguousarray(lower + np.tril(lower, -1).T)

    def _without(self, rows: Array) -> GwrkModel:
        rest = np.setdiff1d(np.arange(len(self.sites)), rows)
        precision = self.precision
        model = replace(
            self, kriging=replace(self.kriging, problem=self.kriging.problem.take(rest))
        )
        border = precision[np.ix_(rows, rest)]
        kept = precision[np.ix_(rest, rest)] - border.T @ np.linalg.solve(
            precision[np.ix_(rows, rows)], border
        )
        vars(model).update(precision=kept, covariance=self.covariance[np.ix_(rest, rest)])
        return model

    def _at(self, places: Places) -> Solved:
        size = self.sites["design"].shape[1]
        rows, sites = self.kriging.sites(places)
        result = Solved(
            *(np.full((len(places), *shape), np.nan) for shape in [(), (), (size,), (size, size)])
        )
        if len(rows):
            for whole, found in zip(result, self.solve(self.weighting.placed(sites))):
                whole[rows] = found
        return result


class Local:
    """The systems of a few nearby targets, for any bandwidth."""

    def __init__(self, model: GwrkModel, targets: Sites, own: Array | None) -> None:
        problem = model.kriging.problem
        values = model.kriging.values
        self._model = model
        self._targets = targets
        self._own = own
        self._centre = float(problem.observed.mean())
        self._data = np.column_stack([problem.design, problem.observed - self._centre])
        if own is None:
            self._cross = problem.covariance.signal(Pairs.grid(targets, model.sites), values)
            self._simple = self._cross @ model.precision
        else:
            self._cross = model.covariance[own]
            self._simple = -model.precision[own] / model.precision[own, own, None]
        self._prior = problem.covariance.signal(
            Pairs.diagonal(targets), values
        ) + model.kriging.noise(targets)
        self._block: tuple[Array, Array] | None = None

    def weights(self, bandwidths: Sequence[Bandwidth]) -> Iterator[Weights]:
        return self._model.weighting.each(
            self._targets, self._model.sites, bandwidths, NEGLIGIBLE_WEIGHT
        )

    def centres(self, weights: Weights) -> Array:
        return self._system(weights)[0]

    def solve(self, weights: Weights) -> Solved:
        """The variances are those of these weights if V were the true covariance of y."""
        centres, estimates, inverses, gaps, roots, solved = self._system(weights)
        columns = weights.columns
        to_estimates = (inverses @ solved) * roots[:, None]
        to_centre = roots * self._simple[:, columns] + np.einsum("ni,nij->nj", gaps, to_estimates)
        linear = np.concatenate([to_estimates, to_centre[:, None]], axis=1)
        pushed = linear.reshape(-1, len(columns)) @ self._model.covariance[np.ix_(columns, columns)]
        spread = pushed.reshape(linear.shape) @ linear.transpose(0, 2, 1)
        variances = (
            self._prior - 2 * (to_centre * self._cross[:, columns]).sum(axis=1) + spread[:, -1, -1]
        )
        estimates[:, 0] += self._centre
        return Solved(
            centres, checked_variance(variances, self._prior), estimates, spread[:, :-1, :-1]
        )

    def _system(self, weights: Weights) -> tuple[Array, ...]:
        columns = weights.columns
        roots = np.sqrt(weights.matrix)
        own = self._own
        if own is not None:
            roots[own[:, None] == columns] = 0
        if self._block is None or len(self._block[0]) != len(columns):
            self._block = columns, self._model.precision.take(columns, axis=0).take(columns, axis=1)
        tapered = roots[:, None] * self._data[columns].T
        simple = self._simple[:, columns]
        design = tapered[:, :-1]
        solved = (design.reshape(len(roots) * design.shape[1], -1) @ self._block[1]).reshape(
            design.shape
        )
        carried = np.einsum("nij,nj->ni", tapered, simple)
        if own is not None:
            solved -= (self._model.precision[own, own, None] * carried[:, :-1])[..., None] * simple[
                :, None
            ]
        normal = solved @ tapered.transpose(0, 2, 1)
        inverses = Inverses.of(normal[..., :-1]).matrices
        estimates = np.einsum("nij,nj->ni", inverses, normal[..., -1])
        gaps = self._targets["design"] - carried[:, :-1]
        centres = self._centre + carried[:, -1] + (gaps * estimates).sum(axis=1)
        return centres, estimates, inverses, gaps, roots, solved


def _leave_each_out(model: GwrkModel, rows: Array) -> Solved:
    return model.solve(model.sites.take(rows), rows)
