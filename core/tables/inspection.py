"""What a careful analyst looks for before any fit: stray places, codes for "missing", and ids."""

from __future__ import annotations

import re

import numpy as np

from ..base.arrays import Array

# Strays are at most this share of the places, and so many times as far out as all the others.
MOST_STRAYS = 0.2
STRAY_GAP = 20
LEAST_PLACES = 5
# Nines and eights as survey tables use them, and the limits of the types that rasters use.
CODES = np.array(
    [
        *(digit * (10**length - 1) // 9 for digit in (8, 9) for length in range(2, 11)),
        *(99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 998, 9998, 1e30, 1e20),
        *(32767, 32768, 65535, 2**31 - 1, 2**31, 3.4028235e38, 9.96921e36),
    ]
)
SMALL_NEGATIVE_CODES = (-1, -8, -9)
# A code lies beyond the other values by so many times their range: probably, and surely.
LIKELY_GAP = 2
SURE_GAP = 10
ID_NAME = re.compile(r"(?i:(^|[_ ])(f?id|objectid|code|geoid))$|[a-z]I[Dd]$|(コード|番号)$")
LEAST_IDS = 20


def stray_rows(xy: Array) -> Array:
    """The few rows of (n, d) coordinates in metres that lie far beyond all the others."""
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if len(rows) < LEAST_PLACES:
        return rows[:0]
    distances = np.linalg.norm(xy[rows] - np.median(xy[rows], axis=0), axis=1)
    order = np.argsort(distances)
    ladder = distances[order]
    is_gap = (ladder[1:] > STRAY_GAP * ladder[:-1]) & (ladder[:-1] > 0)
    is_gap[: int(np.ceil((1 - MOST_STRAYS) * len(rows))) - 1] = False
    return np.sort(rows[order[is_gap.argmax() + 1 :]]) if is_gap.any() else rows[:0]


def without_strays(xy: Array) -> Array:
    """The other rows of (n, d) coordinates."""
    return np.delete(xy, stray_rows(xy), axis=0)


def missing_codes(values: Array) -> tuple[Array, Array]:
    """Which of the (n,) values probably stand for "missing", and which of those surely do."""
    distinct = np.unique(values[np.isfinite(values)])
    is_usual_code = np.isclose(np.abs(distinct)[:, None], CODES, rtol=1e-7, atol=0).any(axis=1)
    is_code = is_usual_code | np.isin(distinct, SMALL_NEGATIVE_CODES)
    rest = distinct[~is_code]
    if len(rest) < 2:
        return np.zeros(len(values), dtype=bool), np.zeros(len(values), dtype=bool)
    gaps = np.maximum(rest[0] - distinct, distinct - rest[-1]) / np.ptp(rest)
    # Among values that are never negative, −99 needs no gap to stand out.
    is_alien = (rest[0] >= 0) & (distinct < 0) & is_usual_code
    is_sure = is_usual_code & (gaps > SURE_GAP)
    is_likely = is_code & ((gaps > LIKELY_GAP) | is_alien | _is_piled_up(values, distinct, rest))
    return np.isin(values, distinct[is_likely]), np.isin(values, distinct[is_sure])


def _is_piled_up(values: Array, distinct: Array, rest: Array) -> Array:
    """The same negative number again and again, where the others are positive and vary."""
    if rest[0] <= 0 or len(rest) < LEAST_IDS or rest[0] < np.diff(rest).max():
        return np.zeros(len(distinct), dtype=bool)
    return (distinct < 0) & (np.unique(values[np.isfinite(values)], return_counts=True)[1] > 1)


def looks_like_ids(name: str, values: Array) -> bool:
    """Whole numbers that run on without a repeat, or that are named like a key."""
    known = values[np.isfinite(values)]
    if len(known) < LEAST_PLACES or (known % 1).any():
        return False
    distinct = np.unique(known)
    is_running = len(distinct) == len(known) >= LEAST_IDS and np.ptp(known) < 1.2 * len(known)
    return is_running or (ID_NAME.search(name) is not None and len(distinct) > 2)
