"""Where the outputs of one run go, checked before the work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.staging import require_writable
from ...core.tables import options as tables
from ...core.tables.claims import Claims, Store, file_stores
from ...layers.databases.addresses import Databases, parse_destination
from ...layers.databases.database import Address
from ...layers.files import is_text_table
from ...layers.reopening import edited_layer
from ...layers.sources import stores_of
from ...layers.vector_file import driver_for
from .listing import RASTER_EXTENSIONS
from .parameters import Parameters

# Where a model lists, for expressions, the values that a step may use.
MODEL_SCOPE = "algorithm_inputs"


def checked_destinations(parameters: Parameters, databases: Databases) -> dict[str, Path | Address]:
    """The file or table of each output that the user gave one, by the option's name.

    What would fail after the work, or destroy data, is refused.
    """
    asked = {
        name: _destination(parameters, option)
        for name, option in parameters.options.items()
        if isinstance(option, tables.Output) and _is_named(parameters.plain(name))
    }
    if not asked:
        return asked
    homes = {name: databases.of(each) for name, each in asked.items() if isinstance(each, Address)}
    claims = _inputs(parameters, databases)
    for name, destination in asked.items():
        option: Any = parameters.options[name]
        _refuse_edited(option, destination, parameters.context.project())
        if isinstance(destination, Path):
            claims.write(option, file_stores(destination), destination)
            _check_format(option, destination)
            require_writable(destination, option.label)
            continue
        database = homes[name]
        title = database.title(destination)
        with writing_to(title, option.label):
            claims.write(option, database.stores(destination), title)
            database.check(destination, has_geometry=option.kind != "tables")
    return asked


@contextmanager
def writing_to(title: str, label: object) -> Iterator[None]:
    """Tell a database's failure by the output and its table."""
    try:
        yield
    except OSError as error:
        raise NetKrigError(
            tr(
                '"{label}" cannot be written to {place}: {cause}. Nothing there has changed. '
                "Mend that, or choose another destination.",
                label=label,
                place=title,
                cause=str(error).rstrip(". \n"),
            )
        ) from None


def with_extension(parameters: Parameters, name: str, path: str) -> str:
    if Path(path).suffix:
        return path
    definition = parameters.algorithm.parameterDefinition(name.upper())
    return f"{path}.{definition.defaultFileExtension()}"


def _is_named(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    return value not in ("", QgsProcessing.TEMPORARY_OUTPUT) and not value.startswith("memory:")


def _destination(parameters: Parameters, option: tables.Output) -> Path | Address:
    value = parameters.values[option.name.upper()]
    if isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping():
        raise NetKrigError(
            tr(
                '"{label}" cannot be appended to a layer. Write it to a table of its own, and '
                "append that.",
                label=option.label,
            )
        )
    destination = parse_destination(parameters.plain(option.name))
    if isinstance(destination, Path):
        return Path(with_extension(parameters, option.name, str(destination)))
    if not isinstance(option, tables.LayerOutput):
        raise NetKrigError(
            tr('"{label}" is a file, so it cannot go into a database.', label=option.label)
        )
    return destination


def _inputs(parameters: Parameters, databases: Databases) -> Claims:
    claims = Claims()
    for name, option in parameters.options.items():
        if not parameters.has(name):
            continue
        value = parameters.plain(name)
        if isinstance(option, tables.File):
            claims.read_file(option, Path(parameters.read_as("File", name)))
        elif isinstance(option, (tables.Layer, tables.Surfaces)):
            for each in value if isinstance(value, list) else [value]:
                claims.read(option, _stores(each, parameters.context, databases))
    for name, value in _inputs_of_the_model(parameters.context).items():
        label = tr("{name}, an input of the model", name=name)
        claims.read(
            tables.Layer(label, "", "tables"), _stores(value, parameters.context, databases)
        )
    return claims


def _inputs_of_the_model(context: Any) -> dict[str, Any]:
    """In a step of a Processing model: the layers that the model was given, by parameter."""
    expressions = context.expressionContext()
    scopes = [each for each in expressions.scopes() if each.name() == MODEL_SCOPE]
    variables = {name for scope in scopes for name in scope.variableNames()}
    # Only a layer has an extent. Its own variable is often empty, so the parameter is asked.
    names = [name for name in variables if f"{name}_minx" in variables]
    asking = {name: f"parameter({QgsExpression.quotedString(name)})" for name in names}
    return {name: QgsExpression(text).evaluate(expressions) for name, text in asking.items()}


def _refuse_edited(option: tables.Output, destination: Path | Address, project: Any) -> None:
    """QGIS would save the edits by row number, which is another feature's afterwards."""
    layer = edited_layer(destination, project)
    if layer is not None:
        raise NetKrigError(
            tr(
                '"{label}" would replace layer "{layer}", which is being edited. Stop editing it, '
                "or choose another name.",
                label=option.label,
                layer=layer.name(),
            )
        )


def _stores(value: Any, context: Any, databases: Databases) -> list[Store]:
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.value(context.expressionContext())[0]
    # QGIS may not be able to open a text file that we can read.
    stores = file_stores(Path(value)) if is_text_table(value) else []
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context, not stores)
    if isinstance(value, QgsMapLayer):
        stores += stores_of(value, databases, context.project())
    return stores


def _check_format(option: tables.Output, path: Path) -> None:
    """Refuse an extension that names a format which would not be written."""
    if isinstance(option, tables.LayerOutput):
        driver_for(path)
    elif isinstance(option, tables.MapOutput) and path.suffix[1:].lower() not in RASTER_EXTENSIONS:
        raise NetKrigError(
            tr(
                '"{label}" is written as a GeoTIFF, so it cannot be named {name}. Use .tif, and '
                "export the layer if you need another format.",
                label=option.label,
                name=path.name,
            )
        )
