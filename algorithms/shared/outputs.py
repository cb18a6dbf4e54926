"""A job's outputs. Files are written aside and put in place together once all has succeeded."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.grid import Grid
from ...core.base.language import tr
from ...layers.loading import Look, Presenter
from ...layers.raster_file import RasterFile
from ...layers.source import Source
from ...layers.styles import Style
from ...layers.writing import Columns, Geometries, Table, write_file, write_sink

if TYPE_CHECKING:
    from .job import Job

NOT_FILES = ("memory:", "ogr:", "postgres:", "postgis:", "oracle:", "mssql:", "spatialite:")
# Files that describe an older version of an output and would mislead a reader of the new one.
STALE_ENDINGS = ("-wal", "-shm", ".aux.xml", ".ovr")
STALE_SHAPEFILE_PARTS = (".qix", ".sbn", ".sbx", ".prj")


class Outputs:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._presenter = Presenter(job.context)
        self._results: dict[str, str] = {}
        self._staged: dict[Path, Path] = {}
        self._sinks: list[tuple[str, Table, Sequence[Look]]] = []

    def __enter__(self) -> None:
        self._check_destinations()

    def __exit__(self, *_: object) -> None:
        for staged in self._staged.values():
            shutil.rmtree(staged.parent, ignore_errors=True)

    def file(self, name: str) -> Path:
        """The path at which to write a file output."""
        return self._stage(self._resolve("FileOutput", name))

    def file_layers(self, name: str, layers: Mapping[str, Look]) -> None:
        """Load these layers of a GeoPackage output when the run has a project to load into."""
        for layer, look in layers.items():
            self._presenter.load(f"{self._results[name]}|layername={layer}", name, look)

    def table(
        self,
        name: str,
        columns: Columns,
        geometries: Geometries | None = None,
        title: str = "",
        style: Style | None = None,
    ) -> None:
        """Write new features, if the output was asked for. NaN and infinity become NULL."""
        if self._job.wants(name):
            frame = None if geometries is None else self._job.frame
            self._write(name, Table.new(columns, geometries, frame), [Look(title, style)])

    def copy(
        self,
        name: str,
        source: Source,
        columns: Columns,
        rows: Array | None = None,
        title: str = "",
        style: Style | None = None,
    ) -> None:
        """Write a source's features, all or those of ``rows``, with the columns added."""
        self.copy_as(name, source, columns, rows, [Look(title, style)])

    def copy_as(
        self, name: str, source: Source, columns: Columns, rows: Array | None, looks: Sequence[Look]
    ) -> None:
        """The same, arriving as one layer for each look."""
        if self._job.wants(name):
            self._write(name, Table.copied(source, columns, rows, self._job.warn), looks)

    @contextmanager
    def raster(
        self, name: str, grid: Grid, bands: Sequence[str], looks: Sequence[Look] = ()
    ) -> Iterator[RasterFile]:
        """A GeoTIFF to fill tile by tile, which arrives as one layer for each look."""
        destination = self._resolve("OutputLayer", name)
        raster = RasterFile(self._stage(destination), grid, bands, self._job.frame.wkt)
        try:
            yield raster
            raster.finish()
        finally:
            raster.close()
        self._presenter.present(destination, self._job.label(name), looks)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and return each output's destination."""
        job = self._job
        for name, table, looks in self._sinks:
            sink, destination = job.algorithm.parameterAsSink(
                job.parameters, name, job.context, table.fields, table.wkb_type, table.crs
            )
            write_sink(sink, table, job.progress)
            del sink
            self._results[name] = destination
            self._presenter.present(destination, job.label(name), looks)
        for destination, staged in self._staged.items():
            _move_into_place(staged, destination)
        return self._results

    def _write(self, name: str, table: Table, looks: Sequence[Look]) -> None:
        looks = [replace(look, added=table.added) for look in looks]
        if self._path_asked(name) is None:
            self._sinks.append((name, table, looks))
            return
        destination = self._resolve("OutputLayer", name)
        path = self._stage(destination)
        write_file(path, table, self._job.context.transformContext(), self._job.progress)
        self._presenter.present(destination, self._job.label(name), looks)

    def _resolve(self, kind: str, name: str) -> str:
        job = self._job
        if name not in self._results:
            read = getattr(job.algorithm, f"parameterAs{kind}")
            destination = read(job.parameters, name, job.context)
            if not Path(destination).suffix:
                destination += "." + job.algorithm.parameterDefinition(name).defaultFileExtension()
            self._results[name] = destination
        return self._results[name]

    def _stage(self, destination: str) -> Path:
        path = Path(destination).absolute()
        if path not in self._staged:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._staged[path] = Path(tempfile.mkdtemp(".part", ".", path.parent)) / path.name
        return self._staged[path]

    def _path_asked(self, name: str) -> Path | None:
        """The file that the user named; ``None`` for a temporary layer or a database."""
        value: Any = self._job.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if hasattr(value, "valueAsString"):
            value = value.valueAsString(self._job.context.expressionContext())[0]
        if not isinstance(value, str) or value in ("", QgsProcessing.TEMPORARY_OUTPUT):
            return None
        return None if value.startswith(NOT_FILES) else Path(value).resolve()

    def _check_destinations(self) -> None:
        """Refuse before the work starts what would fail, or destroy data, after it."""
        job = self._job
        taken = self._input_paths()
        for definition in job.algorithm.destinationParameterDefinitions():
            path = self._path_asked(definition.name())
            if path is None:
                continue
            if path in taken:
                raise NetKrigError(
                    tr(
                        '"{label}" would overwrite {path}, which is also "{other}". '
                        "Choose another file.",
                        label=definition.description(),
                        path=path,
                        other=taken[path],
                    )
                )
            taken[path] = definition.description()
            folder = next(parent for parent in path.parents if parent.exists())
            if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
                raise NetKrigError(
                    tr(
                        '"{label}" cannot be written to {path}. Choose a file in a folder that '
                        "you may write to.",
                        label=definition.description(),
                        path=path,
                    )
                )

    def _input_paths(self) -> dict[Path, str]:
        job = self._job
        paths = {}
        for definition in job.algorithm.parameterDefinitions():
            if definition.type() not in ("source", "multilayer"):
                continue
            given = job.parameters.get(definition.name())
            for value in given if isinstance(given, list) else [given]:
                if isinstance(value, QgsProcessingFeatureSourceDefinition):
                    value = value.source.staticValue()
                if isinstance(value, str) and value:
                    value = QgsProcessingUtils.mapLayerFromString(value, job.context)
                if hasattr(value, "providerType") and value.providerType() in ("ogr", "gdal"):
                    paths[Path(value.source().split("|")[0]).resolve()] = definition.description()
        return paths


def _move_into_place(staged: Path, destination: Path) -> None:
    stale = [destination.with_name(destination.name + ending) for ending in STALE_ENDINGS]
    if destination.suffix.lower() == ".shp":
        stale += [destination.with_suffix(suffix) for suffix in STALE_SHAPEFILE_PARTS]
    os.replace(staged, destination)
    for path in stale:
        path.unlink(missing_ok=True)
    for companion in staged.parent.iterdir():
        os.replace(companion, destination.parent / companion.name)
