"""Many small covariance matrices at once, as the large-data path needs them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array
from ..base.linear_algebra import solve
from ..covariance.kernel import Covariance, Slopes, Values
from ..covariance.sites import Pairs, Sites
from .factors import SMALLEST_PIVOT
from .neighbours import NONE
from .problem import NotPositiveDefinite

# All pairs of the sites are evaluated once the matrices hold this many entries for each pair.
DENSE = 6
# The corner of a bordered matrix is so large that it stays positive definite whatever the border.
_HUGE_CORNER = 1e300


class Blocks:
    """The covariance matrices among the observations of each row of ``members``.

    Neighbourhoods overlap, so the kernel is evaluated once for each distinct pair. A member that
    is ``NONE`` becomes a row of the identity, which changes no result.
    """

    def __init__(self, sites: Sites, members: Array) -> None:
        """``members`` (blocks, k) holds rows of the sites."""
        rows, positions = np.unique(members, return_inverse=True)
        positions = positions.reshape(members.shape)
        count = len(rows)
        codes = positions[:, :, None] * count + positions[:, None, :]
        present = rows != NONE
        # Where few sites serve many neighbourhoods, it is cheaper to take all their pairs.
        used = np.full(count**2, DENSE * count**2 < codes.size)
        if not used[0]:
            used[codes] = True
        first, second = np.divmod(np.flatnonzero(used), count)
        is_wanted = (first < second) & present[first]
        # Each site's pair with itself comes first, so that the noise adds to the head of a table.
        own = np.flatnonzero(present)
        first = np.concatenate([own, first[is_wanted]])
        second = np.concatenate([own, second[is_wanted]])
        # Entry 0 of the table of values is the zero beside a missing member.
        places = np.zeros(count**2, dtype=np.int32)
        entries = np.arange(1, len(first) + 1, dtype=np.int32)
        places[first * count + second] = entries
        places[second * count + first] = entries
        self._lookup = places.take(codes)
        self._missing = np.nonzero(members == NONE)
        self._pairs = Pairs(sites, rows[first], sites, rows[second])
        self._own = Pairs(sites, rows[own], sites, rows[own])

    def evaluate(
        self, covariance: Covariance, values: Values, wanted: Collection[str] = ()
    ) -> tuple[Array, Slopes]:
        """The matrices (blocks, k, k), and their derivatives as tables for ``times``."""
        signal, slopes = covariance.signal.evaluate(self._pairs, values, wanted)
        noise, noise_slopes = covariance.noise.evaluate(self._own, values, wanted)
        signal[: len(noise)] += noise
        for name, slope in noise_slopes.items():
            slopes.setdefault(name, np.zeros(len(signal)))[: len(noise)] += slope
        matrices = np.append(0.0, signal).take(self._lookup)
        block, member = self._missing
        matrices[block, member, member] = 1
        return matrices, slopes

    def times(self, tables: Sequence[Array], vectors: Array) -> Array:
        """(blocks, k, tables): each table's matrices, times their rows of vectors (blocks, k)."""
        blocks, size = vectors.shape
        columns = np.zeros((len(tables[0]) + 1, len(tables)))
        columns[1:] = np.transpose(tables)
        # One sparse product serves all tables, and none of their matrices is ever formed.
        factors = np.repeat(vectors, size, axis=0).ravel()
        starts = np.arange(0, len(factors) + 1, size, dtype=np.int32)
        weights = csr_matrix((factors, self._lookup.ravel(), starts), (blocks * size, len(columns)))
        return (weights @ columns).reshape(blocks, size, -1)


def whiten(matrices: Array, data: Array, which: Array, cross: Array) -> tuple[Array, Array]:
    """With L the factors of the matrices (blocks, k, k): L⁻¹·cross and the transposes of L⁻¹·data.

    ``which`` (m,) names the block of each row of ``cross`` (m, k); ``data`` is (blocks, k, q).
    """
    if len(which) > len(matrices):
        factors, whitened = _factorise_blocks(matrices, data)
        return _forward_blocks(factors, which, cross), whitened
    stacks, whitened = whiten_stacks(matrices, data, cross[np.argsort(which), None])
    return stacks[which, 0], whitened


def whiten_stacks(matrices: Array, data: Array, cross: Array) -> tuple[Array, Array]:
    """The same for as many rows in each block: ``cross`` is (blocks, rows, k)."""
    size = matrices.shape[1]
    if cross.shape[1] <= size:
        whitened = _factorise_blocks(matrices, np.dstack([data, cross.transpose(0, 2, 1)]))[1]
        return whitened[:, data.shape[2] :], whitened[:, : data.shape[2]]
    # A product is quicker than many substitutions. Unlike the matrix's inverse, L⁻¹ keeps digits.
    inverses = _factorise_blocks(matrices, np.broadcast_to(np.eye(size), matrices.shape))[1]
    return cross @ inverses, data.transpose(0, 2, 1) @ inverses


def _factorise_blocks(matrices: Array, right: Array) -> tuple[Array, Array]:
    """The lower factors L (blocks, k, k), and the transposes of L⁻¹·right (blocks, q, k).

    ``right`` is (blocks, k, q). numpy has no triangular solve for stacks, but factorising a
    bordered matrix does one.
    """
    count, size, extra = right.shape
    bordered = np.empty((count, size + extra, size + extra))
    bordered[:, :size, :size] = matrices
    bordered[:, size:, :size] = right.transpose(0, 2, 1)
    bordered[:, :size, size:] = right
    bordered[:, size:, size:] = _HUGE_CORNER * np.eye(extra)
    try:
        factors = np.linalg.cholesky(bordered)
    except np.linalg.LinAlgError:
        raise NotPositiveDefinite from None
    pivots = factors.diagonal(axis1=1, axis2=2)[:, :size] ** 2
    if not (pivots > SMALLEST_PIVOT * matrices.diagonal(axis1=1, axis2=2)).all():
        raise NotPositiveDefinite
    return factors[:, :size, :size], factors[:, size:, :size]


def _forward_blocks(factors: Array, which: Array, right: Array) -> Array:
    """L⁻¹ times each row of ``right`` (m, k), with the factor that ``which`` (m,) names for it."""
    solved = right.copy()
    for row in range(right.shape[1]):
        entries = factors[which, row, : row + 1]
        solved[:, row] -= np.einsum("ij,ij->i", entries[:, :row], solved[:, :row])
        solved[:, row] /= entries[:, row]
    return solved


def solve_blocks(matrices: Array, right: Array) -> Array:
    """matrices⁻¹·right, for one matrix or a stack. A singular one is ``NotPositiveDefinite``."""
    try:
        return solve(matrices, right)
    except np.linalg.LinAlgError:
        raise NotPositiveDefinite from None


def gather(column: Array, members: Array) -> Array:
    """The rows of ``column`` (n, q) for ``members`` (m, k), as (m, k, q); zeros for ``NONE``."""
    return column.take(members, axis=0) * (members != NONE)[..., None]
