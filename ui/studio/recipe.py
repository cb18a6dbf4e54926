"""What the studio would run. Its figures, its layers and its Python call all come from this."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from ...algorithms.forms.declaring import as_parameters
from ...core.methods import krige, networkkrige
from ...core.methods.method import Method

METHODS: dict[str, Method[Any, Any]] = {"krige": krige.METHOD, "networkkrige": networkkrige.METHOD}


@dataclass(frozen=True)
class Recipe:
    """A tool, with settings by the names of its options."""

    tool: str
    data: dict[str, Any]
    """Those that decide what is read: layers, fields, covariates and the transform."""
    model: dict[str, Any] = field(default_factory=dict)
    """Those of the covariance."""

    @property
    def method(self) -> Method[Any, Any]:
        return METHODS[self.tool]

    @property
    def algorithm_id(self) -> str:
        return f"netkrig:{self.tool}"

    def algorithm(self) -> Any:
        return QgsApplication.processingRegistry().createAlgorithmById(self.algorithm_id)

    def reads_any(self, layer_ids: list[str]) -> bool:
        layers = [each for each in self.data.values() if isinstance(each, QgsVectorLayer)]
        return any(layer.id() in layer_ids for layer in layers)

    def inputs(self) -> dict[str, Any]:
        """As the parameters of the tool."""
        settings = {**self.data, **self.model}
        terms = settings.pop("terms", None)
        parameters = as_parameters(self.method, settings)
        if terms:
            option: Any = self.method.settings.options()["terms"]
            parameters["TERMS"] = [list(option.choices).index(term) for term in terms]
        return parameters

    def layer_outputs(self) -> dict[str, str]:
        names = ["OUTPUT", "OUTPUT_VALIDATION"]
        if "network" in self.data:
            names.append("OUTPUT_PROBLEMS")
        return dict.fromkeys(names, QgsProcessing.TEMPORARY_OUTPUT)

    def python_call(self) -> str:
        """For the Python console of QGIS. Numbers keep every digit."""
        parameters = {**self.inputs(), **self.layer_outputs()}
        parameters["REPORT"] = QgsProcessing.TEMPORARY_OUTPUT
        lines = [f"    {name!r}: {_written(value)!r}," for name, value in parameters.items()]
        opening = f"result = processing.runAndLoadResults({self.algorithm_id!r}, {{"
        return "\n".join(["import processing", opening, *lines, "})", ""])


def _written(value: Any) -> Any:
    """A layer by its file if that names it alone, or else by its id, which holds no password."""
    if not isinstance(value, QgsVectorLayer):
        return value
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    source = value.source()
    is_file = value.providerType() == "ogr" and "://" not in source and "password" not in source
    found = QgsProcessingUtils.mapLayerFromString(source, context, allowLoadingNewLayers=False)
    return source if is_file and found is value else value.id()
