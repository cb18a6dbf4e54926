"""A Processing parameter for each option of a method, named in capitals."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...core.base.language import tr
from ...core.base.options import Choice, Choices, Flag, Number, Option, Text
from ...core.methods.method import Method
from ...core.tables import options as tables
from .topics import IN_ORDER, topics_of

KINDS = {
    "points": QgsProcessing.SourceType.TypeVectorPoint,
    "lines": QgsProcessing.SourceType.TypeVectorLine,
    "polygons": QgsProcessing.SourceType.TypeVectorPolygon,
    "geometries": QgsProcessing.SourceType.TypeVectorAnyGeometry,
    "tables": QgsProcessing.SourceType.TypeVector,
}
FIGURES = {
    bool: QgsProcessingOutputBoolean,
    str: QgsProcessingOutputString,
    float: QgsProcessingOutputNumber,
}


def declare(algorithm: Any, method: Method[Any, Any]) -> None:
    """Add the method's options, its outputs after them, and its figures."""
    options = method.settings.options()
    topics = topics_of(method.settings)
    ranks = {name: IN_ORDER.index(topic) for name, topic in topics.items()}
    for option in sorted(options.values(), key=lambda each: _position(each, ranks)):
        label = f"{topics[option.name]}: {option.label}" if option.advanced else str(option.label)
        parameter = _parameter(option, option.name.upper(), label)
        flags = QgsProcessingParameterDefinition.Flag
        if not option.required and parameter.defaultValue() is None:
            parameter.setFlags(parameter.flags() | flags.FlagOptional)
        if option.advanced:
            parameter.setFlags(parameter.flags() | flags.FlagAdvanced)
        if isinstance(option, tables.Column):
            layer = next(name for name in option.layers if name in options)
            parameter.setParentLayerParameterName(layer.upper())
            if option.required:
                # A dialog would choose the layer's first field, which is usually an id.
                parameter.setGuiDefaultValueOverride("")
        parameter.setHelp(str(option.help))
        algorithm.addParameter(parameter)
    if "report" in options:
        # The Results Viewer lists a page under this.
        title = tr("Report: {tool}", tool=algorithm.displayName())
        algorithm.outputDefinition("REPORT").setDescription(title)
    for name, figure in method.figures().items():
        algorithm.addOutput(FIGURES[figure.kind](name.upper(), str(figure.label)))


def as_parameters(method: Method[Any, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """Settings as Processing takes them: in capitals, and each choice by its position."""
    parameters = {}
    for name, value in settings.items():
        option = method.settings.options()[name]
        if isinstance(option, Choice):
            value = list(option.choices).index(value)
        parameters[name.upper()] = value
    return parameters


def _position(option: Option, ranks: dict[str, int]) -> tuple[bool, bool, bool, int]:
    """Inputs, the advanced ones by topic, layers and maps, then files, with the report last."""
    is_file = isinstance(option, tables.FileOutput)
    is_output = isinstance(option, tables.Output)
    return is_output, is_file, option.name == "report", ranks.get(option.name, -1)


@singledispatch
def _parameter(option: Option, name: str, label: str) -> Any:
    raise TypeError(f"no parameter for {type(option).__name__}")


@_parameter.register(Number)
def _number(option: Number, name: str, label: str) -> Any:
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if option.whole else kinds.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, option.default)
    if option.minimum is not None:
        parameter.setMinimum(option.minimum)
    if option.maximum is not None:
        parameter.setMaximum(option.maximum)
    return parameter


@_parameter.register(Flag)
def _flag(option: Flag, name: str, label: str) -> Any:
    return QgsProcessingParameterBoolean(name, label, option.default)


@_parameter.register(Choice)
def _choice(option: Choice, name: str, label: str) -> Any:
    labels = [str(each) for each in option.choices.values()]
    parameter = QgsProcessingParameterEnum(name, label, labels, allowMultiple=False, defaultValue=0)
    if option.suggested:
        parameter.setGuiDefaultValueOverride(list(option.choices).index(option.suggested))
    return parameter


@_parameter.register(Choices)
def _choices(option: Choices, name: str, label: str) -> Any:
    labels = [str(each) for each in option.choices.values()]
    return QgsProcessingParameterEnum(name, label, labels, allowMultiple=True)


@_parameter.register(Text)
def _text(option: Text, name: str, label: str) -> Any:
    return QgsProcessingParameterString(name, label)


@_parameter.register(tables.Layer)
def _layer(option: tables.Layer, name: str, label: str) -> Any:
    # A table with coordinate columns serves wherever any geometry does.
    kind = "tables" if option.kind == "geometries" else option.kind
    return QgsProcessingParameterFeatureSource(name, label, [KINDS[kind]])


@_parameter.register(tables.Column)
def _column(option: tables.Column, name: str, label: str) -> Any:
    return QgsProcessingParameterField(
        name, label, allowMultiple=isinstance(option, tables.Columns)
    )


@_parameter.register(tables.Surfaces)
def _surfaces(option: tables.Surfaces, name: str, label: str) -> Any:
    return QgsProcessingParameterMultipleLayers(name, label, QgsProcessing.SourceType.TypeRaster)


@_parameter.register(tables.Point)
def _point(option: tables.Point, name: str, label: str) -> Any:
    return QgsProcessingParameterPoint(name, label)


@_parameter.register(tables.Extent)
def _extent(option: tables.Extent, name: str, label: str) -> Any:
    return QgsProcessingParameterExtent(name, label)


@_parameter.register(tables.ReferenceSystem)
def _crs(option: tables.ReferenceSystem, name: str, label: str) -> Any:
    return QgsProcessingParameterCrs(name, label)


@_parameter.register(tables.File)
def _file(option: tables.File, name: str, label: str) -> Any:
    return QgsProcessingParameterFile(name, label, fileFilter=str(option.kinds))


@_parameter.register(tables.LayerOutput)
def _layer_output(option: tables.LayerOutput, name: str, label: str) -> Any:
    kind = KINDS[option.kind]
    return QgsProcessingParameterFeatureSink(name, label, kind, createByDefault=option.usual)


@_parameter.register(tables.MapOutput)
def _map_output(option: tables.MapOutput, name: str, label: str) -> Any:
    return QgsProcessingParameterRasterDestination(name, label, createByDefault=option.usual)


@_parameter.register(tables.FileOutput)
def _file_output(option: tables.FileOutput, name: str, label: str) -> Any:
    kinds = str(option.kinds)
    return QgsProcessingParameterFileDestination(name, label, kinds, createByDefault=option.usual)
