"""Writing a result to the destinations of one run. Nothing arrives until all has succeeded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.staging import Staging, require_writable
from ...core.base.storage import SavedModel, save_model
from ...core.methods.method import REPORT_SHARE, Result
from ...core.tables import options as tables
from ...core.tables.outputs import Annotated, Bundle, Contours, Map, Matrix
from ...core.tables.workspace import Workspace
from ...layers.contours import traced
from ...layers.loading import Look, Looks, Presenter
from ...layers.raster_file import write_map
from ...layers.writing import Rows, driver_for, write_file, write_matrix, write_sink
from ...reports.catalogue import report_page, tell_verdicts
from .listing import RASTER_EXTENSIONS
from .parameters import Parameters

NOT_FILES = ("memory:", "ogr:", "postgres:", "postgis:", "oracle:", "mssql:", "spatialite:")


class Delivery:
    """Files are staged. Temporary layers and databases are written last, by ``commit``."""

    def __init__(self, parameters: Parameters, workspace: Workspace, staging: Staging) -> None:
        self._parameters = parameters
        self._workspace = workspace
        self._staging = staging
        self._presenter = Presenter(parameters.context, _run_title(parameters))
        self._destinations: dict[str, str] = {}
        self._sinks: list[tuple[str, Rows, Sequence[Look]]] = []

    def check_destinations(self) -> None:
        """Refuse before the work starts what would fail, or destroy data, after it."""
        taken = self._input_paths()
        for name, option in self._parameters.options.items():
            path = self._path_asked(name) if isinstance(option, tables.Output) else None
            if path is None:
                continue
            real_path = path.resolve()
            if real_path in taken:
                raise NetKrigError(
                    tr(
                        '"{label}" would overwrite {path}, which is also "{other}". '
                        "Choose another file.",
                        label=option.label,
                        path=path,
                        other=taken[real_path],
                    )
                )
            taken[real_path] = str(option.label)
            _check_format(option, path)
            require_writable(path, option.label)

    def write(self, result: Result, looks: Looks) -> None:
        """Each output that was asked for. The report comes last, to hold every warning."""
        for name, output in result.outputs.items():
            if self._parameters.has(name):
                self._write(name, output, looks.get(name, ()))
        if self._parameters.has("report") and "report" in self._parameters.options:
            self._workspace.progress.named("report").update(1 - REPORT_SHARE)
            page = report_page(result, self._workspace)
            self._staged("FileOutput", "report").write_text(page, encoding="utf-8")
        else:
            tell_verdicts(result, self._workspace)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and return each output's destination."""
        parameters = self._parameters
        for name, rows, looks in self._sinks:
            sink, destination = parameters.algorithm.parameterAsSink(
                parameters.values,
                name.upper(),
                parameters.context,
                rows.fields,
                rows.wkb_type,
                rows.crs,
            )
            write_sink(sink, rows, self._workspace.progress)
            del sink  # This closes it.
            self._destinations[name] = destination
            self._present(name, looks)
        self._staging.commit()
        return {name.upper(): destination for name, destination in self._destinations.items()}

    def _write(self, name: str, output: Any, looks: Sequence[Look]) -> None:
        if isinstance(output, SavedModel):
            save_model(self._staged("FileOutput", name), output)
        elif isinstance(output, Matrix):
            write_matrix(self._staged("FileOutput", name), output, self._workspace.progress)
        elif isinstance(output, Bundle):
            self._write_bundle(name, output, looks)
        elif isinstance(output, Map):
            self._write_map(name, output, looks)
        elif isinstance(output, Annotated):
            self._write_rows(name, Rows.copied(output), looks)
        else:
            features = traced(output) if isinstance(output, Contours) else output
            self._write_rows(name, Rows.new(features, self._workspace.frame), looks)

    def _write_map(self, name: str, raster: Map, looks: Sequence[Look]) -> None:
        path = self._staged("OutputLayer", name)
        support = looks[0].support if looks else None
        if support is not None and self._presenter.will_load(self._destinations[name]):
            raster = support.added_to(raster)
        write_map(path, raster, self._workspace.frame.crs.wkt)
        self._present(name, looks)

    def _write_rows(self, name: str, rows: Rows, looks: Sequence[Look]) -> None:
        looks = [replace(look, added=rows.added) for look in looks]
        if self._path_asked(name) is None:
            self._sinks.append((name, rows, looks))
            return
        transforms = self._parameters.context.transformContext()
        write_file(self._staged("OutputLayer", name), rows, transforms, self._workspace.progress)
        self._present(name, looks)

    def _write_bundle(self, name: str, bundle: Bundle, looks: Sequence[Look]) -> None:
        path = self._staged("FileOutput", name)
        if path.suffix.lower() != ".gpkg":
            raise NetKrigError(tr("The sample has several layers. Give a name that ends in .gpkg."))
        transforms = self._parameters.context.transformContext()
        for (layer, features), look in zip(bundle.layers.items(), looks):
            rows = Rows.new(features, self._workspace.frame)
            write_file(path, rows, transforms, self._workspace.progress, layer)
            uri = f"{self._destinations[name]}|layername={layer}"
            self._presenter.load(uri, name.upper(), replace(look, added=rows.added))

    def _present(self, name: str, looks: Sequence[Look]) -> None:
        label = str(self._parameters.options[name].label)
        self._presenter.present(self._destinations[name], label, looks)

    def _staged(self, kind: str, name: str) -> Path:
        destination = self._with_extension(name, self._parameters.read_as(kind, name))
        self._destinations[name] = destination
        return self._staging.path_for(destination)

    def _with_extension(self, name: str, destination: str) -> str:
        if Path(destination).suffix:
            return destination
        definition = self._parameters.algorithm.parameterDefinition(name.upper())
        return f"{destination}.{definition.defaultFileExtension()}"

    def _path_asked(self, name: str) -> Path | None:
        """The file that the user named; ``None`` for a temporary layer or a database."""
        value = self._parameters.plain(name)
        if not isinstance(value, str) or value in ("", QgsProcessing.TEMPORARY_OUTPUT):
            return None
        return None if value.startswith(NOT_FILES) else Path(self._with_extension(name, value))

    def _input_paths(self) -> dict[Path, str]:
        parameters = self._parameters
        paths = {}
        for name, option in parameters.options.items():
            if not isinstance(option, (tables.Layer, tables.Surfaces)):
                continue
            raw = parameters.values.get(name.upper())
            for value in raw if isinstance(raw, list) else [raw]:
                if isinstance(value, QgsProcessingFeatureSourceDefinition):
                    value = value.source.staticValue()
                if isinstance(value, str) and value:
                    value = QgsProcessingUtils.mapLayerFromString(value, parameters.context)
                if hasattr(value, "providerType") and value.providerType() in ("ogr", "gdal"):
                    paths[Path(value.source().split("|")[0]).resolve()] = str(option.label)
        return paths


def _run_title(parameters: Parameters) -> str:
    """The tool, after the field that it worked on, since a narrow panel cuts off the end."""
    tool = str(parameters.algorithm.displayName())
    return f"{parameters.plain('field')}: {tool}" if parameters.has("field") else tool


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
