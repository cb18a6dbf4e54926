"""Points from the coordinate columns of any table that a method is given."""

from __future__ import annotations

from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.parsing.axes import Axes, find_axes
from ...base.settings import Settings
from ...tables.coordinates import PlacedTable
from ...tables.frame import Crs
from ...tables.options import Column, Layer, ReferenceSystem
from ...tables.table import Table
from ...tables.workspace import Workspace

# A method's main input is the first of these that it has.
MAIN_INPUTS = ("input", "origins", "roots", "targets", "stations")


def _coordinate(label: Words) -> Column:
    help_ = Phrase("For a table with coordinates. Empty: found by name, such as lon and lat.")
    return Column(label, help_, *MAIN_INPUTS, advanced=True)


class CoordinateSettings(Settings):
    """They are for the main input, and serve other tables that have the same columns."""

    x_field: str = _coordinate(Phrase("X field (east, longitude)"))
    y_field: str = _coordinate(Phrase("Y field (north, latitude)"))
    xy_crs: Crs | None = ReferenceSystem(
        Phrase("CRS of the X and Y fields"),
        Phrase("Empty: that of the layer, or else WGS 84 for longitude and latitude."),
        advanced=True,
        needs=MAIN_INPUTS,
    )


def place_tables(settings: Settings, workspace: Workspace) -> None:
    """Put a ``PlacedTable`` in the place of each table whose points are in columns."""
    tables = {
        name: getattr(settings, name)
        for name, option in settings.options().items()
        if isinstance(option, Layer)
        and option.kind not in ("lines", "polygons")
        and settings.is_set(name)
    }
    main = next((name for name in MAIN_INPUTS if name in tables), None)
    chosen = _chosen_axes(settings)
    crs = getattr(settings, "xy_crs", None)
    for name, table in tables.items():
        place = _placed_main if name == main else _placed_other
        setattr(settings, name, place(table, chosen, crs))
    if tables and not any(isinstance(getattr(settings, name), PlacedTable) for name in tables):
        reason = tr("No places are read from fields.")
        settings.warn_unused(["xy_crs"], reason, workspace.warn)


def is_known_by_id(table: Table, id_field: str) -> bool:
    """Whether a table's rows are better joined by this field than by their places."""
    if not isinstance(table, PlacedTable):
        return table.dimension is None
    if not table.has(id_field):
        return False
    # Ids that never repeat may be those of the rows themselves.
    return table.is_vague or len(set(table.labels(id_field))) < len(table)


def _chosen_axes(settings: Settings) -> Axes | None:
    if not isinstance(settings, CoordinateSettings) or not (settings.x_field or settings.y_field):
        return None
    if not (settings.x_field and settings.y_field) or settings.x_field == settings.y_field:
        raise NetKrigError(tr("Choose two different fields as X_FIELD and Y_FIELD, or neither."))
    named = find_axes([settings.x_field, settings.y_field])
    return Axes(settings.x_field, settings.y_field, named.kind if named else "plain")


def _placed_main(table: Table, chosen: Axes | None, crs: Crs | None) -> Table:
    own = table.crs if table.crs.is_known else None
    axes = chosen or find_axes(table.field_names)
    if axes is not None and table.dimension is None:
        return PlacedTable(table, axes, crs or own, None, is_chosen=chosen is not None)
    # Chosen fields overrule a geometry, whose CRS need not be theirs.
    return table if chosen is None else PlacedTable(table, chosen, crs, own, is_chosen=True)


def _placed_other(table: Table, chosen: Axes | None, crs: Crs | None) -> Table:
    has_chosen = chosen is not None and table.has(chosen.x) and table.has(chosen.y)
    axes = chosen if has_chosen else find_axes(table.field_names)
    if axes is None or table.dimension is not None:
        return table
    own = table.crs if table.crs.is_known else None
    return PlacedTable(table, axes, own, crs, is_chosen=has_chosen)
