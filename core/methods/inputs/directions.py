"""Which way each line may be travelled: by its direction field, and by OpenStreetMap's rules."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase, tr
from ...base.parsing.labels import to_labels
from ...base.parsing.roads import are_empty, imply_one_way, parse_directions, tag_values
from ...base.progress import Progress
from ...tables.options import Column
from ...tables.table import Table

# The fields that hold many of OpenStreetMap's tags, and those that hold one key's values.
TAG_LISTS = ("other_tags", "all_tags", "tags")
KEY_FIELDS = {"oneway": ("oneway",), "junction": ("junction",), "highway": ("highway", "fclass")}
_OF_OTHER_TAGS = (*TAG_LISTS, *KEY_FIELDS["junction"], *KEY_FIELDS["highway"])


def direction_column() -> Column:
    help_ = Phrase(
        "1, yes or F: only as drawn. -1 or T: only against that. 0, no, B or empty: both ways. For "
        "OpenStreetMap, choose oneway or other_tags: roundabouts and motorways without a value are "
        "then one-way."
    )
    return Column(Phrase("Direction field"), help_, "network")


def read_directions(table: Table, field: str, progress: Progress) -> Array:
    """1 for as drawn, −1 for against that, 0 for both ways, as all lines are without a field."""
    if not field:
        return np.zeros(len(table))
    labels = table.labels(field)
    if field.lower() in _OF_OTHER_TAGS:
        labels = _tag(table, "oneway")
    with table.blame(field):
        directions = parse_directions(labels, progress)
    is_one_way_road = imply_one_way(_tag(table, "junction"), "junction")
    is_one_way_road |= imply_one_way(_tag(table, "highway"), "highway")
    is_implied = is_one_way_road & are_empty(labels)
    directions[is_implied] = 1
    if is_implied.any():
        table.workspace.note(
            tr(
                "{count:,} roundabouts and motorways have no direction. They are one-way as drawn, "
                "as OpenStreetMap defines.",
                count=int(is_implied.sum()),
            )
        )
    if both_ways := int((is_one_way_road & (directions == 0)).sum()):
        table.workspace.note(
            tr(
                "{count:,} roundabouts and motorways are open both ways, as their direction says. "
                "Empty it for those that are one-way.",
                count=both_ways,
            )
        )
    return directions


def note_unused_directions(table: Table) -> None:
    """Where no direction field was chosen, name one that the lines have."""
    for field in filter(table.has, (*KEY_FIELDS["oneway"], *_OF_OTHER_TAGS)):
        text = tr(
            'All lines are open both ways. To obey one-way rules, choose "{field}" as the '
            "direction field.",
            field=field,
        )
        table.workspace.note(text)
        return


def warn_of_other_lines(table: Table) -> None:
    """An OpenStreetMap file holds railways, streams and fences among its roads."""
    if not table.has("highway") or not any(map(table.has, TAG_LISTS)):
        return
    count = int(are_empty(table.labels("highway")).sum())
    if 0 < count < len(table):
        text = tr(
            "{count:,} lines have no value, so they are no roads but railways, streams, fences or "
            'the like. Routes use them too. Filter the layer, such as by "highway" IS NOT NULL, '
            "and for cars leave out paths and footways.",
            count=count,
        )
        table.warn_about("highway", text)


def _tag(table: Table, key: str) -> Array:
    """From the key's own field, or else from a list of tags."""
    values = np.full(len(table), None, dtype=object)
    for field in filter(table.has, (*KEY_FIELDS[key], *TAG_LISTS)):
        labels = to_labels(table.values(field))
        own = tag_values(labels, key) if field in TAG_LISTS else labels
        values = np.where(are_empty(values), own, values)
    return values
