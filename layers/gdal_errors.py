"""GDAL's failures as exceptions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal


@contextmanager
def raising_errors() -> Iterator[None]:
    """GDAL raises or merely records a failure, depending on a switch that QGIS owns."""
    gdal.ErrorReset()
    try:
        yield
    except RuntimeError as error:
        raise OSError(str(error)) from None
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())


def made(result: Any) -> Any:
    """What a call of GDAL gave, unless it gave nothing."""
    if result is None:
        raise OSError(gdal.GetLastErrorMsg())
    return result


def done(code: int) -> None:
    """Raise unless a call of GDAL returned the code of success."""
    if code:
        raise OSError(gdal.GetLastErrorMsg())


def open_vectors(path: Path, flags: int = 0, **more: Any) -> Any:
    """The dataset, or ``OSError``."""
    try:
        return made(gdal.OpenEx(str(path), gdal.OF_VECTOR | flags, **more))
    except RuntimeError as error:
        raise OSError(str(error)) from None
