"""Tables in PostgreSQL, which can say what an input reads and replace tables in a transaction."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from ...core.base.language import tr
from ...core.tables.claims import Store
from .database import Address, quoted
from .server import Server, Staged, waiting_name, waiting_stem

# Another user's long query must not hold a run without end.
WAIT_FOR_LOCKS = "SET LOCAL lock_timeout = '20s'"
# An error of our own, which takes a trial back.
TRIAL_ENDS = "NK000"


class PostGis(Server):
    NAME_BYTES = 63
    RESERVED = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")

    def stores(self, address: Address) -> list[Store]:
        """The table with its partitions. Of a view or a query, all that it reads."""
        is_query = address.table.startswith("(")
        source = address.table if is_query else quoted(self._schema(address), address.table)
        tables = set() if is_query else {source}
        if is_query or self._sql(f"SELECT 1 WHERE to_regclass({_literal(source)}) IS NOT NULL"):
            query = f"SELECT * FROM {source} AS source"  # nosec B608
            ((plan,),) = self._sql(f"EXPLAIN (VERBOSE, FORMAT JSON) {query}")
            tables.update(_relations(json.loads(plan) if isinstance(plan, str) else plan))
        return [Store(self._identity, table) for table in tables]

    def check(self, address: Address, *, has_geometry: bool) -> None:
        """A block does it all and takes it back. A failed BEGIN would spoil QGIS's connection."""
        schema = self._schema(address)
        column = "geom geometry" if has_geometry else ""
        steps = [
            WAIT_FOR_LOCKS,
            f"CREATE TABLE {quoted(schema, waiting_name(address.table))} ({column})",
            f"DROP TABLE IF EXISTS {quoted(schema, address.table)}",
            f"RAISE SQLSTATE '{TRIAL_ENDS}'",
        ]
        block = f"BEGIN {'; '.join(steps)}; EXCEPTION WHEN SQLSTATE '{TRIAL_ENDS}' THEN NULL; END"
        self._sql(f"DO {_literal(block)}")

    def commit(self) -> None:
        """Statements that are sent together are one transaction."""
        steps = [WAIT_FOR_LOCKS]
        for schema, name, table in self._staged:
            steps.append(f"DROP TABLE IF EXISTS {quoted(schema, table)}")
            steps.append(f"ALTER TABLE {quoted(schema, name)} RENAME TO {quoted(table)}")
        self._sql("; ".join(steps))
        arrived = self._staged
        self._staged = []
        with suppress(OSError):
            for staged in arrived:
                self._drop_leftovers(staged)

    def _drop_leftovers(self, staged: Staged) -> None:
        """Rows for the same table that a lost connection left waiting."""
        stem = _literal(waiting_stem(staged.table))
        leftovers = self._sql(
            "SELECT tablename::text FROM pg_tables "  # nosec B608
            f"WHERE schemaname = {_literal(staged.schema)} AND strpos(tablename, {stem}) = 1"
        )
        for (name,) in leftovers:
            self._sql(f"{WAIT_FOR_LOCKS}; DROP TABLE {quoted(staged.schema, name)}")

    def _schema(self, address: Address) -> str:
        """That of the table, or else the one in which a new table would be made."""
        if address.uri.schema():
            return str(address.uri.schema())
        found = _literal(quoted(address.table))
        ((schema,),) = self._sql(
            "SELECT coalesce((SELECT nspname FROM pg_class JOIN pg_namespace AS n "  # nosec B608
            f"ON n.oid = relnamespace WHERE pg_class.oid = to_regclass({found})), "
            "current_schema(), 'public')::text"
        )
        return str(schema)

    @cached_property
    def _identity(self) -> str:
        """The same by socket, host, service or tunnel."""
        started = "extract(epoch FROM pg_postmaster_start_time())"
        ((identity,),) = self._sql(f"SELECT {started}::text || ':' || current_database()")
        return f"postgres:{identity}"

    def _cause(self, error: Exception) -> str:
        """The server's own words, without the statement that QGIS puts before them."""
        text = super()._cause(error)
        if text.startswith("Connection failed"):
            return tr("the server does not answer, or refuses the login")
        words = re.search(
            r"(?:ERROR|FATAL): +(.*?)(?:\n(?:HINT|CONTEXT|LINE|QUERY)|\Z)", text, re.S
        )
        return " ".join((words[1] if words else text).split())


def _relations(plan: Any) -> Iterator[str]:
    if isinstance(plan, dict):
        if "Relation Name" in plan:
            yield quoted(plan["Schema"], plan["Relation Name"])
        plan = list(plan.values())
    if isinstance(plan, list):
        for part in plan:
            yield from _relations(part)


def _literal(text: str) -> str:
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'"
