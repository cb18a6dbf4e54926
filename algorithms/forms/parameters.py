"""The parameters of one run, read into the settings of its method."""

from __future__ import annotations

import numbers
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsPointXY,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRectangle,
    QgsVectorLayer,
)

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.options import Choice, Choices, Flag, Number, Option
from ...core.base.settings import Settings
from ...core.tables import options as tables
from ...core.tables.workspace import Workspace
from ...layers.compat import to_python
from ...layers.files import is_text_table, open_table
from ...layers.reading import LayerSurface, LayerTable, crs_in

NUMERALS = " ,.+-eE0123456789"


class Parameters:
    """Methods take options by their names in lower case."""

    def __init__(
        self, algorithm: Any, settings: type[Settings], values: dict[str, Any], context: Any
    ) -> None:
        self.algorithm = algorithm
        self.context = context
        self.options = settings.options()
        # QGIS would read a numpy number from a script as zero.
        self.values = {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
        self._settings = settings

    def settings(self, workspace: Workspace) -> Any:
        """The checked settings. Layers are opened, but not read yet."""
        for name in self.values:
            if name.lower() not in self.options or not name.isupper():
                workspace.warn(
                    tr('There is no parameter "{name}", so it had no effect.', name=name)
                )
        present = (option for name, option in self.options.items() if self.has(name))
        return self._settings(**{each.name: self._read(each, workspace) for each in present})

    def plain(self, name: str) -> Any:
        """A parameter's value as it came, with any expression evaluated."""
        value = to_python(self.values.get(name.upper()))
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = to_python(value.value(self.context.expressionContext())[0])
        return value

    def has(self, name: str) -> bool:
        """Whether a parameter has a value."""
        value = self.plain(name)
        return value is not None and not (isinstance(value, (str, list)) and not value)

    def read_as(self, kind: str, name: str) -> Any:
        """By the algorithm's method ``parameterAs`` and this kind."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.values, name.upper(), self.context)

    def check_plain_values(self) -> None:
        """Refuse a number or a choice in the method's own words."""
        for name, option in self.options.items():
            value = self.plain(name)
            definition = self.algorithm.parameterDefinition(name.upper())
            is_plain = isinstance(option, (Number, Choice)) and isinstance(
                value, (numbers.Real, str)
            )
            if is_plain and not definition.checkValueIsAcceptable(value, self.context):
                option.checked(value)

    def mend_layers(self) -> None:
        """For QGIS's check of the values: stand in for each text file, which it may not open."""
        for name, option in self.options.items():
            if isinstance(option, tables.Layer) and is_text_table(self.plain(name)):
                self.values[name.upper()] = QgsVectorLayer("None", name, "memory")

    def _read(self, option: Option, workspace: Workspace) -> Any:
        name = option.name
        if isinstance(option, tables.Output):
            return True
        if isinstance(option, tables.Layer):
            return self._table(option, workspace)
        if isinstance(option, tables.Surfaces):
            return [LayerSurface(layer, workspace) for layer in self.read_as("LayerList", name)]
        if isinstance(option, tables.Point):
            return self._spot(option, workspace)
        if isinstance(option, tables.ModelFile):
            # A model does not know its file, which a report must name to repeat the run.
            path = Path(self.read_as("File", name))
            workspace.note(tr("The model was read from {file}.", file=path.name))
        if isinstance(option, tables.ReferenceSystem):
            crs = self.read_as("Crs", name)
            return crs_in(workspace, crs) if crs.isValid() else None
        return self.read_as(self._kind(option), name)

    def _kind(self, option: Option) -> str:
        if isinstance(option, Number):
            return "Int" if option.whole else "Double"
        if isinstance(option, tables.Columns):
            # parameterAsFields gave way to parameterAsStrings in QGIS 3.32.
            return "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        kinds = {Flag: "Boolean", Choices: "Enums", Choice: "Enum", tables.File: "File"}
        return next((kind for cls, kind in kinds.items() if isinstance(option, cls)), "String")

    def _table(self, option: tables.Layer, workspace: Workspace) -> LayerTable:
        source = partial(self.read_as, "Source", option.name)
        table = open_table(self.plain(option.name), source, self.context, workspace)
        if table is None:
            raise NetKrigError(
                tr('"{label}" needs a layer that can be opened.', label=option.label)
            )
        if not is_text_table(self.plain(option.name)):
            layer = self.read_as("VectorLayer", option.name)
            table.filter = "" if layer is None else layer.subsetString()
        return table

    def _spot(self, option: tables.Point, workspace: Workspace) -> tables.Spot:
        kind = "Extent" if isinstance(option, tables.Extent) else "Point"
        place = self.read_as(kind, option.name)
        if kind == "Extent":
            xy = [place.xMinimum(), place.yMinimum(), place.xMaximum(), place.yMaximum()]
        else:
            xy = [place.x(), place.y()]
        # QGIS would give bare numbers the project's CRS. They are meant in that of the input.
        raw = self.values.get(option.name.upper())
        if type(raw) in (QgsRectangle, QgsPointXY) or (
            isinstance(raw, str) and not raw.strip(NUMERALS)
        ):
            return tables.Spot(np.array(xy))
        return tables.Spot(np.array(xy), crs_in(workspace, self.read_as(f"{kind}Crs", option.name)))
