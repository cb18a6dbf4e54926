"""What every kind of database does for a run."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from ...core.base.progress import Progress
from ...core.tables.claims import Store
from ..writing import Rows


class Address(NamedTuple):
    """A table, by the name of QGIS's provider and a ``QgsDataSourceUri``."""

    provider: str
    uri: Any

    @property
    def table(self) -> str:
        return str(self.uri.table())


class Database(Protocol):
    """Tables are staged aside, and then replace the old ones together. Failures are ``OSError``."""

    def title(self, address: Address) -> str:
        """The table for a message, without any password."""

    def stores(self, address: Address) -> list[Store]:
        """What writing the table would replace."""

    def check(self, address: Address, *, has_geometry: bool) -> None:
        """Fail now if the table cannot be made, or the old one not replaced. Nothing changes."""

    def stage(self, address: Address, rows: Rows, progress: Progress) -> str:
        """Write and count the rows aside. Return the text by which Processing will open them."""

    def commit(self) -> None:
        """Put the staged tables in place."""

    def discard(self) -> None:
        """Remove what is still staged, as far as the database lets us."""


def quoted(*names: str) -> str:
    """As SQL writes a table in its schema."""
    return ".".join('"' + name.replace('"', '""') + '"' for name in names if name)
