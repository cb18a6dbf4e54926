"""What "the same site" is: an id where there is one, or else a near and unrivalled place.

It is decided once, when rows are read, by giving all rows of a site the same coordinates. From
then on kernels, validations and backtests need only ``sites_of`` and ``coincide``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.rows import row_numbers, rows_by_group, successions
from ...base.storage import saved
from ...covariance.sites import coincide, sites_of
from ...network.graph import SAME_PLACE, components, least_by_key


class Tolerance(NamedTuple):
    """How far two records of one site may lie apart."""

    metres: float
    share: float
    """Of the distance to the next site, so that a dense set of sensors gets a tight tolerance."""


ROUNDED = Tolerance(1.0, 0.1)
"""For any layer. Five decimals of a degree move a point by up to 0.8 m."""
REMEASURED = Tolerance(10.0, 0.1)
"""For a layer with some of the sites: four decimals, or a hand-held GPS."""
RESURVEYED = Tolerance(30.0, 1 / 3)
"""For a new edition of the list of sites: another point on the same lot."""
# Of unrelated places, 1 to 3% at most are near a site by chance.
BEYOND_CHANCE = 0.05
LEAST_IN_AN_EDITION = 10
# In metres: what six decimals of a degree can do to two records of one point.
SAME_POINT = 0.15
# An id holds over the usual spacing of the sites, and at least over so many metres.
LEAST_ID_REACH = 100.0
# In metres: sets apart the sites that share their coordinates.
NUDGE = 3 * SAME_PLACE
# In metres: keeps the places of different times, or ids, apart in one tree.
_STOREY = 1e9
NO_SITE = -1
NO_ID = ""


class Records(NamedTuple):
    """Rows with finite places and times. Every array has an entry for each."""

    xy: Array
    times: Array
    ids: Array
    """Text, in the form in which tables are matched, or ``NO_ID``."""

    def take(self, rows: Array) -> Records:
        return Records._make(column[rows] for column in self)


class Matches(NamedTuple):
    """For each of some records."""

    site: Array
    """Its number in the register, or ``NO_SITE``."""
    is_by_id: Array
    gaps: Array
    """In metres: to its site, or without one to the nearest."""
    is_overruled: Array
    """Whether its id is that of a site elsewhere, so that its place decided."""


@saved("site_register")
@dataclass(frozen=True, eq=False)
class SiteRegister:
    """The sites of a model, with each place and id under which they were seen, oldest first."""

    xy: Array
    """(sites, 2): where the model has them."""
    seen_xy: Array
    seen_ids: Array
    seen_site: Array
    field: str = ""
    """That of the ids."""
    steady: tuple[str, ...] = ()
    """The covariates that differ at a site only because its coordinates did."""

    @classmethod
    def empty(cls) -> SiteRegister:
        nowhere = np.zeros((0, 2))
        return cls(nowhere, nowhere, np.zeros(0, dtype=object), np.zeros(0, dtype=np.intp))

    def adding(self, records: Records, site: Array) -> SiteRegister:
        """With these records. Sites with the next numbers are new, and lie at their last place."""
        last = least_by_key(site, -records.times)
        new = self.set_apart(records.xy[last[site[last] >= len(self.xy)]])
        seen = least_by_key(row_numbers([records.xy, _numbered(records.ids), site]), -records.times)
        seen = seen[np.argsort(records.times[seen], kind="stable")]
        return replace(
            self,
            xy=np.vstack([self.xy, new]),
            seen_xy=np.vstack([self.seen_xy, records.xy[seen]]),
            seen_ids=np.append(self.seen_ids, records.ids[seen].astype(object)),
            seen_site=np.append(self.seen_site, site[seen]),
        )

    def set_apart(self, xy: Array) -> Array:
        """The places (n, 2) of further sites, nudged where they share another's coordinates."""
        every = np.vstack([self.xy, xy])
        while True:
            place = _places_of(every)
            order = np.argsort(place, kind="stable")
            turns = np.empty(len(place))
            turns[order] = np.arange(len(place)) - np.searchsorted(place[order], place[order])
            turns[: len(self.xy)] = 0
            if not turns.any():
                return every[len(self.xy) :]
            every[:, 0] += NUDGE * turns

    @property
    def has_ids(self) -> bool:
        return bool((self.seen_ids != NO_ID).any())

    def find(self, records: Records) -> Matches:
        """The site of each record."""
        by_place = self._by_place(records)
        is_named = records.ids != NO_ID
        if not is_named.any() or not self.has_ids:
            return by_place
        named_site, gaps = self._by_id(records)
        is_placed = by_place.site != NO_SITE
        is_at_another = is_placed & (by_place.gaps <= ROUNDED.metres)
        is_at_another &= by_place.site != named_site
        is_near = gaps <= RESURVEYED.metres
        has_moved = (gaps <= _id_reach(self.xy)) & ~is_at_another
        is_by_id = is_near | (has_moved & ~_is_taken(named_site, records.times, is_near))
        is_overruled = np.isfinite(gaps) & ~is_by_id
        is_same_point = is_placed & (by_place.gaps <= SAME_POINT)
        if (is_named & is_same_point & ~is_by_id).sum() > is_by_id.sum():
            # The two tables number their sites differently.
            return by_place._replace(is_overruled=np.isfinite(gaps) & (by_place.site != named_site))
        # A new id is a new site, unless it took the very point of a site that is otherwise absent.
        is_placed &= ~is_named | is_overruled | is_same_point | ~self._is_named(by_place.site)
        site = np.where(is_by_id, named_site, by_place.site)
        is_placed &= ~_is_taken(site, records.times, is_by_id)
        site[~is_by_id & ~is_placed] = NO_SITE
        return Matches(site, is_by_id, np.where(is_by_id, gaps, by_place.gaps), is_overruled)

    def _by_place(self, records: Records) -> Matches:
        latest = self.seen_xy[least_by_key(self.seen_site, -np.arange(len(self.seen_site)))]
        time = _numbered(records.times)
        visit = row_numbers([_places_of(records.xy), time])
        firsts = np.unique(visit, return_index=True)[1]
        near = _Nearest.of(_stacked(latest, 0), _stacked(records.xy[firsts], 0), time[firsts])
        tolerance = near.tolerance(len(latest) * (time.max() + 1))
        site = np.where(near.within(tolerance), near.site, NO_SITE)[visit]
        gaps, seen = cKDTree(self.seen_xy, balanced_tree=False).query(records.xy)
        site = np.where(coincide(gaps), self.seen_site[seen], site)
        nothing = np.zeros(len(site), dtype=bool)
        return Matches(site, nothing, gaps, nothing)

    def _by_id(self, records: Records) -> tuple[Array, Array]:
        """The nearest site that had each record's id, and its distance: infinite if none had."""
        count = len(self.seen_ids)
        numbers = _numbered(np.append(self.seen_ids, records.ids))
        tree = cKDTree(_stacked(self.seen_xy, numbers[:count]), balanced_tree=False)
        gaps, seen = tree.query(_stacked(records.xy, numbers[count:]))
        is_known = (gaps < _STOREY / 2) & (records.ids != NO_ID)
        return np.where(is_known, self.seen_site[seen], NO_SITE), np.where(is_known, gaps, np.inf)

    def _is_named(self, site: Array) -> Array:
        return np.isin(site, self.seen_site[self.seen_ids != NO_ID])


def link(records: Records, values: Array, periods: Array | None) -> Array:
    """The site (n,), from 0, of each row of a panel.

    The ``periods`` show whether the same sites return. Without them only rounding is allowed for.
    """
    panel = _Panel(records, values, periods)
    site = panel.by_place()
    return panel.by_id(site) if (records.ids != NO_ID).any() else site


class _Nearest(NamedTuple):
    """For each of some distinct places: the nearest site, and the rivals of that pair."""

    site: Array
    gaps: Array
    to_next_site: Array
    to_next_place: Array
    """From that site, to its second nearest place of the same time."""

    @classmethod
    def of(cls, sites: Array, places: Array, time: Array) -> _Nearest:
        """Both are ``_stacked``, and ``time`` numbers the times of the places."""
        gaps, nearest = cKDTree(sites, balanced_tree=False).query(places, 2)
        site = nearest[:, 0]
        rivals = cKDTree(_stacked(places, time), balanced_tree=False)
        reach = RESURVEYED.metres / RESURVEYED.share
        to_next_place = rivals.query(_stacked(sites[site], time), [2], distance_upper_bound=reach)
        return cls(site, gaps[:, 0], gaps[:, 1], to_next_place[0][:, 0])

    def within(self, tolerance: Tolerance) -> Array:
        is_near = self.gaps <= np.minimum(tolerance.metres, tolerance.share * self.to_next_site)
        is_alone = self.gaps <= np.maximum(SAME_POINT, RESURVEYED.share * self.to_next_place)
        return is_near & is_alone

    def tolerance(self, sites: int) -> Tolerance:
        """The widest that the places as a whole give reason for, beside so many sites."""
        places = len(self.site)
        returning = self.within(Tolerance(REMEASURED.metres, RESURVEYED.share)).sum()
        if returning >= max(LEAST_IN_AN_EDITION, min(places, sites) / 2):
            return RESURVEYED
        return REMEASURED if self.within(REMEASURED).sum() >= BEYOND_CHANCE * places else ROUNDED


class _Panel:
    """Finds the sites among the rows of one table."""

    def __init__(self, records: Records, values: Array, periods: Array | None) -> None:
        self._xy, self._times, self._ids = records
        self._values = values
        self._periods = periods
        self._place = _places_of(self._xy)

    def by_place(self) -> Array:
        """A site is a knot of places with empty ground around it, no two of them seen at once."""
        if not np.ptp(self._times):
            return self._place
        last = least_by_key(self._place, -self._times)
        xy = self._xy[last]
        tree = cKDTree(xy, balanced_tree=False)
        gaps = tree.query(xy, [2])[0][:, 0]
        if gaps.min() > RESURVEYED.metres:
            return self._place
        radius, share = self._tolerance()
        rows_at = rows_by_group(self._place)
        site = np.arange(len(xy))
        is_free = np.ones(len(xy), dtype=bool)
        while len(free := np.flatnonzero(is_free & (gaps <= radius))) and radius > SAME_PLACE:
            # One place stands for all in its square, which keeps long and shaky series cheap.
            square = sites_of(np.floor(xy[free] / radius))
            centres = xy[free[least_by_key(square, -self._times[last[free]])]]
            inner = tree.query_ball_point(centres, radius, return_length=True)
            outer = tree.query_ball_point(centres, radius / share, return_length=True)
            for centre in centres[inner == outer]:
                knot = tree.query_ball_point(centre, radius)
                rows = np.concatenate([rows_at[place] for place in knot])
                is_one = not (self._are_neighbours(rows, self._place[rows]) or self._replaces(rows))
                if is_one and is_free[knot].all():
                    site[knot] = knot[0]
                    is_free[knot] = False
            radius /= 2
        return _numbered(site)[self._place]

    def by_id(self, by_place: Array) -> Array:
        """Ids part the sites that were found by place, and join those that moved farther."""
        is_named = self._ids != NO_ID
        # A row without an id takes the last one that its place had.
        lenders = least_by_key(by_place, np.where(is_named, -self._times, np.inf))
        ids = np.where(is_named, self._ids, self._ids[lenders][by_place])
        number = _numbered(ids)
        site = row_numbers([by_place, number])
        moves, gaps = self._steps(number, np.flatnonzero(ids != NO_ID))
        near = site[moves[gaps <= RESURVEYED.metres]]
        site = components(site.max() + 1, *near.T)[site]
        stays, shifts = self._steps(by_place, np.arange(len(site)))
        reach = _id_reach(self._xy[least_by_key(number, -self._times)])
        # Renumbering comes first, as it shows that an id has passed to another site.
        return self._joined(site, np.vstack([stays[shifts <= SAME_POINT], moves[gaps <= reach]]))

    def _tolerance(self) -> Tolerance:
        """By how the places of each period lie beside those of the period before."""
        periods = self._periods
        if periods is None or not periods.any():
            return ROUNDED
        rows = np.unique(row_numbers([self._place, periods]), return_index=True)[1]
        earlier = rows[periods[rows] < periods.max()]
        later = rows[periods[rows] > 0]
        sites = _stacked(self._xy[earlier], periods[earlier] + 1)
        places = _stacked(self._xy[later], periods[later])
        return _Nearest.of(sites, places, periods[later]).tolerance(len(sites))

    def _replaces(self, rows: Array) -> bool:
        """Whether these rows resume at another point after a longer break than sites here take."""
        if self._periods is None:
            return False
        rows = rows[np.argsort(self._times[rows])]
        has_moved = np.hypot(*np.diff(self._xy[rows], axis=0).T) > ROUNDED.metres
        return bool((np.diff(self._periods[rows])[has_moved] > self._longest_break).any())

    @cached_property
    def _longest_break(self) -> float:
        """In periods. Only a panel whose coordinates mostly stay as they are can tell."""
        later, earlier = successions(self._place, self._times)
        if self._periods is None or 2 * len(later) < len(self._place):
            return np.inf
        return 2.0 * (self._periods[later] - self._periods[earlier]).max()

    def _steps(self, group: Array, rows: Array) -> tuple[Array, Array]:
        """The pairs (m, 2) of these rows that follow each other in a group, and their gaps."""
        pairs = rows[np.column_stack(successions(group[rows], self._times[rows]))]
        return pairs, np.hypot(*(self._xy[pairs[:, 0]] - self._xy[pairs[:, 1]]).T)

    def _joined(self, site: Array, pairs: Array) -> Array:
        """With the sites of each pair of rows made one, in turn, unless they are neighbours."""
        site = site.copy()
        rows_of = rows_by_group(site)
        refused = set()
        for pair in pairs[site[pairs[:, 0]] != site[pairs[:, 1]]]:
            first, second = sorted(site[pair])
            if first == second or (first, second) in refused:
                continue
            rows = np.append(rows_of[first], rows_of[second])
            if self._are_neighbours(rows, site[rows]):
                refused.add((first, second))
            else:
                site[rows] = first
                rows_of[first] = rows
        return _numbered(site)

    def _are_neighbours(self, rows: Array, part: Array) -> bool:
        """Whether two parts of these rows were seen at once.

        Two editions that list the same history are no neighbours: they agree on changing values.
        """
        order = np.lexsort((part, self._times[rows]))
        at_once = (np.diff(self._times[rows[order]]) == 0) & (np.diff(part[order]) != 0)
        values = self._values[rows[order]]
        ours = values[:-1][at_once]
        theirs = values[1:][at_once]
        return bool(at_once.any() and ((ours != theirs).any() or np.ptp(ours) == 0))


def _is_taken(site: Array, times: Array, is_sure: Array) -> Array:
    """Whether one of the sure records has each record's site at its time."""
    visit = row_numbers([site, times])
    return np.isin(visit, visit[is_sure])


def _id_reach(xy: Array) -> float:
    """In metres: beyond it an id has been used again for another site."""
    spacings = cKDTree(xy, balanced_tree=False).query(xy, [2])[0]
    return max(LEAST_ID_REACH, float(np.median(spacings))) if len(xy) > 1 else LEAST_ID_REACH


def _places_of(xy: Array) -> Array:
    """``sites_of``, but blind to the last digits of a transformation."""
    return sites_of(np.round(xy / SAME_PLACE))


def _numbered(labels: Array) -> Array:
    sortable = labels.astype(str) if labels.dtype == object else labels
    return np.unique(sortable, return_inverse=True)[1]


def _stacked(xy: Array, storey: Array | int) -> Array:
    """(n, 3): places that can be near each other only on one storey."""
    return np.column_stack([xy[:, :2], np.broadcast_to(storey * _STOREY, len(xy))])
