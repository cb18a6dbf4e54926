"""Windows's refusals, imitated where Python calls the operating system."""

import io
import os
from pathlib import Path


def _refuse(monkeypatch, owner, name, is_refused):
    real = getattr(owner, name)

    def call(*arguments, **keywords):
        paths = [Path(each) for each in arguments if isinstance(each, (str, os.PathLike))]
        if any(map(is_refused, paths)):
            raise PermissionError(13, "Access is denied", str(paths[0]))
        return real(*arguments, **keywords)

    monkeypatch.setattr(owner, name, call)
    # Before Python 3.11, pathlib keeps its own references.
    if owner is os and hasattr(Path(), "_accessor") and hasattr(Path()._accessor, name):
        monkeypatch.setattr(Path()._accessor, name, call)


def hold_open(monkeypatch, file):
    """As QGIS holds a layer: the file can be opened, but not renamed, replaced or removed."""
    for name in ("rename", "replace", "remove", "unlink"):
        _refuse(monkeypatch, os, name, lambda path: path == file)


def deny(monkeypatch, place):
    """As an access control list denies a file or folder, of which ``os.access`` knows nothing."""
    for owner, name in ((os, "mkdir"), (os, "open"), (io, "open")):
        _refuse(monkeypatch, owner, name, lambda path: place in (path, *path.parents))
