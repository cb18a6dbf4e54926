"""The second variable of cokriging."""

from __future__ import annotations

import numpy as np

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Flag
from ...base.settings import Settings, Several
from ...models.common.transforms import Logarithm
from ...models.kriging.cokriging import SecondVariable
from ...tables.options import Column, Layer
from ...tables.table import Table
from .observations import Observations


class SecondVariableSettings(Settings):
    co_field: str = Column(
        Phrase("Second variable"),
        Phrase("Cokriging: a related value, which helps most where the first one is empty."),
        "input",
        advanced=True,
    )
    co_input: Table | None = Layer(
        Phrase("Or: a layer of the second variable"),
        Phrase("Measured at other places."),
        "geometries",
        advanced=True,
    )
    co_input_field: str = Column(
        Phrase("Field of the second variable's layer"),
        Phrase("The second variable in that layer."),
        "co_input",
        advanced=True,
        needs=(),
    )
    co_log: bool = Flag(
        Phrase("Take the log of the second variable"),
        Phrase("For positive, skewed values."),
        advanced=True,
        needs=["co_field", "co_input_field"],
    )
    _coregion = Several(lambda: SecondVariable.fixable)


def read_second_variable(
    settings: SecondVariableSettings, first: Observations
) -> SecondVariable | None:
    """From its own layer, or else from that of the first variable."""
    field = settings.co_input_field or settings.co_field
    if settings.co_input is not None and not field:
        raise NetKrigError(tr("Choose the field of the second variable."))
    if not field:
        return None
    table = first.table if settings.co_input is None else settings.co_input
    if settings.co_field not in ("", field):
        reason = tr('The second variable is "{field}".', field=field)
        settings.warn_unused(["co_field"], reason, table.workspace.warn)
    xy = table.points()
    values = table.numbers(field)
    partners = np.full(len(table), -1)
    if table is first.table:
        partners[first.rows] = np.arange(len(first.rows))
    rows = table.usable(xy, {field: values})
    with table.blame(field):
        values = Logarithm().forward(values[rows]) if settings.co_log else values[rows]
    return SecondVariable(xy[rows], values, partners[rows])
