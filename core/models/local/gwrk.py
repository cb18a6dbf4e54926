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
from ...base.caching import preset
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.linear_algebra import mirrored, product, solve, submatrix
from ...base.memory import rows_at_once
from ...base.progress import SILENT, Progress
from ...base.rows import in_parts, rows_by_group
from ...base.storage import saved
from ...covariance.sites import Pairs, Sites
from ...engine.factors import cholesky
from ...engine.problem import checked_variance
from ...engine.validation import Validation
from ..common.coefficients import Inverses, LocalCoefficients, own_variances
from ..common.kriging_model import KrigingModel
from ..common.model import Model
from ..common.observation_model import ObservationModel
from ..common.places import Places, SiteMaker
from ..common.prediction import Prediction
from .weights import Bandwidth, Weighting, Weights

MAX_OBSERVATIONS = 5000
# The kernel is cut where the root of the weight falls below a millionth.
NEGLIGIBLE_WEIGHT = 1e-12
PAIRS_IN_A_CHUNK = 130_000


def check_size(count: int) -> None:
    """Refuse more observations than V and its inverse can be held for."""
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
    """At each target: the prediction and β, on the scale of the transform."""

    centres: Array
    """(m,)"""
    variances: Array
    """(m,), of a new observation."""
    estimates: Array
    """(m, p)"""
    covariances: Array
    """(m, p, p)"""


class _System(NamedTuple):
    """The equations of m targets, solved over the k observations that have weight."""

    centres: Array
    """(m,)"""
    estimates: Array
    """(m, p): β for the observations less their mean."""
    inverses: Array
    """(m, p, p): (XᵀW^½V⁻¹W^½X)⁻¹."""
    gaps: Array
    """(m, p): what simple kriging leaves of each target's row of the design."""
    roots: Array
    """(m, k): W^½."""
    solved_design: Array
    """(m, p, k): XᵀW^½V⁻¹."""


def _unsolved(count: int, size: int) -> Solved:
    """NaN for ``count`` targets and ``size`` coefficients, for ``_fill`` to overwrite."""
    return Solved(
        centres=np.full(count, np.nan),
        variances=np.full(count, np.nan),
        estimates=np.full((count, size), np.nan),
        covariances=np.full((count, size, size), np.nan),
    )


def _fill(result: Solved, rows: Array, part: Solved) -> None:
    for whole, found in zip(result, part):
        whole[rows] = found


@saved("gwrk_model")
@dataclass(frozen=True)
class GwrkModel(Model):
    """Universal kriging, which supplies V, with geographical weights on its observations."""

    kriging: KrigingModel
    weighting: Weighting
    bandwidths: tuple[Bandwidth, ...]
    period_times: Array | None = None
    """With bandwidths per period, the time of each. A target takes the nearest."""

    @property
    def xy(self) -> Array:
        """The observations' places (n, 2), metres."""
        return self.kriging.xy

    @property
    def times(self) -> Array:
        """The observations' times (n,), as the clock measures them."""
        return self.kriging.times

    @property
    def maker(self) -> SiteMaker:
        return self.kriging.maker

    @property
    def transform(self) -> ObservationModel:
        return self.kriging.transform

    def predict(self, places: Places) -> Prediction:
        """At each place, with the variance of a new observation."""
        centres, variances = np.full((2, len(places)), np.nan)
        for rows, solved in self._at(places):
            centres[rows] = solved.centres
            variances[rows] = solved.variances
        doubts = self.maker.trend.doubts(places.covariates, len(places))
        return Prediction(centres, variances + doubts, self.transform)

    def coefficients(self, places: Places) -> LocalCoefficients:
        """At each place, with their standard errors."""
        estimates, variances = np.full((2, len(places), self._size), np.nan)
        for rows, solved in self._at(places):
            estimates[rows] = solved.estimates
            variances[rows] = own_variances(self.maker.trend, solved.covariances)
        return LocalCoefficients.of(self.maker.trend, estimates, variances)

    def is_non_negative(self) -> bool:
        return self.kriging.is_non_negative()

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Leave out each observation, or each group, with V and the bandwidths held."""
        observed = self.kriging.problem.observed
        centres = np.empty(len(observed))
        variances = np.empty(len(observed))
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
        """Rows of the targets in compact groups, each small enough for one ``Local``."""
        pairs = min(PAIRS_IN_A_CHUNK, rows_at_once(self._size))
        return self.weighting.chunks(targets, len(self.sites), pairs)

    def solve(self, targets: Sites, own: Array | None = None) -> Solved:
        """At each target. ``own`` (m,) names the observation that each is, to be left out."""
        size = targets["design"].shape[1]
        choice = np.zeros(len(targets), dtype=np.intp)
        if self.period_times is not None:
            choice = np.abs(targets["time"][:, None] - self.period_times).argmin(axis=1)
        result = _unsolved(len(targets), size)
        for chunk in self.chunks(targets):
            for part in rows_by_group(choice[chunk]):
                rows = chunk[part]
                bandwidth = self.bandwidths[choice[rows[0]]]
                systems = Local(self, targets.take(rows), None if own is None else own[rows])
                weights = next(systems.weights([bandwidth]))
                _fill(result, rows, systems.solve(weights))
        return result

    @cached_property
    def sites(self) -> Sites:
        """The observations' sites, with what the weighting needs."""
        return self.weighting.placed(self.kriging.problem.sites)

    @cached_property
    def covariance(self) -> Array:
        """V (n, n), noise included."""
        return self.kriging.problem.covariance.matrix(self.sites, self.kriging.values)

    @cached_property
    def precision(self) -> Array:
        """V⁻¹ (n, n)."""
        factor = cholesky(self.covariance.copy())
        lower, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        return mirrored(lower.T)

    def with_matrices(self, *, covariance: Array, precision: Array) -> GwrkModel:
        """A copy that uses this V and V⁻¹ (n, n) instead of computing its own."""
        model = replace(self)
        preset(model, covariance=covariance, precision=precision)
        return model

    def _without(self, rows: Array) -> GwrkModel:
        """The model of the other observations. Its V⁻¹ is a Schur complement of this one's."""
        rest = np.setdiff1d(np.arange(len(self.sites)), rows)
        border = self.precision[np.ix_(rows, rest)]
        precision = submatrix(self.precision, rest)
        precision -= product(border.T, solve(self.precision[np.ix_(rows, rows)], border))
        kriging = replace(self.kriging, problem=self.kriging.problem.take(rest))
        model = replace(self, kriging=kriging)
        covariance = submatrix(self.covariance, rest)
        return model.with_matrices(covariance=covariance, precision=precision)

    @property
    def _size(self) -> int:
        return self.sites["design"].shape[1]

    def _at(self, places: Places) -> Iterator[tuple[Array, Solved]]:
        """Some of the rows that are complete at a time, each with its matrix (p, p)."""
        rows, sites = self.kriging.sites(places)
        for part in in_parts(np.arange(len(rows)), rows_at_once(self._size**2)):
            yield rows[part], self.solve(self.weighting.placed(sites.take(part)))


class Local:
    """The systems of a few nearby targets, for any bandwidth."""

    def __init__(self, model: GwrkModel, targets: Sites, own: Array | None) -> None:
        """``own`` (m,) names the observation that each target is, to be left out."""
        problem = model.kriging.problem
        values = model.kriging.values
        self._model = model
        self._targets = targets
        self._own = own
        self._centre = float(problem.observed.mean())
        self._data = np.column_stack([problem.design, problem.observed - self._centre])
        # ``_cross`` is c, and ``_simple`` the weights V⁻¹c of simple kriging. For an observation
        # that is left out, its row of V⁻¹ holds those weights already.
        if own is None:
            self._cross = problem.covariance.signal(Pairs.grid(targets, model.sites), values)
            self._simple = product(self._cross, model.precision)
        else:
            self._cross = model.covariance[own]
            self._simple = -model.precision[own] / model.precision[own, own, None]
        signal_variance = problem.covariance.signal(Pairs.diagonal(targets), values)
        self._prior = signal_variance + model.kriging.noise(targets)
        self._block: Array | None = None

    def weights(self, bandwidths: Sequence[Bandwidth]) -> Iterator[Weights]:
        """The observations' weights at these targets, for each bandwidth in turn."""
        return self._model.weighting.each(
            self._targets, self._model.sites, bandwidths, NEGLIGIBLE_WEIGHT
        )

    def centres(self, weights: Weights) -> Array:
        """The predictions (m,) alone, which is all that a search needs."""
        return self._system(weights).centres

    def solve(self, weights: Weights) -> Solved:
        """The variances are those of these weights if V were the true covariance of y."""
        system = self._system(weights)
        columns = weights.columns
        # β and the prediction are both linear in y. These are their weights on the observations.
        to_estimates = (system.inverses @ system.solved_design) * system.roots[:, None]
        to_centre = system.roots * self._simple[:, columns]
        to_centre += np.einsum("ni,nij->nj", system.gaps, to_estimates)
        linear = np.concatenate([to_estimates, to_centre[:, None]], axis=1)
        covariance = submatrix(self._model.covariance, columns)
        pushed = product(linear.reshape(-1, len(columns)), covariance)
        spread = pushed.reshape(linear.shape) @ linear.transpose(0, 2, 1)
        with_target = (to_centre * self._cross[:, columns]).sum(axis=1)
        variances = self._prior - 2 * with_target + spread[:, -1, -1]
        system.estimates[:, 0] += self._centre
        return Solved(
            centres=system.centres,
            variances=checked_variance(variances, self._prior),
            estimates=system.estimates,
            covariances=spread[:, :-1, :-1],
        )

    def _precision_among(self, columns: Array) -> Array:
        """That block of V⁻¹. Weights list observations in one order, so its size identifies it."""
        if self._block is None or len(self._block) != len(columns):
            self._block = submatrix(self._model.precision, columns)
        return self._block

    def _system(self, weights: Weights) -> _System:
        columns = weights.columns
        roots = np.sqrt(weights.matrix)
        own = self._own
        if own is not None:
            roots[own[:, None] == columns] = 0
        precision = self._precision_among(columns)
        tapered = roots[:, None] * self._data[columns].T
        simple = self._simple[:, columns]
        design = tapered[:, :-1]
        # All targets' rows go into one product, which is faster than a stack of small ones.
        stacked_rows = len(roots) * design.shape[1]
        solved = product(design.reshape(stacked_rows, -1), precision).reshape(design.shape)
        carried = np.einsum("nij,nj->ni", tapered, simple)
        if own is not None:
            # The correction of rank one that takes each target's own observation out of V⁻¹.
            correction = self._model.precision[own, own, None] * carried[:, :-1]
            solved -= correction[..., None] * simple[:, None]
        normal = solved @ tapered.transpose(0, 2, 1)
        inverses = Inverses.of(normal[..., :-1]).matrices
        estimates = np.einsum("nij,nj->ni", inverses, normal[..., -1])
        gaps = self._targets["design"] - carried[:, :-1]
        centres = self._centre + carried[:, -1] + (gaps * estimates).sum(axis=1)
        return _System(centres, estimates, inverses, gaps, roots, solved_design=solved)


def _leave_each_out(model: GwrkModel, rows: Array) -> Solved:
    return model.solve(model.sites.take(rows), own=rows)
