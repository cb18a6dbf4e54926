"""What the individuals of a scan carry: values, categories or survival times."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase, tr
from ...base.parsing.numbers import holds_numbers
from ...base.settings import Settings
from ...scan.kinds import EXPONENTIAL, NORMAL, OF_CATEGORIES, OF_MARKS
from ...tables.checks import without_codes
from ...tables.options import Column
from ...tables.table import Table


class MarkSettings(Settings):
    value_field: str = Column(
        Phrase("Value field"),
        Phrase(
            "To scan values, categories or survival times rather than counts: a price change, "
            "say, or the z_score of a kriging model's validation residuals."
        ),
        "input",
    )
    weight_field: str = Column(
        Phrase("Weight field"),
        Phrase("For the normal model: one over each value's variance, or the size of its sample."),
        "input",
        advanced=True,
        needs=["value_field"],
    )
    censored_field: str = Column(
        Phrase("Censoring field"),
        Phrase("For survival times: 1 where the event had not yet happened, 0 where it had."),
        "input",
        advanced=True,
        needs=["value_field"],
    )


def read_marks(settings: MarkSettings, table: Table, model: str) -> tuple[dict[str, Any], Array]:
    """The columns that the model uses, by their names in ``Records``; and which rows have all."""
    field = settings.value_field
    reason = tr("The probability model does not use it.")
    warn = table.workspace.warn
    if not field or model not in (*OF_MARKS, "automatic"):
        settings.warn_unused(["value_field"], reason, warn)
        return {}, np.ones(len(table), dtype=bool)
    if model == "automatic" and settings.censored_field:
        model = EXPONENTIAL
    are_labels = model in OF_CATEGORIES
    if model == "automatic":
        are_labels = not holds_numbers(table.values(field))
    fields = {"values": field}
    if model in (NORMAL, "automatic") and not are_labels:
        fields["weights"] = settings.weight_field
    else:
        settings.warn_unused(["weight_field"], reason, warn)
    if model == EXPONENTIAL:
        fields["censored"] = settings.censored_field
    else:
        settings.warn_unused(["censored_field"], reason, warn)
    read = table.labels if are_labels else table.numbers
    columns = {name: read(each) for name, each in fields.items() if each}
    columns["values"] = without_codes(table, field, columns["values"])
    rows = table.usable(None, {fields[name]: column for name, column in columns.items()})
    return columns, np.isin(np.arange(len(table)), rows)
