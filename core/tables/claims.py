"""What a run reads and writes, so that no output replaces an input or another output."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.options import Option
from ..base.staging import parts_of
from .options import File, ModelFile


class Store(NamedTuple):
    """A file or a database, or one table in it, by names that do not depend on the spelling."""

    container: str
    table: str = ""

    def overlaps(self, other: Store) -> bool:
        is_whole = not self.table or not other.table
        return self.container == other.container and (is_whole or self.table == other.table)


def file_stores(path: Path) -> list[Store]:
    """The file, and those that its format keeps beside it."""
    return [Store(file_identity(file)) for file in (path, *parts_of(path))]


def file_identity(path: Path) -> str:
    """The same for every name of one file: relative, linked, on a mapped drive, in other case."""
    with suppress(OSError, ValueError):
        status = path.stat()
        # Some network drives number no files.
        if status.st_ino:
            return f"{status.st_dev}:{status.st_ino}"
    with suppress(OSError, ValueError):
        path = Path(os.path.realpath(path))
    return str(path).casefold() if sys.platform in ("win32", "darwin") else str(path)


class Claims:
    """Name the inputs first."""

    def __init__(self) -> None:
        self._claims: list[tuple[Store, Option]] = []

    def read(self, option: Option, stores: Iterable[Store]) -> None:
        self._claims += [(store, option) for store in stores]

    def read_file(self, option: File, path: Path) -> None:
        for file in option.files_read(path):
            self.read(option, file_stores(file))

    def write(self, option: Option, stores: list[Store], title: object) -> None:
        """Refuse the output, whose place has this title, if the run uses that place already."""
        for taken, other in self._claims:
            # An updated model holds all that the old one did, so it may take its place.
            is_update = isinstance(other, ModelFile) and option.name == "output_model"
            if any(map(taken.overlaps, stores)) and not is_update:
                raise NetKrigError(
                    tr(
                        '"{label}" would overwrite {place}, which is also "{other}". '
                        "Choose another name.",
                        label=option.label,
                        place=title,
                        other=other.label,
                    )
                )
        self.read(option, stores)
