"""The example Processing models, which stand in the toolbox beside the algorithms."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

from ..core.base.language import language, tr, translate
from .forms.manual import help_url

FOLDER = Path(__file__).parents[1] / "resources" / "models"


def example_titles() -> dict[str, str]:
    return {
        "example_contours": tr("Station access, kriging and contours"),
        "example_districts": tr("Compare models, then district means"),
        "example_cells": tr("Station cells and a network scan"),
    }


class Example(QgsProcessingModelAlgorithm):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.fromFile(str(FOLDER / f"{name}.model3"))
        own = {"Contours": tr("Contours"), "Contour interval": tr("Contour interval")}
        for parameter in self.parameterDefinitions():
            parameter.setDescription(
                own.get(parameter.description()) or translate(parameter.description())
            )
            if parameter.type() == "field":
                parameter.setGuiDefaultValueOverride("")

    def createInstance(self) -> Example:
        return Example(self.name())

    def displayName(self) -> str:
        return example_titles()[self.name()]

    def group(self) -> str:
        return tr("Example models")

    def groupId(self) -> str:
        return "examples"

    def helpUrl(self) -> str:
        return help_url(self.name(), self.groupId())

    def shortHelpString(self) -> str:
        return tr(
            "An example of chaining NetKrig's tools; try it on the sample data. To adapt it, open "
            "this file in the model designer and save a copy: {path}",
            path=self.file_to_adapt(),
        )

    def file_to_adapt(self) -> Path:
        """The plugin's ZIP holds copies with Japanese labels."""
        translated = FOLDER / language() / f"{self.name()}.model3"
        return translated if translated.exists() else FOLDER / translated.name
