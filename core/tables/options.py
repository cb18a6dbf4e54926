"""The options that name tables, fields, places, files and outputs."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Words, tr
from ..base.options import Option
from ..base.storage import SavedModel, load_model
from .frame import Crs, Frame
from .surface import Surface

POINTS_ON_AN_EDGE = 20


class Layer(Option):
    """A ``Table``. Its kind is points, lines, polygons, geometries, or tables for any."""

    def __init__(self, label: Words, help_: Words, kind: str, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.kind = kind


class Column(Option):
    """The name of a field of a layer. It may be of any type, as numbers often come as text.

    Of several layers, it belongs to the first that the method has.
    """

    default: Any = ""

    def __init__(self, label: Words, help_: Words, *layers: str, **flags: Any) -> None:
        super().__init__(label, help_, **{"needs": layers, **flags})
        self.layers = layers

    def convert(self, value: Any) -> Any:
        if not isinstance(value, (str, int)):
            raise self.refusal(value, tr("Give the name of a field."))
        return str(value)


class Columns(Column):
    """The names of several fields of a layer."""

    default = ()

    def convert(self, value: Any) -> tuple[str, ...]:
        names = [value] if isinstance(value, (str, int)) else value
        return tuple(dict.fromkeys(Column.convert(self, name) for name in names if name != ""))


class Surfaces(Option):
    """Rasters, which become a dictionary of ``Surface`` by name."""

    def convert(self, value: list[Surface]) -> dict[str, Surface] | None:
        by_name = {surface.name: surface for surface in value}
        if len(by_name) < len(value):
            raise NetKrigError(tr("Two covariate rasters have the same name. Rename one of them."))
        return by_name or None


class Spot(NamedTuple):
    """A point, or two corners of an extent. Without a CRS it is in that of the main input."""

    xy: Array
    crs: Crs | None = None
    title: str = ""

    def in_frame(self, frame: Frame) -> Array:
        """(n, 2) metres: the point, or a lattice over the extent, whose edges may bend."""
        xy = self.xy
        if len(xy) == 2:
            steps = np.linspace(0, 1, POINTS_ON_AN_EDGE)[:, None]
            x, y = np.meshgrid(*(xy[0] + steps * (xy[1] - xy[0])).T)
            xy = np.column_stack([x.ravel(), y.ravel()])
        has_crs = self.crs is not None and self.crs.is_known
        moved = frame.project(xy, self.crs if self.crs and has_crs else frame.input_crs)
        if not np.isfinite(moved).all():
            raise NetKrigError(
                tr("{option} cannot be placed on the map. Check its CRS.", option=self.title)
            )
        return moved


class Point(Option):
    """A ``Spot``, or the numbers x, y."""

    NUMBERS = "x, y"

    def convert(self, value: Any) -> Spot:
        numbers, crs = value[:2] if isinstance(value, Spot) else (value, None)
        try:
            xy = np.array(numbers, dtype=float).reshape(len(self.NUMBERS.split()) // 2, 2)
        except (TypeError, ValueError):
            raise self.refusal(value, tr("Give the numbers {names}.", names=self.NUMBERS)) from None
        return Spot(xy, crs, self.title)


class Extent(Point):
    """A ``Spot``, or the four numbers of a box."""

    NUMBERS = "xmin, ymin, xmax, ymax"


class ReferenceSystem(Option):
    """A ``Crs``."""


class File(Option):
    """The path of a file to read. ``kinds`` is the filter of a file dialog."""

    def __init__(self, label: Words, help_: Words, kinds: Words, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.kinds = kinds

    def convert(self, value: Any) -> Any:
        path = self._path(value)
        if not path.is_file():
            raise NetKrigError(
                tr("{option}: there is no file at {path}.", option=self.title, path=path)
            )
        return path

    def files_read(self, path: Path) -> list[Path]:
        """This one, and any that it names."""
        return [path]

    def _path(self, value: Any) -> Path:
        if not isinstance(value, (str, os.PathLike)):
            raise self.refusal(value, tr("Give the path of a file."))
        return Path(value)


class ModelFile(File):
    """A ``SavedModel``, or the path of one."""

    def convert(self, value: Any) -> SavedModel:
        return value if isinstance(value, SavedModel) else load_model(self._path(value))


class Output(Option):
    """Whether an output is wanted. ``usual`` says whether a dialog asks for it at first."""

    default = False

    def __init__(self, label: Words, help_: Words, usual: bool = True, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.usual = usual

    def checked(self, value: Any) -> bool:
        return bool(value)


class LayerOutput(Output):
    """``Features``, ``Annotated`` or ``Contours``, of a kind as for ``Layer``."""

    def __init__(self, label: Words, help_: Words, kind: str, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.kind = kind


class MapOutput(Output):
    """A ``Map``."""


class FileOutput(Output):
    """A report, a model, a ``Matrix`` or a ``Bundle``. ``kinds`` is the filter of a file dialog."""

    def __init__(self, label: Words, help_: Words, kinds: Words, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.kinds = kinds
