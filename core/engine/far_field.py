"""Exact kriging of many pixels, with the far observations taken together.

Across a small patch of the map, the covariance with a far observation is a sum of a few shapes:
polynomials, and any that the kernel adds. Each observation is regressed on those at some of the
pixels. One that fits is carried by the shapes from then on, and the others stay exact. Then the
patch is quartered, and more of them fit. A variance so costs the square of a few hundred, not of n.
The mean needs more digits, but is one sum, and so can afford more shapes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.linear_algebra import product, submatrix
from ..covariance.kernel import KernelZones, plane, zones_of
from ..covariance.sites import Pairs, Sites
from .exact import ExactSolver
from .neighbours import nearby_order
from .problem import checked_variance

# Of the polynomials: for the far part of the mean, and for each far observation's covariance.
MEAN_DEGREE = 9
DEGREE = 5
# An observation fits if its misfit moves a prediction by at most this share of a usual error. The
# first is taken at which the far part of the mean fits within the tolerance below.
TOLERANCES = (3e-3, 3e-4, 3e-5, 3e-6)
MEAN_TOLERANCE = 1e-4
# Those within this share of a patch's width stay exact unasked: a peak could hide between samples.
MARGIN = 0.3
AT_RANDOM = 12
# K⁻¹ loses too many digits where the prior variance is so many times the least left-out one.
MAX_CONDITION = 1e5
# In multiplications: a value of a kernel, and the fixed cost of a regression.
KERNEL_COST = 200
OVERHEAD = 1e7
# A view that keeps more than this share of its terms is not worth building.
MOST_KEPT = 0.7
PAIRS_IN_A_CHUNK = 500_000


# The powers of x and y, by rising degree.
_POWERS = np.array([(x, both - x) for both in range(MEAN_DEGREE + 1) for x in range(both + 1)])
_POLYNOMIALS = int((_POWERS.sum(axis=1) <= DEGREE).sum())
# Half-way between Chebyshev's nodes and even ones, so that they fall on distinct pixels.
_EVEN = np.linspace(-1, 1, MEAN_DEGREE + 2)
_TICKS = (_EVEN + np.sin(_EVEN * np.pi / 2)) / 2
_NODES = np.array([(x, y) for x in _TICKS for y in _TICKS])


class _Patch(NamedTuple):
    """Pixels with a kriging system of d terms: k observations' covariances, then shapes."""

    pixels: Sites
    near: Array
    """(k,): the rows of those observations."""
    precision: Array
    """(d, d): K⁻¹."""
    shapes: Array
    """(m, d − k)"""
    far: Array
    """(m, p + 1): the covariances with all other observations, times the solver's ``solved``."""

    def take(self, rows: Array | slice) -> _Patch:
        pixels = self.pixels.take(rows)
        return self._replace(pixels=pixels, shapes=self.shapes[rows], far=self.far[rows])

    def terms(self, solver: ExactSolver) -> Array:
        """(m, d)"""
        cross = solver.cross(self.pixels, solver.problem.covariance.signal, self.near)
        return np.hstack([cross, self.shapes])

    def is_worth_narrowing(self, pixels: int, zones: int = 0) -> bool:
        """Whether that costs less than half as much as so many pixels would without it."""
        terms = len(self.precision)
        row = KERNEL_COST * len(self.near)
        samples = len(_NODES) + AT_RANDOM + 2 * zones
        regression = (_POLYNOMIALS + zones) * (terms**2 + 3 * samples * terms)
        return bool(2 * (OVERHEAD + regression + samples * row) < pixels * (terms**2 + row))


class _Regression:
    """On smooth shapes and those of zones, which do not overlap and so are taken out first."""

    def __init__(self, smooth: Array, zoned: Array, fitted: Array) -> None:
        """The shapes are those of all pixels, and the regression is fitted in some rows."""
        self.shapes = np.hstack([smooth, zoned])
        self._fitted = fitted
        smooth = smooth[fitted]
        zoned = zoned[fitted]
        onto_zones = (zoned / (zoned**2).sum(axis=0)).T
        shares = product(onto_zones, smooth)
        onto_smooth = np.linalg.pinv(smooth - product(zoned, shares), 1e-8)
        self._projection = np.vstack([onto_smooth, onto_zones - product(shares, onto_smooth)])

    def fit(self, columns: Array, rows: Array) -> tuple[Array, Array]:
        """The slopes (r, q) of the columns (rows, q), and each one's largest misfit.

        The rows begin with the fitted ones, and any others are a test.
        """
        slopes = product(self._projection, columns[: len(self._fitted)])
        misfits = product(self.shapes[rows], slopes)
        misfits -= columns
        return slopes, np.abs(misfits, out=misfits).max(axis=0)

    def odd_rows(self, pixels: Sites) -> Array:
        """Where each of their columns fits worst, as in a small zone of a covariate's raster."""
        table = np.column_stack(list(pixels.columns.values()))
        table = table[:, np.ptp(table, axis=0) > 0]
        slopes = product(self._projection, table[self._fitted])
        return np.abs(product(self.shapes, slopes) - table).argmax(axis=0)


def predict_pixels(solver: ExactSolver, pixels: Sites) -> tuple[Array, Array]:
    """As ``solver.predict``, for the pixels of one tile and to three or four digits."""
    prior = solver.problem.covariance.signal(Pairs.diagonal(pixels), solver.values)
    if prior.max() * solver.precision.diagonal().max() > MAX_CONDITION:
        return solver.predict(pixels)
    whole = _Patch(
        pixels.adding(prior=prior),
        near=np.arange(len(solver.problem)),
        precision=solver.precision,
        shapes=np.zeros((len(pixels), 0)),
        far=np.zeros((len(pixels), solver.solved.shape[1])),
    )
    mean, variance = _predict(solver, whole)
    return mean, variance


def _predict(solver: ExactSolver, patch: _Patch) -> Array:
    """The mean and the variance (2, m)."""
    count = len(patch.pixels)
    if patch.is_worth_narrowing(count):
        patch = _narrowed(solver, patch)
    if not patch.is_worth_narrowing(count // 4):
        return _evaluate(solver, patch)
    found = np.empty((2, count))
    for rows in nearby_order(patch.pixels["xy"], math.ceil(count / 4)):
        found[:, rows] = _predict(solver, patch.take(rows))
    return found


def _evaluate(solver: ExactSolver, patch: _Patch) -> Array:
    pixels = patch.pixels
    if 2 * len(patch.precision) > len(solver.problem):
        return np.array(solver.predict(pixels, is_rough=True))
    explained = np.empty(len(pixels))
    carried = patch.far.copy()
    size = PAIRS_IN_A_CHUNK // len(patch.precision)
    for start in range(0, len(pixels), size):
        rows = slice(start, start + size)
        terms = patch.take(rows).terms(solver)
        explained[rows] = np.einsum("ij,ij->i", product(terms, patch.precision), terms)
        carried[rows] += product(terms[:, : len(patch.near)], solver.solved[patch.near])
    design = pixels["design"]
    variance = pixels["prior"] - explained + solver.trend.variance(design - carried[:, :-1])
    mean = design @ solver.trend.coefficients + carried[:, -1]
    # The shapes add to the rounding that a variance of zero may show.
    return np.array([mean, checked_variance(variance, 1000 * pixels["prior"])])


def _narrowed(solver: ExactSolver, patch: _Patch) -> _Patch:
    """With fewer near observations, or as it is if too few of them fit."""
    observed = solver.problem.sites.take(patch.near)
    zones = zones_of(solver.problem.covariance.signal, patch.pixels, observed, solver.values)
    must_stay = _is_close(solver, patch.pixels, observed)
    zoned = np.zeros((len(patch.pixels), 0))
    if zones is not None:
        if not patch.is_worth_narrowing(len(patch.pixels), zones.of_targets.max() + 1):
            return patch
        must_stay |= zones.holds_observation
        zoned = zones.shapes()
    most = MOST_KEPT * len(patch.precision) - _POLYNOMIALS - zoned.shape[1]
    if must_stay.sum() > most:
        return patch
    smooth, fitted = _polynomials(patch.pixels["xy"], zones)
    of_terms = _Regression(smooth[:, :_POLYNOMIALS], zoned, fitted)
    of_sums = _Regression(smooth, zoned, fitted)
    rows = np.append(fitted, of_terms.odd_rows(patch.pixels))
    sampled = patch.take(rows).terms(solver)
    slopes, misfits = of_terms.fit(sampled, rows)
    precisions = solver.precision.diagonal()
    usual_error = np.median(precisions) ** -0.5
    shifts = misfits[: len(patch.near)] * precisions[patch.near] ** 0.5
    for tolerance in TOLERANCES:
        stays = must_stay | (shifts > tolerance * usual_error)
        if stays.sum() > most:
            break
        leaving = solver.solved[patch.near] * ~stays[:, None]
        sums, sum_misfits = of_sums.fit(product(sampled[:, : len(stays)], leaving), rows)
        if sum_misfits[-1] <= MEAN_TOLERANCE * usual_error:
            kept = np.flatnonzero(stays)
            return _Patch(
                patch.pixels,
                near=patch.near[kept],
                precision=_reduced(patch.precision, kept, slopes),
                shapes=of_terms.shapes,
                far=patch.far + product(of_sums.shapes, sums),
            )
    return patch


def _reduced(precision: Array, kept: Array, slopes: Array) -> Array:
    """In the kept terms, and in the shapes that carry all others with these slopes (r, d)."""
    slopes[:, kept] = 0
    mixed = product(slopes, precision)
    reduced = np.empty((len(kept) + len(slopes),) * 2)
    submatrix(precision, kept, out=reduced[: len(kept), : len(kept)])
    reduced[len(kept) :] = np.hstack([mixed[:, kept], product(mixed, slopes.T)])
    reduced[: len(kept), len(kept) :] = mixed[:, kept].T
    return reduced


def _is_close(solver: ExactSolver, pixels: Sites, observed: Sites) -> Array:
    """Whether each observation lies among the pixels, in any space of the kernel."""
    is_close = np.zeros(len(observed), dtype=bool)
    for space in solver.problem.covariance.signal.spaces(solver.values) or [plane]:
        own = space(pixels)
        low = own.min(axis=0)
        widths = own.max(axis=0) - low
        if widths.any():
            beyond = np.abs(space(observed) - low - widths / 2) - widths / 2
            is_close |= (beyond[:, widths > 0] <= MARGIN * widths.max()).all(axis=1)
    return is_close


def _polynomials(xy: Array, zones: KernelZones | None) -> tuple[Array, Array]:
    """Chebyshev's over the box of these pixels, and the rows at which to regress on them."""
    unit = 2 * (xy - xy.min(axis=0)) / np.maximum(np.ptp(xy, axis=0), 1e-9) - 1
    across, down = (chebyshev.chebvander(axis, MEAN_DEGREE) for axis in unit.T)
    nearest = cdist(_NODES, unit, "sqeuclidean").argmin(axis=1)
    drawn = np.random.default_rng(0).integers(len(unit), size=AT_RANDOM)
    rows = np.concatenate([nearest, drawn, *(() if zones is None else zones.extremes())])
    return across[:, _POWERS[:, 0]] * down[:, _POWERS[:, 1]], np.unique(rows)
