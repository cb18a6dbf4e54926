"""One run of an algorithm: its parameters, its frame, its messages and its outputs."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProperty, QgsRectangle

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.executor import Executor, Threads
from ...core.base.grid import Bounds
from ...core.base.language import tr
from ...core.base.parsing.times import Times, parse_times
from ...core.base.progress import Progress
from ...layers.compat import to_python
from ...layers.files import mended_layer
from ...layers.frame import Frame
from ...layers.source import Source
from ...reports.page import Report
from .outputs import Outputs

POINTS_ON_AN_EDGE = 20
NUMERALS = " ,.+-eE0123456789"


class Job:
    def __init__(self, algorithm: Any, parameters: Any, context: Any, feedback: Any) -> None:
        self.algorithm = algorithm
        # QGIS would read a numpy number from a script as zero.
        self.parameters = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in parameters.items()
        }
        self.context = context
        self.feedback = feedback
        self.warnings: list[str] = []
        self.progress = Progress(self._show, feedback.isCanceled, feedback.pushInfo, self.warn)
        self.executor: Executor = Threads()
        self.outputs = Outputs(self)
        self._frame: Frame | None = None
        self._sources: dict[str, Source] = {}

    def warn(self, text: str) -> None:
        """Say it once, in the log and in the report."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.feedback.pushWarning(text)

    @property
    def frame(self) -> Frame:
        """Decided by the first geometry that is read, so read the main input first."""
        if self._frame is None:
            raise RuntimeError("no geometry has been read yet")
        return self._frame

    @frame.setter
    def frame(self, frame: Frame) -> None:
        self._frame = frame

    def frame_for(self, xy: Array, crs: Any) -> Frame:
        if self._frame is None:
            self._frame = Frame.around(xy, crs, self.context.transformContext())
        return self._frame

    def given(self, name: str) -> bool:
        """Whether the algorithm has this parameter, with a value or a default."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return False
        value = to_python(self.parameters.get(name))
        if isinstance(value, QgsProperty):
            value = to_python(value.value(self.context.expressionContext())[0])
        if value is None or (isinstance(value, (str, list)) and not value):
            return definition.defaultValue() is not None
        return True

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def source(self, name: str) -> Source:
        """A layer that must be there."""
        if name not in self._sources:
            # The mended layer stays among the parameters, which keeps it alive.
            if (mended := mended_layer(self.parameters.get(name), self.context)) is not None:
                self.parameters[name] = mended
            source = self._value("Source", name)
            if source is None:
                raise NetKrigError(
                    tr('"{label}" needs a layer that can be opened.', label=self.label(name))
                )
            self._sources[name] = Source(source, self)
        return self._sources[name]

    def optional_source(self, name: str) -> Source | None:
        return self.source(name) if self.given(name) else None

    def rasters(self, name: str) -> list[Any]:
        return list(self._value("LayerList", name)) if self.given(name) else []

    def text(self, name: str) -> str:
        """A string or a field's name; empty when not given."""
        return str(self._value("String", name)) if self.given(name) else ""

    def fields(self, name: str) -> list[str]:
        if not self.given(name):
            return []
        # parameterAsFields gave way to parameterAsStrings in QGIS 3.32.
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return list(dict.fromkeys(field for field in self._value(kind, name) if field))

    def number(self, name: str) -> float:
        value = float(self._value("Double", name))
        if not math.isfinite(value):
            raise NetKrigError(tr('"{label}" must be a finite number.', label=self.label(name)))
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def positive_number(self, name: str) -> float | None:
        """An optional number that must lie above zero."""
        value = self.optional_number(name)
        if value is not None and value <= 0:
            raise NetKrigError(
                tr(
                    '"{label}" is {value:g}, but must be above zero. Raise it or leave it empty.',
                    label=self.label(name),
                    value=value,
                )
            )
        return value

    def integer(self, name: str) -> int:
        return int(self._value("Int", name))

    def optional_integer(self, name: str) -> int | None:
        return self.integer(name) if self.given(name) else None

    def flag(self, name: str) -> bool:
        return bool(self._value("Boolean", name))

    def choice(self, name: str) -> int:
        return int(self._value("Enum", name))

    def file(self, name: str) -> Path | None:
        return Path(self._value("File", name)) if self.given(name) else None

    def crs(self, name: str) -> Any:
        """Invalid when not given."""
        return self._value("Crs", name) if self.given(name) else QgsCoordinateReferenceSystem()

    def times(self, name: str) -> Times | None:
        """Dates, years or numbers typed with semicolons between them."""
        if not self.given(name):
            return None
        words = [word for word in re.split("[;；、,]", self.text(name)) if word.strip()]
        try:
            times = parse_times(words)
        except NetKrigError as error:
            raise NetKrigError(f'"{self.label(name)}": {error}') from None
        if not len(words) or np.isnan(times.values).any():
            raise NetKrigError(tr('"{label}" needs a date or a number.', label=self.label(name)))
        return times

    def extent(self, name: str) -> Bounds | None:
        """An extent in metres. Without a CRS of its own it is in that of the input."""
        if not self.given(name):
            return None
        box = self._value("Extent", name)
        share = np.linspace(0, 1, POINTS_ON_AN_EDGE)
        x, y = np.meshgrid(
            box.xMinimum() + share * box.width(), box.yMinimum() + share * box.height()
        )
        return Bounds.of(self._in_frame(np.column_stack([x.ravel(), y.ravel()]), "ExtentCrs", name))

    def point(self, name: str) -> Array | None:
        """A point in metres. Without a CRS of its own it is in that of the input."""
        if not self.given(name):
            return None
        point = self._value("Point", name)
        return self._in_frame(np.array([[point.x(), point.y()]]), "PointCrs", name)[0]

    def wants(self, name: str) -> bool:
        """Whether an output was asked for."""
        return self.given(name)

    def write_report(self, report: Report) -> None:
        """Write ``REPORT``, with the warnings of this run under its verdict."""
        if self.wants("REPORT"):
            self.outputs.file("REPORT").write_text(report.html(self.warnings), encoding="utf-8")

    def _in_frame(self, xy: Array, crs_kind: str, name: str) -> Array:
        raw = self.parameters.get(name)
        crs = self._value(crs_kind, name)
        is_bare = type(raw) in (QgsRectangle, QgsPointXY) or (
            isinstance(raw, str) and not raw.strip(NUMERALS)
        )
        moved = self.frame.project(
            xy, self.frame.input_crs if is_bare or not crs.isValid() else crs
        )
        if not np.isfinite(moved).all():
            raise NetKrigError(
                tr('"{label}" cannot be placed on the map. Check its CRS.', label=self.label(name))
            )
        return moved

    def _value(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def _show(self, done: float) -> None:
        # Steps may overlap, and a bar that jumps back looks like a fault.
        if 100 * done > self.feedback.progress():
            self.feedback.setProgress(100 * done)
