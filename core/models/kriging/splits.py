"""Which observations to hide from a fit, so that it can be tested on them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...covariance.sites import sites_of
from ...engine.validation import random_folds
from ..common.clock import periods_of
from ..common.places import Places

FOLDS = 4
# Folds are hidden in turn until so many observations have been tested.
ENOUGH = 300
MOST_OF_A_KIND = 2000
# Larger data are tested on patches, which keep their spacing.
MOST_ROWS = 20_000
PATCHES = 20
# In a panel, a patch has so many sites, for at most so many periods.
SITES_IN_A_PATCH = 25
PERIODS_IN_A_PATCH = 400
# Of the rows at the places that stay: those hidden singly, and the length of an outage.
SHARE_OF_GAPS = 0.08
SHARE_OF_AN_OUTAGE = 0.125
# Places count as recurring when there are so few for each row, or for each end of a trip.
RECURRING = 0.8

KINDS = NEW_PLACE, OBSERVED_PLACE, OUTAGE = range(3)


class Split(NamedTuple):
    """Rows of the observations."""

    known: Array
    hidden: Array
    kinds: Array
    """Of each hidden one: whether its place is new, is known, or has a long stretch missing."""
    clusters: Array
    """Hidden rows with one number share a place, and so their errors."""


def splits_of(places: Places) -> Iterator[Split]:
    """A quarter of the places at a time. Where places recur, some rows of the others go too."""
    rng = np.random.default_rng(0)
    rows = _patches(places, rng)
    ends = places.extra.get("trip", places.xy)[rows].reshape(-1, 2)
    place = sites_of(ends).reshape(len(rows), -1)
    do_recur = place.max() + 1 < RECURRING * place.size
    if not do_recur:
        place = place[:, :1]
    fold = folds_of(place)
    times = places.extra["time"][rows] if "time" in places.extra else None
    for number in range(FOLDS):
        kinds = np.where((fold == number).all(axis=1), NEW_PLACE, -1)
        is_known = (fold != number).all(axis=1)
        if do_recur:
            kinds[is_known] = _at_known_places(place[is_known], _part(times, is_known), rng)
        each = (np.flatnonzero(kinds == kind) for kind in KINDS)
        hidden = np.sort(np.concatenate([rng.permutation(own)[:MOST_OF_A_KIND] for own in each]))
        yield Split(rows[is_known & (kinds < 0)], rows[hidden], kinds[hidden], place[hidden, 0])


def folds_of(place: Array) -> Array:
    """The fold of each of these numbers of places."""
    return random_folds(place, FOLDS, seed=0)


def _part(times: Array | None, rows: Array) -> Array | None:
    return None if times is None else times[rows]


def _at_known_places(place: Array, times: Array | None, rng: np.random.Generator) -> Array:
    """The kind of each row, or −1 if it stays. Every place keeps a row."""
    kinds = np.where(rng.random(len(place)) < SHARE_OF_GAPS, OBSERVED_PLACE, -1)
    if times is not None and len(times):
        periods = periods_of(times)
        length = round(SHARE_OF_AN_OUTAGE * (periods.max() + 1))
        # Three sites in four get a start beyond the last period.
        starts = rng.integers(FOLDS * (periods.max() + 1), size=place.max() + 1)[place[:, 0]]
        kinds[(periods >= starts) & (periods < starts + length) & (length > 2)] = OUTAGE
    staying = np.unique(place[kinds < 0])
    return np.where(np.isin(place, staying).all(axis=1), kinds, -1)


def _patches(places: Places, rng: np.random.Generator) -> Array:
    rows = np.arange(len(places))
    if len(rows) > MOST_ROWS and "time" in places.extra and "trip" not in places.extra:
        periods = periods_of(places.extra["time"])
        rows = rows[periods > periods.max() - PERIODS_IN_A_PATCH]
    if len(rows) <= MOST_ROWS:
        return rows
    xy = places.xy[rows]
    of_a_site = len(xy) / (sites_of(xy).max() + 1) if "time" in places.extra else 1
    size = int(np.clip(SITES_IN_A_PATCH * of_a_site, MOST_ROWS // PATCHES, MOST_ROWS))
    centres = xy[rng.choice(len(xy), MOST_ROWS // size, replace=False)]
    gaps = (np.hypot(*(xy - centre).T) for centre in centres)
    return rows[np.unique([np.argpartition(each, size)[:size] for each in gaps])]
