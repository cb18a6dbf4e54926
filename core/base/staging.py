"""Files that are written aside, and put in place together once all has succeeded.

``tempfile`` and ``os.access`` are avoided. On Windows the first retries a denied folder without
end and makes files that only their owner can read, and the second ignores access control lists.
"""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from contextlib import suppress
from pathlib import Path
from typing import Callable

from .errors import NetKrigError
from .language import tr

# Files that describe an older version of an output and would mislead a reader of the new one.
STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
STALE_PARTS = {".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj")}
# The other files that GDAL writes for a format.
PARTS = {
    ".shp": (".shx", ".dbf", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd",),
}
DATABASE_ENDINGS = (".gpkg", ".sqlite", "-wal", "-shm", "-journal")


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
            self._staged[path] = _new_folder(path.parent) / path.name
        return self._staged[path]

    def commit(self, last_step: Callable[[], None] | None = None) -> None:
        """Put every file in place. If that or a last step fails, all old files are as they were."""
        arriving = {
            destination.with_name(file.name): file
            for destination, staged in self._staged.items()
            for file in sorted(staged.parent.iterdir())
        }
        stale = [path for destination in self._staged for path in _stale_files(destination)]
        old = [path for path in dict.fromkeys([*stale, *arriving]) if os.path.lexists(path)]
        for path in old:
            _try_replacing(path)
        # If nothing can fail after the last move, that one replaces its old file in a single step.
        last = None if last_step else next(reversed(arriving), None)
        mark = secrets.token_hex(4)
        aside = {path: path.with_name(f"{path.name}.{mark}.old") for path in old if path != last}
        _move_all([*aside.items(), *((file, path) for path, file in arriving.items())], last_step)
        for path in aside.values():
            with suppress(OSError):
                path.unlink()


def require_writable(path: Path, label: object) -> None:
    """Refuse an output, by its label, unless its files can be made and any old ones replaced."""
    path = path.absolute()
    try:
        try_creating(path)
    except (OSError, ValueError):
        raise NetKrigError(
            tr(
                '"{label}" cannot be written to {path}. Choose a file in a folder that '
                "you may write to.",
                label=label,
                path=path,
            )
        ) from None
    for file in filter(os.path.exists, [path, *parts_of(path), *_stale_files(path)]):
        try:
            _try_replacing(file)
        except OSError:
            raise NetKrigError(
                tr(
                    '"{label}" cannot replace {path}, which is in use or read-only. Remove its '
                    "layer from QGIS and close it in other programs, or choose another name.",
                    label=label,
                    path=file,
                )
            ) from None


def parts_of(path: Path) -> list[Path]:
    """The other files that a dataset of this format cannot do without."""
    endings = PARTS.get(path.suffix.lower(), ())
    return [path.with_suffix(each.upper() if path.suffix.isupper() else each) for each in endings]


def _new_folder(parent: Path) -> Path:
    """A folder with the usual permissions, which the files made in it inherit on Windows."""
    folder = parent / f".{secrets.token_hex(4)}.part"
    folder.mkdir()
    return folder


def _stale_files(path: Path) -> list[Path]:
    parts = map(path.with_suffix, STALE_PARTS.get(path.suffix.lower(), ()))
    return [*(path.with_name(path.name + ending) for ending in STALE_ENDINGS), *parts]


def try_creating(path: Path) -> None:
    """Make and remove a file of this name, below the nearest folder that exists."""
    if path.is_dir():
        raise IsADirectoryError(path)
    existing = next((parent for parent in path.parents if parent.exists()), path.parent)
    folder = _new_folder(existing)
    try:
        (folder / path.name).write_bytes(b"")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _try_replacing(path: Path) -> None:
    """Raise ``OSError`` if an existing file is protected or in use. Nothing changes."""
    if not path.exists():  # A link to nowhere.
        return
    if path.is_dir() or not path.stat().st_mode & stat.S_IWUSR:
        raise PermissionError(tr("{path} is read-only, or a folder", path=path))
    # Outside Windows, closing a database would cancel the locks that QGIS holds on it.
    if os.name == "nt" or not path.name.lower().endswith(DATABASE_ENDINGS):
        path.open("r+b").close()
    # Windows lets nobody rename a file that is open, even to its own name.
    with suppress(FileExistsError):
        os.rename(path, path)


def _move_all(moves: list[tuple[Path, Path]], last_step: Callable[[], None] | None) -> None:
    """Make each move from its source to its target and the last step, or else take all back."""
    made = []
    try:
        for source, target in moves:
            os.replace(source, target)
            made.append((source, target))
        if last_step:
            last_step()
    except BaseException:
        for source, target in reversed(made):
            # An old file that cannot go back stays whole beside its place, under its ".old" name.
            with suppress(OSError):
                os.replace(target, source)
        raise
