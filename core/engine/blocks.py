"""Many small covariance matrices at once, as the large-data path needs them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ..base.arrays import Array
from ..base.linear_algebra import solve
from ..base.rows import renumbered
from ..covariance.kernel import Covariance, Slopes, Values
from ..covariance.proposals import NONE
from ..covariance.sites import Pairs, Sites
from .factors import SMALLEST_PIVOT
from .problem import NotPositiveDefinite

# All pairs of the sites are evaluated once the matrices hold this many entries for each pair.
DENSE = 6
# Shared pairs are not sought once the sites have this many pairs for each entry.
SPARSE = 6
# The corner of a bordered matrix is so large that it stays positive definite whatever the border.
_HUGE_CORNER = 1e300


class Blocks:
    """The covariance matrices among the observations of each row of ``members``.

    Neighbourhoods overlap, so the kernel is evaluated once for each distinct pair. A member that
    is ``NONE`` becomes a row of the identity, which changes no result.
    """

    def __init__(self, sites: Sites, members: Array) -> None:
        """``members`` (blocks, k) holds rows of the sites."""
        rows, positions = renumbered(members + 1, len(sites) + 1)
        rows -= 1
        is_sparse = len(rows) ** 2 > SPARSE * members.size * members.shape[1]
        first, second, self._lookup = (_own_pairs if is_sparse else _shared_pairs)(positions)
        self._missing = np.nonzero(members == NONE)
        block, member = self._missing
        # Entry 0 of the table of values is the zero beside a missing member.
        self._lookup[block, member] = 0
        self._lookup[block, :, member] = 0
        # A missing member is evaluated as any site, and then never looked up.
        own = rows.clip(0)
        if is_sparse:
            # Then the pairs are many, and a fit holds them all.
            own = own.astype(np.int32)
        self._own = Pairs(sites, own, sites, own)
        # Each site's pair with itself comes first, so that the noise adds to the head of a table.
        first, second = (np.concatenate([own, own.take(side)]) for side in (first, second))
        self._pairs = Pairs(sites, first, sites, second)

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


def _shared_pairs(positions: Array) -> tuple[Array, Array, Array]:
    """The two sides of each distinct pair within the rows of ``positions``, and their entries.

    Entries (blocks, k, k) count from 1, and those of the positions themselves come first.
    """
    count = int(positions.max()) + 1
    codes = (positions * count)[:, :, None] + positions[:, None, :]
    every = np.arange(count, dtype=np.int32)
    is_wanted = (every[:, None] < every).ravel()
    # Where few sites serve many neighbourhoods, it is cheaper to take all their pairs.
    if DENSE * count**2 >= codes.size:
        is_used = np.zeros(count**2, dtype=bool)
        is_used[codes] = True
        is_wanted &= is_used
    wanted = np.flatnonzero(is_wanted)
    first = wanted // count
    second = wanted - first * count
    entries = np.empty(count**2, dtype=np.int32)
    entries[:: count + 1] = every + 1
    entries[wanted] = np.arange(count + 1, count + 1 + len(wanted), dtype=np.int32)
    entries[second * count + first] = entries[wanted]
    return first, second, entries.take(codes)


def _own_pairs(positions: Array) -> tuple[Array, Array, Array]:
    """The same with each row's own pairs, for rows that share too few to look for them."""
    blocks, size = positions.shape
    upper, lower = np.triu_indices(size, 1)
    numbers = np.zeros((size, size), dtype=np.int32)
    numbers[upper, lower] = numbers[lower, upper] = np.arange(len(upper))
    starts = positions.max() + 2 + len(upper) * np.arange(blocks)
    entries = starts.astype(np.int32)[:, None, None] + numbers
    entries[:, np.arange(size), np.arange(size)] = positions + 1
    return positions[:, upper].ravel(), positions[:, lower].ravel(), entries


def explain(matrices: Array, data: Array, cross: Array) -> tuple[Array, Array]:
    """cᵀ·K⁻¹·c (blocks, rows) and cᵀ·K⁻¹·data (blocks, rows, q), for each row c of ``cross``.

    The matrices K are (blocks, k, k), ``data`` is (blocks, k, q) and ``cross`` (blocks, rows, k).
    """
    _, size, columns = data.shape
    if cross.shape[1] <= size:
        both = _whitened(matrices, np.concatenate([data.transpose(0, 2, 1), cross], axis=1))
        whitened = both[:, columns:]
        carried = whitened @ both[:, :columns].transpose(0, 2, 1)
    else:
        # A product is quicker than many substitutions. Unlike K⁻¹, L⁻¹ keeps its digits.
        inverses = _whitened(matrices, np.broadcast_to(np.eye(size), matrices.shape))
        solved = inverses @ (inverses.transpose(0, 2, 1) @ data)
        both = cross @ np.concatenate([inverses, solved], axis=2)
        whitened = both[..., :size]
        carried = both[..., size:]
    return np.einsum("ijk,ijk->ij", whitened, whitened), carried


def _whitened(matrices: Array, rows: Array) -> Array:
    """L⁻¹ times each of the rows (blocks, q, k), with L the lower factors of the matrices.

    numpy has no triangular solve for stacks, but factorising a bordered matrix does one.
    """
    count, extra, size = rows.shape
    bordered = np.empty((count, size + extra, size + extra))
    # Only the lower triangle is read.
    bordered[:, :size, :size] = matrices
    bordered[:, size:, :size] = rows
    bordered[:, size:, size:] = _HUGE_CORNER * np.eye(extra)
    try:
        factors = np.linalg.cholesky(bordered)
    except np.linalg.LinAlgError:
        raise NotPositiveDefinite from None
    pivots = factors.diagonal(axis1=1, axis2=2)[:, :size] ** 2
    if not (pivots > SMALLEST_PIVOT * matrices.diagonal(axis1=1, axis2=2)).all():
        raise NotPositiveDefinite
    return factors[:, size:, :size]


def solve_blocks(matrices: Array, right: Array) -> Array:
    """matrices⁻¹·right, for one matrix or a stack. A singular one is ``NotPositiveDefinite``."""
    try:
        return solve(matrices, right)
    except np.linalg.LinAlgError:
        raise NotPositiveDefinite from None


def gather(column: Array, members: Array) -> Array:
    """The rows of ``column`` (n, q) for ``members`` (m, k), as (m, k, q); zeros for ``NONE``."""
    return column.take(members, axis=0) * (members != NONE)[..., None]
