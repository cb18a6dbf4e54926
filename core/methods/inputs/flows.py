"""Observed flows between zones, as a list of pairs or as a matrix."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.parsing.ends import (
    DESTINATION,
    ORIGIN,
    end_named,
    find_end_ids,
    is_flow_name,
    is_measure_name,
    is_period_name,
)
from ...base.parsing.labels import match_keys
from ...base.parsing.numbers import holds_numbers, parse_numbers
from ...base.rows import row_numbers, rows_by_group
from ...base.settings import Settings
from ...models.trips.gravity import ObservedFlows, Zones
from ...tables.options import Column, Layer
from ...tables.table import Table
from .flow_matrix import MAX_CELLS, FlowMatrix

# Flows add up to the totals if they miss them, zone by zone, by at most this share in all.
TOLERANCE = 0.005
# What they lack must also be at most this share of what the missing pairs would usually carry.
NEARLY_NONE = 0.1
# Counts scatter, so only flows beyond this many times the totals contradict them.
TOO_MANY = 1.1
YEARS = (1900, 2100)


def _observed_field(label: Words) -> Column:
    help_ = Phrase("Empty: found by name and content. The log says which.")
    return Column(label, help_, "observed", advanced=True)


class ObservedSettings(Settings):
    observed: Table | None = Layer(
        Phrase("Observed flows"),
        Phrase(
            "A row for each observed pair, or a matrix, in the unit of the totals. Other pairs are "
            "unknown, or zero if these add up to the totals."
        ),
        "tables",
    )
    observed_origin: str = _observed_field(Phrase("Origin field of the observed flows"))
    observed_destination: str = _observed_field(Phrase("Destination field of the observed flows"))
    observed_flow: str = _observed_field(Phrase("Flow field of the observed flows"))


class Totals(NamedTuple):
    """The ids (n,) of the zones, and the trips that leave and reach each, as they were given."""

    ids: Array
    productions: Array
    attractions: Array

    def at(self, end: int) -> Array:
        return self.productions if end == ORIGIN else self.attractions

    def sums(self, listed: ObservedFlows, end: int) -> Array:
        """The listed flows (n,) from each zone, or to each. A zone of −1 is outside the study."""
        zones = listed.origins if end == ORIGIN else listed.destinations
        return np.bincount(zones + 1, np.nan_to_num(listed.flows), len(self.ids) + 1)[1:]

    def are_met_by(self, listed: ObservedFlows) -> bool:
        """At either end, with or without the trips within zones and those that leave the study."""
        return any(
            _is_close(self.sums(part, end), self.at(end))
            for part in _readings(listed)
            for end in (ORIGIN, DESTINATION)
        )

    def are_exceeded_by(self, listed: ObservedFlows) -> bool:
        between = _readings(listed)[0]
        return bool(np.nansum(between.flows) > TOO_MANY * self.productions.sum())


def read_observed(settings: ObservedSettings, totals: Totals, zones: Zones) -> ObservedFlows | None:
    """The flows of the pairs that trips may take. Rows for the same pair are added up."""
    table = settings.observed
    if table is None:
        return None
    ids = totals.ids.astype(str)
    chosen = settings.observed_origin, settings.observed_destination
    matrix = None
    if not (settings.observed_flow or all(chosen)):
        matrix = FlowMatrix.find(table, ids, "".join(chosen))
    if matrix is None:
        field, listed = _read_list(table, chosen, settings.observed_flow, totals)
    else:
        field = matrix.label_field
        listed = _read_matrix(matrix, chosen, totals)
    inside = listed.take(np.flatnonzero((listed.origins >= 0) & (listed.destinations >= 0)))
    inside = inside.take(np.flatnonzero(inside.of(zones.is_open)))
    if not inside.flows.any() or (inside.flows < 0).any():
        raise table.refusal(field, tr("Observed flows cannot be negative, or all zero."))
    numbers = inside.origins.astype(np.int64) * len(ids) + inside.destinations
    pairs, which = np.unique(numbers, return_inverse=True)
    observed = ObservedFlows(pairs // len(ids), pairs % len(ids), np.bincount(which, inside.flows))
    if len(pairs) < len(numbers):
        text = tr("Rows for the same pair were added up, into {count:,} pairs.", count=len(pairs))
        table.workspace.note(table.about_layer(text))
    _warn_of_misfits(table, listed, totals, zones)
    return _with_zeros(table, observed, listed, totals, zones)


def _read_matrix(matrix: FlowMatrix, chosen: tuple[str, str], totals: Totals) -> ObservedFlows:
    """Origins are in rows, unless the user, the totals or else the corner's name say otherwise."""
    cells = matrix.cells()
    rows, columns = np.nonzero(np.isfinite(cells))
    listed = ObservedFlows(matrix.rows[rows], matrix.columns[columns], cells[rows, columns])
    turned = _turned(listed)
    if any(chosen):
        is_turned = bool(chosen[DESTINATION])
    elif totals.are_met_by(listed) != totals.are_met_by(turned):
        is_turned = totals.are_met_by(turned)
    else:
        is_turned = end_named(matrix.label_field) == DESTINATION
    if is_turned:
        text = tr("It was read as a matrix, with destinations in rows and origins in columns.")
    else:
        text = tr("It was read as a matrix, with origins in rows and destinations in columns.")
    matrix.table.workspace.note(matrix.table.about_layer(text))
    matrix.say_what_was_left_out()
    return turned if is_turned else listed


def _read_list(
    table: Table, chosen: tuple[str, str], flow_field: str, totals: Totals
) -> tuple[str, ObservedFlows]:
    """The field of the flows, and each row that has one."""
    ids = totals.ids.astype(str)
    names = [name for name in table.field_names if name != flow_field]
    ends = find_end_ids(names, table.values, ids, chosen)
    if ends is None:
        text = tr(
            'No two fields hold ids of the zones, such as "{example}", and the columns are not '
            "named after zones either. Check the id field of the zones, or choose the fields "
            "(OBSERVED_ORIGIN, OBSERVED_DESTINATION).",
            example=ids[0],
        )
        raise NetKrigError(table.about_layer(text))
    origins, destinations = (
        match_keys(table.labels(field), ids, table.name, table.workspace.warn) for field in ends
    )
    listed = ObservedFlows(origins, destinations, np.ones(len(table)))
    taken = {table.position_of(field) for field in ends}
    others = [name for name in names if table.position_of(name) not in taken]
    flow_field = flow_field or _find_flow(table, others, listed, totals)
    if flow_field:
        listed = listed._replace(flows=table.numbers(flow_field, "events"))
    if not any(chosen) and not totals.are_met_by(listed) and totals.are_met_by(_turned(listed)):
        text = tr(
            "The flows add up to the totals only the other way round. Check which fields are the "
            "origin and the destination, and which totals are produced and attracted."
        )
        table.workspace.warn(table.about_layer(text))
    naming = {"origin": ends[ORIGIN], "destination": ends[DESTINATION], "flow": flow_field}
    if flow_field:
        text = tr('Flows go from "{origin}" to "{destination}", and are in "{flow}".', **naming)
        table.workspace.note(table.about_layer(text))
    else:
        text = tr('Each row was counted as one trip from "{origin}" to "{destination}".', **naming)
        table.workspace.warn(table.about_layer(text))
    rows = table.usable(None, {flow_field: listed.flows})
    for field in others:
        if field != flow_field and _holds_periods(table, field):
            rows = _of_one_period(table, field, listed, rows, totals)
    return flow_field, listed.take(rows)


def _find_flow(table: Table, names: list[str], pairs: ObservedFlows, totals: Totals) -> str:
    """By the totals, else by name, else by position. Empty if each row is one trip."""
    if usual := [name for name in names if name.lower() == "flow"]:
        return usual[0]
    columns = _possible_flows(table, names)
    adding_up = [
        n for n, flows in columns.items() if totals.are_met_by(pairs._replace(flows=flows))
    ]
    do_pairs_repeat = _do_pairs_repeat(pairs)
    if do_pairs_repeat and not adding_up and (not columns or totals.are_met_by(pairs)):
        return ""
    likely = adding_up or list(columns)
    likely = [name for name in likely if is_flow_name(name)] or likely
    # Such as the jobs at the destination.
    likely = [name for name in likely if end_named(name) is None] or likely
    if len(likely) == 1 or adding_up:
        return likely[0]
    if not likely:
        text = tr("No field looks like a number of trips. Choose it (OBSERVED_FLOW).")
        raise NetKrigError(table.about_layer(text))
    text = tr("The flows could be in {names}. Choose one (OBSERVED_FLOW).", names=", ".join(likely))
    third = table.leading_fields(3)[2]
    if third not in likely:
        raise NetKrigError(table.about_layer(text))
    table.workspace.warn(table.about_layer(text))
    return third


def _possible_flows(table: Table, names: list[str]) -> dict[str, Array]:
    """The columns of numbers that are no periods, keys or costs."""
    columns = {}
    for name in names:
        if is_measure_name(name) or _holds_periods(table, name) or not any(table.values(name)):
            continue
        values = table.values(name)
        if is_flow_name(name) and holds_numbers(values):
            columns[name] = table.numbers(name, "events")
        elif holds_numbers(values):
            with suppress(NetKrigError):
                columns[name] = parse_numbers(values, counted="events")
    return columns


def _holds_periods(table: Table, field: str) -> bool:
    if is_period_name(field) or is_flow_name(field):
        return is_period_name(field)
    distinct = set(table.labels(field)) - {None}
    are_years = all(text.isdecimal() and YEARS[0] <= int(text) <= YEARS[1] for text in distinct)
    return are_years and 0 < 2 * len(distinct) <= len(table)


def _of_one_period(
    table: Table, field: str, listed: ObservedFlows, rows: Array, totals: Totals
) -> Array:
    """The rows to use, where a pair may have one for each year or the like."""
    every = listed.take(rows)
    labels = table.labels(field)[rows].astype(str)
    periods, which = np.unique(labels, return_inverse=True)
    if len(periods) < 2 or not _do_pairs_repeat(every) or totals.are_met_by(every):
        return rows
    meeting = [part for part in rows_by_group(which) if totals.are_met_by(every.take(part))]
    if meeting:
        text = tr(
            "Only the rows of {period} were used, as they add up to the totals.",
            period=labels[meeting[-1][0]],
        )
        table.warn_about(field, text)
        return rows[meeting[-1]]
    text = tr(
        "Pairs have a row for each of {count:,} periods. Unless the totals are of all these "
        "together, filter the layer to one.",
        count=len(periods),
    )
    if totals.are_exceeded_by(every):
        raise table.refusal(field, text)
    table.warn_about(field, text)
    return rows


def _warn_of_misfits(table: Table, listed: ObservedFlows, totals: Totals, zones: Zones) -> None:
    between, inside, _ = _readings(listed)
    if totals.are_exceeded_by(listed):
        text = tr(
            "The flows add up to {flows:,.0f}, and the totals to only {totals:,.0f}. Check their "
            "units, and look for rows that sum up others.",
            flows=between.flows.sum(),
            totals=totals.productions.sum(),
        )
        table.workspace.warn(table.about_layer(text))
    is_closed = not zones.is_open.diagonal().any()
    if is_closed and totals.are_met_by(inside) and not totals.are_met_by(between):
        text = tr(
            "The totals include the trips within zones, which were shared out among other zones. "
            "To keep them, allow trips within a zone (INTRAZONAL)."
        )
        table.workspace.warn(table.about_layer(text))


def _with_zeros(
    table: Table, observed: ObservedFlows, listed: ObservedFlows, totals: Totals, zones: Zones
) -> ObservedFlows:
    """Where the flows of all zones, or of all that are listed, leave no trips for other pairs."""
    for part in _readings(listed):
        for end in (ORIGIN, DESTINATION):
            sums = totals.sums(part, end)
            for is_covered in (np.ones(len(sums), dtype=bool), sums > 0):
                pairs = int(zones.is_open.sum(axis=1 - end)[is_covered].sum())
                missing = pairs - int(is_covered[observed[end]].sum())
                wanted = totals.at(end)[is_covered]
                if not missing or not _is_close(sums[is_covered], wanted):
                    continue
                lacking = wanted.sum() - sums[is_covered].sum()
                is_too_large = pairs > MAX_CELLS and not is_covered.all()
                if lacking <= NEARLY_NONE * wanted.sum() * missing / pairs and not is_too_large:
                    return _filled(table, observed, zones, end, is_covered, missing)
    if unknown := int(zones.is_open.sum()) - len(observed.flows):
        text = tr("The {count:,} pairs without a flow count as unknown.", count=unknown)
        table.workspace.note(table.about_layer(text))
    return observed


def _filled(
    table: Table, observed: ObservedFlows, zones: Zones, end: int, is_covered: Array, missing: int
) -> ObservedFlows:
    text = tr(
        "The flows add up to the totals of {zones:,} zones, so their {count:,} missing pairs count "
        "as zero.",
        zones=int(is_covered.sum()),
        count=missing,
    )
    table.workspace.note(table.about_layer(text))
    if is_covered.all():
        return observed._replace(is_whole=True)
    is_known = zones.is_open & (is_covered[:, None] if end == ORIGIN else is_covered)
    is_known[observed.origins, observed.destinations] = True
    return observed.at(*np.nonzero(is_known))


def _readings(listed: ObservedFlows) -> list[ObservedFlows]:
    """What totals may count: trips between zones, also those within one, also those outside."""
    is_inside = (listed.origins >= 0) & (listed.destinations >= 0)
    is_between = is_inside & (listed.origins != listed.destinations)
    return [listed.take(is_between), listed.take(is_inside), listed]


def _turned(listed: ObservedFlows) -> ObservedFlows:
    return ObservedFlows(listed.destinations, listed.origins, listed.flows)


def _is_close(sums: Array, totals: Array) -> bool:
    return bool(totals.any() and np.abs(sums - totals).sum() <= TOLERANCE * totals.sum())


def _do_pairs_repeat(listed: ObservedFlows) -> bool:
    inside = _readings(listed)[1]
    count = len(inside.flows)
    return count > 1 and row_numbers([inside.origins, inside.destinations]).max() + 1 < count
