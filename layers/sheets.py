"""A CSV file as NetKrig reads it, beside what QGIS made of it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.parsing.margins import Row
from ..core.base.parsing.tables import parse_table
from ..core.base.progress import Progress


@dataclass(frozen=True)
class Sheet:
    """The header and the data, and the other rows by their kind."""

    file_name: str
    names: list[str]
    rows: list[list[str]]
    left_out: dict[str, list[Row]]

    @classmethod
    def of(cls, path: Path, text: str) -> Sheet:
        left_out: dict[str, list[Row]] = {}
        try:
            names, rows = parse_table(text, left_out.__setitem__)
        except NetKrigError as error:
            raise NetKrigError(tr("File {name}: {text}", name=path.name, text=error)) from None
        return cls(path.name, names, rows, {kind: some for kind, some in left_out.items() if some})

    @property
    def not_data(self) -> list[list[str]]:
        """The cells of the rows that were left out."""
        return [row.cells for rows in self.left_out.values() for row in rows]

    def has_header(self, shown: list[str]) -> bool:
        """Whether QGIS's fields are these columns, whatever it made of letters outside ASCII."""
        if "titles" in self.left_out or len(shown) < len(self.names):
            return False
        return all(map(_is_same_name, self.names, shown))

    def say_what_was_left_out(self, progress: Progress) -> None:
        """Only totals draw a warning, as they alone could have been data."""
        for kind, rows in self.left_out.items():
            values = {
                "name": self.file_name,
                "count": len(rows),
                "line": rows[0].line,
                "text": ", ".join(rows[0].filled)[:60],
            }
            if kind == "totals":
                progress.warn(
                    tr(
                        "File {name}: {count:,} rows of totals were left out, from line {line}: "
                        '"{text}".',
                        **values,
                    )
                )
            else:
                progress.info(
                    tr(
                        "File {name}: {count:,} rows of titles, units or notes were left out, from "
                        'line {line}: "{text}".',
                        **values,
                    )
                )


def _is_same_name(name: str, shown: str) -> bool:
    if not name.isascii():
        return not shown.isascii()
    return _stem(name) == _stem(shown)


def _stem(name: str) -> str:
    """Without the number that a repeated name gets, in which the two readers differ."""
    return re.sub("[^0-9A-Za-z]", "", name).rstrip("0123456789")
