"""Files that are written aside, and put in place together once all has succeeded."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from .errors import NetKrigError
from .language import tr

# Files that describe an older version of an output and would mislead a reader of the new one.
STALE_ENDINGS = ("-wal", "-shm", ".aux.xml", ".ovr")
STALE_SHAPEFILE_PARTS = (".qix", ".sbn", ".sbx", ".prj")


class Staging:
    """A context manager. Whatever is not committed inside it is removed."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, *_: object) -> None:
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)

    def path_for(self, destination: str | Path) -> Path:
        """Where to write the file meanwhile. Files written beside it go along."""
        path = Path(destination).absolute()
        if path not in self._staged:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._staged[path] = Path(tempfile.mkdtemp(".part", ".", path.parent)) / path.name
        return self._staged[path]

    def commit(self) -> None:
        """Put every file in place."""
        for destination, staged in self._staged.items():
            _move_into_place(staged, destination)


def require_writable(path: Path, label: object) -> None:
    """Refuse an output, by its label, if no file can be made at its path."""
    if not _can_write(path.absolute()):
        raise NetKrigError(
            tr(
                '"{label}" cannot be written to {path}. Choose a file in a folder that '
                "you may write to.",
                label=label,
                path=path,
            )
        )


def _can_write(path: Path) -> bool:
    folder = next(parent for parent in path.parents if parent.exists())
    return not path.is_dir() and folder.is_dir() and os.access(folder, os.W_OK)


def _move_into_place(staged: Path, destination: Path) -> None:
    stale = [destination.with_name(destination.name + ending) for ending in STALE_ENDINGS]
    if destination.suffix.lower() == ".shp":
        stale += [destination.with_suffix(suffix) for suffix in STALE_SHAPEFILE_PARTS]
    os.replace(staged, destination)
    for path in stale:
        path.unlink(missing_ok=True)
    for companion in staged.parent.iterdir():
        os.replace(companion, destination.parent / companion.name)
