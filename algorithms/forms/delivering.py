"""Writing a result to the destinations of one run. Nothing arrives until all has succeeded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.staging import Staging
from ...core.base.storage import SavedModel, save_model
from ...core.methods.method import REPORT_SHARE, Result
from ...core.tables.outputs import Annotated, Bundle, Contours, Map, Matrix
from ...core.tables.workspace import Workspace
from ...layers.contours import traced
from ...layers.databases.addresses import Databases
from ...layers.databases.database import Address, Database
from ...layers.loading import Look, Looks, Presenter
from ...layers.raster_file import write_map
from ...layers.vector_file import write_file
from ...layers.writing import Rows, require_count, write_matrix, write_sink
from ...reports.catalogue import report_page, tell_verdicts
from .destinations import checked_destinations, with_extension, writing_to
from .parameters import Parameters


class _Table(NamedTuple):
    """An output that is staged in a database."""

    database: Database
    title: str
    label: str
    rows: int


class Delivery:
    """A context manager. Files and tables are staged, and ``commit`` puts them in place."""

    def __init__(self, parameters: Parameters, workspace: Workspace, staging: Staging) -> None:
        """Refuses the destinations that would fail, or destroy data."""
        self._parameters = parameters
        self._workspace = workspace
        self._staging = staging
        self._presenter = Presenter(parameters.context, _run_title(parameters))
        self._databases = Databases(parameters.context.transformContext())
        self._asked = checked_destinations(parameters, self._databases)
        workspace.memory.on_disk.update(self._asked)
        self._destinations: dict[str, str] = {}
        self._temporary: list[tuple[str, Rows, Sequence[Look]]] = []
        self._tables: list[_Table] = []

    def __enter__(self) -> Delivery:
        return self

    def __exit__(self, *_: object) -> None:
        for database in self._databases.all():
            database.discard()

    @property
    def places(self) -> list[Path | Address]:
        """The files and tables that the user named."""
        return list(self._asked.values())

    def write(self, result: Result, looks: Looks) -> None:
        """Each output that was asked for. The report comes last, to hold every warning."""
        for name, output in result.outputs.items():
            if self._parameters.has(name):
                self._write(name, output, looks.get(name, ()))
        if self._parameters.has("report") and "report" in self._parameters.options:
            self._workspace.progress.named("report").update(1 - REPORT_SHARE)
            page = report_page(result, self._workspace)
            self._staged("FileOutput", "report").write_bytes(page.encode(errors="replace"))
        else:
            tell_verdicts(result, self._workspace)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and return each output's destination."""
        for name, rows, looks in self._temporary:
            self._write_temporary(name, rows)
            self._present(name, looks)
        self._staging.commit(self._commit_tables if self._tables else None)
        return {name.upper(): destination for name, destination in self._destinations.items()}

    def _commit_tables(self) -> None:
        for database in self._databases.all():
            tables = [table for table in self._tables if table.database is database]
            if not tables:
                continue
            with writing_to(", ".join(table.title for table in tables), tables[0].label):
                database.commit()
            for table in tables:
                self._workspace.progress.info(
                    tr("Rows written to {place}: {count:,}.", place=table.title, count=table.rows)
                )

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
        asked = self._asked.get(name)
        if asked is None:
            self._temporary.append((name, rows, looks))
            return
        if isinstance(asked, Address):
            self._load_as_asked(name, self._stage_table(name, asked, rows))
        else:
            self._load_as_asked(name, self._spelt(name, asked))
            transforms = self._parameters.context.transformContext()
            write_file(self._staging.path_for(asked), rows, transforms, self._workspace.progress)
        self._present(name, looks)

    def _stage_table(self, name: str, address: Address, rows: Rows) -> str:
        database = self._databases.of(address)
        label = str(self._parameters.options[name].label)
        table = _Table(database, database.title(address), label, rows.count)
        self._tables.append(table)
        with writing_to(table.title, label):
            return database.stage(address, rows, self._workspace.progress)

    def _write_temporary(self, name: str, rows: Rows) -> None:
        parameters = self._parameters
        sink, destination = parameters.algorithm.parameterAsSink(
            parameters.values,
            name.upper(),
            parameters.context,
            rows.without_widths().fields,
            rows.wkb_type,
            rows.crs,
        )
        write_sink(sink, rows, self._workspace.progress)
        del sink  # This closes it.
        require_count(rows, parameters.context.getMapLayer(destination).featureCount())
        self._destinations[name] = destination

    def _spelt(self, name: str, path: Path) -> str:
        """A plain path as the user wrote it."""
        text = with_extension(self._parameters, name, self._parameters.plain(name))
        return text if Path(text) == path else str(path)

    def _load_as_asked(self, name: str, destination: str) -> None:
        """Have QGIS load the output afterwards if the form says so, as its own sinks do."""
        self._destinations[name] = destination
        asked = self._parameters.values[name.upper()]
        if isinstance(asked, QgsProcessingOutputLayerDefinition) and asked.destinationProject:
            details = QgsProcessingContext.LayerDetails(
                asked.destinationName or str(self._parameters.options[name].label),
                asked.destinationProject,
                name.upper(),
                QgsProcessingUtils.LayerHint.Vector,
            )
            self._parameters.context.addLayerToLoadOnCompletion(destination, details)

    def _write_bundle(self, name: str, bundle: Bundle, looks: Sequence[Look]) -> None:
        path = self._staged("FileOutput", name)
        if path.suffix.lower() != ".gpkg":
            raise NetKrigError(tr("The sample has several layers. Give a name that ends in .gpkg."))
        transforms = self._parameters.context.transformContext()
        looks = looks or [Look(layer) for layer in bundle.layers]
        for (layer, features), look in zip(bundle.layers.items(), looks):
            rows = Rows.new(features, self._workspace.frame)
            write_file(path, rows, transforms, self._workspace.progress, layer)
            uri = f"{self._destinations[name]}|layername={layer}"
            self._presenter.load(uri, name.upper(), replace(look, added=rows.added))

    def _present(self, name: str, looks: Sequence[Look]) -> None:
        label = str(self._parameters.options[name].label)
        self._presenter.present(self._destinations[name], label, looks)

    def _staged(self, kind: str, name: str) -> Path:
        destination = with_extension(self._parameters, name, self._parameters.read_as(kind, name))
        self._destinations[name] = destination
        return self._staging.path_for(destination)


def _run_title(parameters: Parameters) -> str:
    """The tool, after the field that it worked on, since a narrow panel cuts off the end."""
    tool = str(parameters.algorithm.displayName())
    return f"{parameters.plain('field')}: {tool}" if parameters.has("field") else tool
