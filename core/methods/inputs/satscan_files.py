"""Cases from SaTScan's data files."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.options import Choice
from ...base.settings import Settings
from ...scan import satscan
from ...scan.locations import Locations
from ...scan.records import Evidence
from ...scan.sources import PLAIN
from ...tables.frame import Crs
from ...tables.options import File, ReferenceSystem
from ...tables.workspace import Workspace

WITH_FILES = ("case_file", "parameter_file")
# In metres.
SATSCANS_EARTH_RADIUS = 6_367_000


def satscan_kinds(suffix: str) -> Words:
    """The filter of a file dialog."""
    return Phrase("SaTScan (*.{suffix} *.txt);;All files (*)", suffix=suffix)


def satscan_file(label: Words, help_: Words, suffix: str) -> File:
    return File(label, help_, satscan_kinds(suffix), advanced=True, needs=WITH_FILES)


class FileSettings(Settings):
    case_file: Path | None = satscan_file(
        Phrase("SaTScan case file"),
        Phrase("Id, cases, then any time, and covariates or the columns of the chosen model."),
        "cas",
    )
    control_file: Path | None = satscan_file(
        Phrase("SaTScan control file"), Phrase("Id, controls, then any time."), "ctl"
    )
    population_file: Path | None = satscan_file(
        Phrase("SaTScan population file"), Phrase("Id, time, population, covariates."), "pop"
    )
    coordinates_file: Path | None = satscan_file(
        Phrase("SaTScan coordinates file"), Phrase("Id and two coordinates."), "geo"
    )
    coordinates: str = Choice(
        Phrase("Kind of SaTScan's coordinates"),
        Phrase("Automatic takes them as latitude and longitude if they can be, and says so."),
        {
            "automatic": Phrase("Automatic"),
            "degrees": Phrase("Latitude and longitude"),
            "cartesian": Phrase("Cartesian"),
        },
        advanced=True,
        needs=WITH_FILES,
    )
    coordinates_crs: Crs | None = ReferenceSystem(
        Phrase("CRS of Cartesian coordinates"),
        Phrase("Places the outputs on the map. Empty: distances are in the file's own units."),
        advanced=True,
        needs=WITH_FILES,
    )


def read_files(
    settings: FileSettings, case_file: Path, layout: satscan.FileLayout, workspace: Workspace
) -> tuple[Locations, Evidence]:
    """The locations of the coordinates file, and what the other files say of them."""
    path = settings.coordinates_file
    if path is not None:
        locations = _read_locations(settings, path, layout.saved, workspace)
    elif layout.saved is not None:
        workspace.note(tr("There is no coordinates file, so the clusters have no place on a map."))
        locations = Locations([tr("everywhere")], np.zeros((1, 2)))
        workspace.frame_for(locations.xy, workspace.no_crs)
    else:
        raise NetKrigError(tr("A SaTScan case file needs its coordinates file. Give both."))
    names = np.array(locations.names, dtype=object)
    reader = satscan.Reader(names, layout, workspace.note, workspace.progress, path is None)
    return locations, reader.evidence(case_file, settings.control_file, settings.population_file)


def _read_locations(
    settings: FileSettings, path: Path, saved: satscan.Saved | None, workspace: Workspace
) -> Locations:
    source = PLAIN if saved is None else saved.coordinates
    names, xy = satscan.read_coordinates(path, source, workspace.note, workspace.progress)
    crs = settings.coordinates_crs or workspace.no_crs
    on_sphere = None
    if _are_degrees(settings, path, xy, workspace) or crs.is_geographic:
        xy = xy[:, ::-1]
        crs = crs if crs.is_geographic else crs.named("EPSG:4326")
        if saved is not None and saved.is_on_sphere:
            on_sphere = _on_sphere(xy)
            workspace.needs_plane = False
    return Locations(names.tolist(), workspace.frame_for(xy, crs).project(xy, crs), None, on_sphere)


def _on_sphere(degrees: Array) -> Array:
    """(n, 3) metres from the earth's centre, for longitudes and latitudes."""
    longitude, latitude = np.radians(degrees).T
    from_axis = np.cos(latitude)
    directions = [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
    return SATSCANS_EARTH_RADIUS * np.column_stack(directions)


def _are_degrees(settings: FileSettings, path: Path, xy: Array, workspace: Workspace) -> bool:
    can_be = bool((np.abs(xy) <= (90, 180)).all())
    crs = settings.coordinates_crs
    if settings.coordinates == "degrees":
        if not can_be:
            raise NetKrigError(
                tr("File {name} does not hold latitude, then longitude.", name=path.name)
            )
        if crs is not None and not crs.is_geographic:
            reason = tr("The coordinates are latitude and longitude.")
            settings.warn_unused(["coordinates_crs"], reason, workspace.warn)
        return True
    is_guessed = settings.coordinates == "automatic" and can_be and crs is None
    if is_guessed:
        workspace.warn(
            tr("The coordinates in {name} were taken as latitude and longitude.", name=path.name)
        )
    return is_guessed
