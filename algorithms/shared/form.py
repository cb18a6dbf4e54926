"""Declaring parameters, each with its help."""

from __future__ import annotations

from collections.abc import Sequence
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

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = QgsProcessing.SourceType.TypeVector


class Form:
    """Adds parameters to an algorithm.

    Every method takes the name, the label and the help first, and the flags ``required`` and
    ``advanced`` last. A parameter is optional unless it is required or has a default.
    Sets of parameters may overlap; the first declaration of a name counts.
    """

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm

    def add(
        self, parameter: Any, help_: str, required: bool = False, advanced: bool = False
    ) -> None:
        if self.algorithm.parameterDefinition(parameter.name()) is not None:
            return
        flag = QgsProcessingParameterDefinition.Flag
        if not required and parameter.defaultValue() is None:
            parameter.setFlags(parameter.flags() | flag.FlagOptional)
        if advanced:
            parameter.setFlags(parameter.flags() | flag.FlagAdvanced)
        parameter.setHelp(help_)
        self.algorithm.addParameter(parameter)

    def layer(self, name: str, label: str, help_: str, kinds: Sequence[Any], **flags: bool) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, label, list(kinds)), help_, **flags)

    def rasters(self, name: str, label: str, help_: str, **flags: bool) -> None:
        kind = QgsProcessing.SourceType.TypeRaster
        self.add(QgsProcessingParameterMultipleLayers(name, label, kind), help_, **flags)

    def field(
        self, name: str, label: str, help_: str, layer: str, many: bool = False, **flags: bool
    ) -> None:
        """A field of any type, since numbers and dates are often stored as text."""
        parameter = QgsProcessingParameterField(
            name, label, parentLayerParameterName=layer, allowMultiple=many
        )
        self.add(parameter, help_, **flags)

    def number(
        self,
        name: str,
        label: str,
        help_: str,
        default: float | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        whole: bool = False,
        **flags: bool,
    ) -> None:
        kinds = QgsProcessingParameterNumber.Type
        parameter = QgsProcessingParameterNumber(
            name, label, kinds.Integer if whole else kinds.Double, default
        )
        if minimum is not None:
            parameter.setMinimum(minimum)
        if maximum is not None:
            parameter.setMaximum(maximum)
        self.add(parameter, help_, **flags)

    def flag(self, name: str, label: str, help_: str, default: bool = False, **flags: bool) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, default), help_, **flags)

    def choice(
        self,
        name: str,
        label: str,
        help_: str,
        options: Sequence[str],
        **flags: bool,
    ) -> None:
        """The first option is the default."""
        self.add(QgsProcessingParameterEnum(name, label, list(options), False, 0), help_, **flags)

    def text(
        self, name: str, label: str, help_: str, default: str | None = None, **flags: bool
    ) -> None:
        self.add(QgsProcessingParameterString(name, label, default), help_, **flags)

    def extent(self, name: str, label: str, help_: str, **flags: bool) -> None:
        self.add(QgsProcessingParameterExtent(name, label), help_, **flags)

    def point(self, name: str, label: str, help_: str, **flags: bool) -> None:
        self.add(QgsProcessingParameterPoint(name, label), help_, **flags)

    def crs(self, name: str, label: str, help_: str, **flags: bool) -> None:
        self.add(QgsProcessingParameterCrs(name, label), help_, **flags)

    def file(self, name: str, label: str, help_: str, file_filter: str, **flags: bool) -> None:
        self.add(QgsProcessingParameterFile(name, label, fileFilter=file_filter), help_, **flags)

    def seed(self) -> None:
        help_ = tr("The same seed gives the same result.")
        self.number("SEED", tr("Random seed"), help_, 1, minimum=0, whole=True, advanced=True)

    def vector_output(
        self, name: str, label: str, help_: str, kind: Any, create: bool = True, **flags: bool
    ) -> None:
        """A layer or table; ``create`` says whether the dialog asks for it by default."""
        parameter = QgsProcessingParameterFeatureSink(name, label, kind, createByDefault=create)
        self.add(parameter, help_, **flags)

    def raster_output(
        self, name: str, label: str, help_: str, create: bool = True, **flags: bool
    ) -> None:
        parameter = QgsProcessingParameterRasterDestination(name, label, createByDefault=create)
        self.add(parameter, help_, **flags)

    def file_output(
        self,
        name: str,
        label: str,
        help_: str,
        file_filter: str,
        create: bool = True,
        **flags: bool,
    ) -> None:
        parameter = QgsProcessingParameterFileDestination(
            name, label, file_filter, createByDefault=create
        )
        self.add(parameter, help_, **flags)

    def report(self) -> None:
        help_ = tr("A page that opens in any browser, offline, with the conclusion first.")
        self.file_output("REPORT", tr("Report"), help_, "HTML (*.html)")

    def result(self, name: str, label: str, kind: type = float) -> None:
        """A number, boolean or text that ``execute`` returns."""
        outputs = {bool: QgsProcessingOutputBoolean, str: QgsProcessingOutputString}
        if self.algorithm.outputDefinition(name) is None:
            self.algorithm.addOutput(outputs.get(kind, QgsProcessingOutputNumber)(name, label))
