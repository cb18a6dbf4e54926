"""What closes every report: the doubtful sites, and the settings that repeat the run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.base.language import tr
from ..core.base.options import Choice, Option
from ..core.base.parsing.times import Times
from ..core.base.settings import Settings
from ..core.base.storage import SavedModel
from ..core.tables.options import Output, Spot
from ..core.tables.outputs import Annotated
from ..core.tables.table import Table
from .page import Report

MOST_SITES = 15


def doubtful_section(report: Report, residuals: Annotated, field: str) -> None:
    """The observations that the others contradict, the worst first."""
    columns = residuals.columns
    doubtful = np.flatnonzero(columns.get("suspicious", []))
    if not len(doubtful) or residuals.rows is None:
        return
    worst = doubtful[np.argsort(-np.abs(columns["z_score"][doubtful]))][:MOST_SITES]
    table = residuals.table
    rows = residuals.rows[worst]
    shown: dict[str, Any] = {tr("Row"): rows + 1}
    for name in dict.fromkeys([*table.leading_fields(2), field]):
        if name and table.has(name):
            values = table.values(name)
            shown[name] = [values[row] if name == field else str(values[row]) for row in rows]
    shown[tr("Predicted from the others")] = columns["pred"][worst]
    shown["z"] = columns["z_score"][worst]
    report.heading(tr("Doubtful observations"))
    report.paragraph(
        tr(
            "Observations that differ from their neighbours by more than chance allows: "
            "{count:,}. Check their values and places. They are all part of the model.",
            count=len(doubtful),
        )
    )
    report.table(list(shown), zip(*shown.values()))


def settings_section(report: Report, settings: Settings) -> None:
    """Every input, and each setting that is not at its default."""
    rows = [
        (str(option.label), name.upper(), _shown(option, getattr(settings, name)))
        for name, option in settings.options().items()
        if settings.is_set(name) and not isinstance(option, Output)
    ]
    report.heading(tr("To repeat this run"))
    report.paragraph(tr("All other settings were at their defaults."))
    report.table([tr("Setting"), tr("Name in scripts"), tr("Value")], rows)


def _shown(option: Option, value: Any) -> str:
    if isinstance(option, Choice) and isinstance(value, str):
        return f"{option.choices[value]} ({list(option.choices).index(value)})"
    if isinstance(value, Table):
        layer = tr("{layer} (features: {count:,})", layer=value.name, count=len(value))
        return f"{layer}; {tr('filter: {filter}', filter=value.filter)}" if value.filter else layer
    if isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    if isinstance(value, SavedModel):
        return tr("a model of {field}", field=value.field)
    if isinstance(value, Spot):
        return ", ".join(f"{each:.10g}" for each in np.ravel(value.xy))
    if isinstance(value, Mapping):
        return "; ".join(
            name if hasattr(each, "sample") else f"{name} = {each}" for name, each in value.items()
        )
    if isinstance(value, (Times, tuple)):
        return "; ".join(map(str, value.written if isinstance(value, Times) else value))
    if hasattr(value, "wkt"):
        return str(value.wkt.split('"')[1] if '"' in value.wkt else "")
    if isinstance(value, float):
        return f"{value:.10g}"
    return value.name if isinstance(value, Path) else str(value)
