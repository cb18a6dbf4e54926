"""Keeping text from being computed when a spreadsheet opens an output."""

from __future__ import annotations

import re
from typing import Any

from ..core.base.language import tr
from ..core.base.parsing.numbers import is_number
from ..core.base.progress import Progress

# How a formula begins, by GDAL's driver. XLSX marks every text as text, and ODS all but this.
FORMULAS = {
    "CSV": re.compile(r"[\t\r]|\s*(?:[=@＝＠]|[+＋－-]+[^+＋－-])"),
    "ODS": re.compile("of:="),
}


class FormulaGuard:
    """Puts an apostrophe before text that looks like a formula, and counts those."""

    def __init__(self, driver: str) -> None:
        self._start = FORMULAS[driver]
        self._count = 0
        self._example = ""

    def __call__(self, value: Any) -> Any:
        if not isinstance(value, str) or not self._start.match(value) or is_number(value):
            return value
        self._count += 1
        self._example = self._example or value
        return f"'{value}"

    def report(self, file_name: str, progress: Progress) -> None:
        if self._count:
            progress.warn(
                tr(
                    'File {name}: {count:,} texts such as "{value}" got an apostrophe before them, '
                    "so that a spreadsheet keeps them as text and computes no formula.",
                    name=file_name,
                    count=self._count,
                    value=self._example[:60],
                )
            )
