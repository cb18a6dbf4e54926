"""Putting the rows of a table at their sites, and saying what was matched."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.language import tr
from ...base.parsing.labels import is_missing, join_keys
from ...base.rows import successions
from ...covariance.sites import coincide, sites_of
from ...models.common.clock import periods_of
from ...models.common.model import Model
from ...models.common.places import Places
from ...models.common.same_site import (
    NO_ID,
    NO_SITE,
    RESURVEYED,
    Matches,
    Records,
    SiteRegister,
    link,
)
from ...tables.checks import named_rows
from ...tables.table import Table

# So many repeats of a place tell what sets places apart from the noise of one observation.
LEAST_REPEATS = 10
# Beside a covariate's standard deviation, a smaller change may come from shifted coordinates.
SLIGHT_CHANGE = 0.01


def has_repeats(xy: Array) -> bool:
    """Whether enough places repeat for a model without times to learn a level for each."""
    return bool(len(xy) - (sites_of(xy).max() + 1) >= LEAST_REPEATS)


def remembered_by(model: Model) -> SiteRegister | None:
    """The sites of a saved model, if it tells a site from the ground beside it."""
    if model.clock is not None:
        return model.maker.register or register_of(model.xy, model.times)
    has_levels = not model.maker.has_second_variable and has_repeats(model.xy)
    return register_of(model.xy, None) if has_levels or model.is_exact else None


def register_of(xy: Array, times: Array | None) -> SiteRegister:
    """For a model that has none: one without times, or from an early file."""
    records = Records(xy, np.zeros(len(xy)) if times is None else times, _no_ids(len(xy)))
    unknown_values = np.arange(len(xy))
    return SiteRegister.empty().adding(
        records, link(records, unknown_values, periods_of(records.times))
    )


def observations_at_sites(
    table: Table,
    rows: Array,
    places: Places,
    values: Array,
    field: str,
    known: SiteRegister | None,
    *,
    is_wide: bool,
) -> Places:
    """The places of these features, each at its site, with the register of the sites.

    ``field`` may hold ids, and ``known`` the sites of a model that the rows are added to.
    """
    if not len(rows):
        return places
    register = known or SiteRegister.empty()
    field = _id_field(table, field, register)
    records = Records(places.xy, places.extra["time"], _ids(table, field)[rows])
    site = np.full(len(rows), NO_SITE)
    if known is not None:
        matches = known.find(records)
        _report_matches(table, field, rows, matches)
        site = matches.site.copy()
    new = np.flatnonzero(site == NO_SITE)
    if len(new):
        # In a wide table each row is a site of its own, however near the next.
        periods = None if is_wide else periods_of(records.times[new])
        linked = link(records.take(new), values[new], periods)
        _report_links(table, field, rows[new], records.take(new), linked)
        site[new] = len(register.xy) + linked
    register = replace(register.adding(records, site), field=register.field or field)
    if known is None:
        register = replace(register, steady=_steady(places.covariates, records, site))
    return replace(places, xy=register.xy[site], register=register)


def targets_at_sites(
    table: Table, xy: Array, times: Array | None, field: str, register: SiteRegister
) -> Array:
    """The places (n, 2) of all features, with those that are sites where the model has them."""
    field = _id_field(table, field, register)
    times = np.zeros(len(xy)) if times is None else times
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(times))
    if not len(rows):
        return xy
    matches = register.find(Records(xy, times, _ids(table, field)).take(rows))
    _report_matches(table, field, rows, matches)
    is_site = matches.site != NO_SITE
    moved = xy.copy()
    moved[rows[is_site]] = register.xy[matches.site[is_site]]
    twins = rows[~is_site & coincide(matches.gaps)]
    moved[twins] = register.set_apart(xy[twins])
    return moved


def _id_field(table: Table, chosen: str, register: SiteRegister) -> str:
    if chosen or not register.field:
        return chosen
    if table.has(register.field):
        return register.field
    table.workspace.note(
        tr(
            'Layer "{layer}" has no field "{field}", so its sites are found by place. If another '
            "field holds their ids, choose it among the advanced parameters.",
            layer=table.name,
            field=register.field,
        )
    )
    return ""


def _ids(table: Table, field: str) -> Array:
    if not field:
        return _no_ids(len(table))
    return np.array([key or NO_ID for key in join_keys(table.labels(field))], dtype=object)


def _no_ids(count: int) -> Array:
    return np.full(count, NO_ID, dtype=object)


def _report_matches(table: Table, field: str, rows: Array, matches: Matches) -> None:
    def count(is_counted: Array) -> int:
        return len(np.unique(rows[is_counted]))

    is_site = matches.site != NO_SITE
    is_by_place = is_site & ~matches.is_by_id
    table.workspace.note(
        tr(
            'Layer "{layer}": {count:,} of {total:,} features were matched to observed sites: '
            "{by_id:,} by id, and {by_place:,} by place, at most {gap} m away.",
            layer=table.name,
            count=count(is_site),
            total=len(np.unique(rows)),
            by_id=count(matches.is_by_id),
            by_place=count(is_by_place),
            gap=_metres(matches.gaps[is_by_place]),
        )
    )
    is_beside = ~is_site & (matches.gaps <= RESURVEYED.metres)
    if is_beside.any():
        table.workspace.note(
            tr(
                'Layer "{layer}": {count:,} features within {gap:g} m of a site were taken as its '
                "neighbours: rows {rows}. If they are the sites themselves, give both layers the "
                "same ids and fit with a site id field.",
                layer=table.name,
                count=count(is_beside),
                gap=RESURVEYED.metres,
                rows=named_rows(table, np.unique(rows[is_beside])),
            )
        )
    _warn_of_moves(table, field, rows[matches.is_by_id], matches.gaps[matches.is_by_id])
    _warn_of_reuse(table, field, rows[matches.is_overruled])


def _report_links(table: Table, field: str, rows: Array, records: Records, site: Array) -> None:
    later, earlier = successions(site, records.times)
    gaps = np.hypot(*(records.xy[later] - records.xy[earlier]).T)
    if moved := len(np.unique(site[later[~coincide(gaps)]])):
        table.workspace.note(
            tr(
                'Layer "{layer}": the coordinates of {count:,} of {total:,} sites shift between '
                "times, by up to {gap} m. Each is taken as one site, at its last place.",
                layer=table.name,
                count=moved,
                total=int(site.max()) + 1,
                gap=_metres(gaps),
            )
        )
    if not field:
        return
    is_named = records.ids != NO_ID
    is_kept = is_named[later] & (records.ids[later] == records.ids[earlier])
    _warn_of_moves(table, field, rows[later[is_kept]], gaps[is_kept])
    number = np.unique(records.ids.astype(str), return_inverse=True)[1]
    later, earlier = successions(number, records.times)
    _warn_of_reuse(table, field, rows[later[is_named[later] & (site[later] != site[earlier])]])


def _warn_of_moves(table: Table, field: str, rows: Array, gaps: Array) -> None:
    far = np.unique(rows[gaps > RESURVEYED.metres])
    if len(far):
        text = tr(
            "{count:,} features lie up to {gap} m from where their id was seen before, and keep "
            "that site's history: rows {rows}. If they are other sites, give them new ids.",
            count=len(far),
            gap=_metres(gaps),
            rows=named_rows(table, far),
        )
        table.warn_about(field, text)


def _warn_of_reuse(table: Table, field: str, rows: Array) -> None:
    rows = np.unique(rows)
    if len(rows):
        text = tr(
            "{count:,} features have the id of a site elsewhere, so their places decided which "
            "sites they are: rows {rows}. Check their ids and coordinates.",
            count=len(rows),
            rows=named_rows(table, rows),
        )
        table.warn_about(field, text)


def _steady(covariates: Mapping[str, Array], records: Records, site: Array) -> tuple[str, ...]:
    """Those that change only with a site's coordinates, and then seldom or slightly."""
    later, earlier = successions(site, records.times)
    has_stayed = (records.xy[later] == records.xy[earlier]).all(axis=1)
    steady = []
    for name, column in covariates.items():
        is_known = ~(is_missing(column[later]) | is_missing(column[earlier]))
        has_changed = is_large = (column[later] != column[earlier]) & is_known
        if column.dtype != object:
            is_large = np.abs(column[later] - column[earlier]) > SLIGHT_CHANGE * np.nanstd(column)
        if not (has_changed & has_stayed).any() and 2 * is_large.sum() < len(later):
            steady.append(name)
    return tuple(steady)


def _metres(gaps: Array) -> str:
    return f"{round(float(gaps.max(initial=0)), 2):,g}"
