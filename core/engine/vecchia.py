"""Vecchia's likelihood: each observation conditioned on a few earlier ones, instead of all."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.executor import side_by_side
from ..base.progress import Progress
from ..covariance.kernel import Values, coordinates_for
from .blocks import Blocks, gather, solve_blocks
from .factors import SMALLEST_PIVOT
from .neighbours import coarse_to_fine, earlier_neighbours, nearby_order
from .problem import NotPositiveDefinite, Problem, Score, TrendFit, restricted_deviance

ENTRIES_IN_A_CHUNK = 200_000


class _Terms(NamedTuple):
    """Each term's conditional variance and its residuals of [design, observed], with slopes."""

    variances: Array
    """(terms,)"""
    residuals: Array
    """(terms, p + 1)"""
    variance_slopes: Array
    """(terms, wanted)"""
    residual_slopes: Array
    """(terms, wanted, p + 1)"""


class VecchiaLikelihood:
    """REML from at most ``terms`` conditionals, with neighbours chosen once, at ``values``."""

    def __init__(
        self, problem: Problem, values: Values, neighbours: int, terms: int, progress: Progress
    ) -> None:
        kernel = problem.covariance.signal
        coordinates = coordinates_for(kernel, problem.sites, values)
        order = coarse_to_fine(coordinates)
        rows = _sample_terms(problem.design[order], terms)
        earlier = earlier_neighbours(
            kernel, values, problem.sites.take(order), rows, neighbours, progress
        )
        members = np.column_stack([earlier, rows])
        members = np.where(members < 0, members, order[members])
        self.problem = problem
        # Residuals have the same likelihood as the observations, and lose fewer digits.
        self._rough = np.linalg.lstsq(problem.design, problem.observed, rcond=None)[0]
        residuals = problem.observed - problem.design @ self._rough
        self._data = np.column_stack([problem.design, residuals])
        size = ENTRIES_IN_A_CHUNK // (neighbours + 1) ** 2
        groups = [members[group] for group in nearby_order(coordinates[order[rows]], max(size, 1))]
        self._chunks = side_by_side(
            lambda group: (group, Blocks(problem.sites, group)), groups, progress
        )

    def of_rival(self, problem: Problem) -> VecchiaLikelihood:
        """For another covariance of the same sites, with these neighbours and their distances."""
        rival = copy.copy(self)
        rival.problem = problem
        return rival

    def score(
        self, values: Values, wanted: Sequence[str], profile: bool, progress: Progress
    ) -> Score:
        terms = self._terms(values, wanted, progress)
        trend = _trend(terms)
        variances = terms.variances
        design = terms.residuals[:, :-1]
        contrast = np.append(-trend.coefficients, 1.0)
        errors = terms.residuals @ contrast
        error_slopes = terms.residual_slopes @ contrast
        log_determinants = float(np.log(variances).sum() - np.linalg.slogdet(trend.covariance)[1])
        quadratic = float((errors**2 / variances).sum())
        freedom = len(errors) - design.shape[1]
        value, scale = restricted_deviance(log_determinants, quadratic, freedom, profile)
        relative = terms.variance_slopes / variances[:, None]
        pull = design @ trend.covariance / variances[:, None]
        leverage = np.einsum("ij,ij->i", pull, design)
        through_variances = (1 - leverage) @ relative / 2
        through_design = np.einsum("ip,iqp->q", pull, terms.residual_slopes[..., :-1])
        of_quadratic = (errors / variances) @ (2 * error_slopes - errors[:, None] * relative)
        gradient = through_variances + through_design + of_quadratic / (2 * scale)
        whitened = error_slopes / np.sqrt(variances * scale)[:, None]
        information = relative.T @ relative / 2 + whitened.T @ whitened
        return Score(value, gradient, information, scale, of_quadratic / quadratic)

    def trend(self, values: Values, progress: Progress) -> TrendFit:
        """β and its covariance under this likelihood."""
        fit = _trend(self._terms(values, (), progress))
        return TrendFit(fit.coefficients + self._rough, fit.covariance).under(self.problem.prior)

    def _terms(self, values: Values, wanted: Sequence[str], progress: Progress) -> _Terms:
        parts = side_by_side(
            lambda chunk: self._chunk_terms(*chunk, values, wanted), self._chunks, progress
        )
        return _Terms._make(np.concatenate(column) for column in zip(*parts))

    def _chunk_terms(
        self, members: Array, blocks: Blocks, values: Values, wanted: Sequence[str]
    ) -> _Terms:
        matrices, slopes = blocks.evaluate(self.problem.covariance, values, wanted)
        data = gather(self._data, members)
        # The last member of each block is the term's own observation; the others condition it.
        right = np.concatenate([matrices[:, :-1, -1:], data[:, :-1]], axis=2)
        solved = solve_blocks(matrices[:, :-1, :-1], right)
        contrast = np.column_stack([-solved[..., 0], np.ones(len(members))])
        variances = np.einsum("ij,ij->i", contrast, matrices[:, -1])
        if not (variances > SMALLEST_PIVOT * matrices[:, -1, -1]).all():
            raise NotPositiveDefinite
        slope_contrasts = np.zeros((len(members), len(wanted), members.shape[1]))
        if slopes:
            products = blocks.times(list(slopes.values()), contrast)
            slope_contrasts[:, [wanted.index(name) for name in slopes]] = products.transpose(
                0, 2, 1
            )
        return _Terms(
            variances=variances,
            residuals=np.einsum("ij,ijp->ip", contrast, data),
            variance_slopes=np.einsum("iqj,ij->iq", slope_contrasts, contrast),
            residual_slopes=-slope_contrasts[..., :-1] @ solved[..., 1:],
        )


def _trend(terms: _Terms) -> TrendFit:
    whitened = terms.residuals / np.sqrt(terms.variances)[:, None]
    design = whitened[:, :-1]
    covariance = solve_blocks(design.T @ design, np.eye(design.shape[1]))
    return TrendFit(covariance @ (design.T @ whitened[:, -1]), covariance)


def _sample_terms(design: Array, terms: int) -> Array:
    """The coarsest terms, which hold the long ranges, and a random sample of the finer ones.

    The extremes of each column of the design join them, so that no rare category is missed.
    """
    count = len(design)
    if count <= terms:
        return np.arange(count)
    coarse = terms // 4
    fine = coarse + np.random.default_rng(0).choice(count - coarse, terms - coarse, replace=False)
    extremes = [design.argmin(axis=0), design.argmax(axis=0)]
    return np.unique(np.concatenate([np.arange(coarse), fine, *extremes]))
