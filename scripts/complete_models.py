"""The designer of QGIS 3.22 calls a step invalid unless it states even the defaults."""

from __future__ import annotations

import tempfile

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingParameterDefinition,
)

from netkrig.algorithms.examples import FOLDER
from support.qgis_app import start_qgis


def complete(path: str) -> None:
    model = QgsProcessingModelAlgorithm()
    model.fromFile(path)
    for name in model.childAlgorithms():
        step = model.childAlgorithm(name)
        for parameter in step.algorithm().parameterDefinitions():
            is_optional = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            is_stated = parameter.name() in step.parameterSources()
            if not (is_optional or is_stated or parameter.isDestination()):
                default = parameter.defaultValue()
                source = QgsProcessingModelChildParameterSource.fromStaticValue(default)
                step.addParameterSources(parameter.name(), [source])
    model.toFile(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        application = start_qgis(profile)
        for file in sorted(FOLDER.glob("*.model3")):
            complete(str(file))
