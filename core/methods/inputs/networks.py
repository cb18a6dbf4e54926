"""Lines, stations and hubs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Flag, Number
from ...base.progress import Progress
from ...base.settings import Settings
from ...network.gaps import LEAST_ODD, are_odd, usual_reach
from ...network.graph import Network
from ...network.index import attach
from ...network.prepared import PreparedNetwork, Tolerances
from ...network.problems import Problems
from ...network.stations import Stations
from ...network.stations_graph import StationGraph
from ...tables.options import Column, Layer
from ...tables.table import Table
from .coordinates import CoordinateSettings
from .network_sizes import claim_lines

DEFAULTS = Tolerances()
USUAL_NAME_FIELDS = ("station", "name", "station_name", "stop_name", "駅名", "N02_005")
MAX_LINES = 1_000_000
NEEDS_LINES = ("network", "streets")


def network_lines(*, required: bool) -> Layer:
    help_ = Phrase("Railways, streets or other lines, as they are: they are joined for you.")
    return Layer(Phrase("Network lines"), help_, "lines", required=required)


def station_layer(*, required: bool) -> Layer:
    help_ = Phrase(
        "Points, platform lines or polygons. An interchange may have a row for each line."
    )
    return Layer(Phrase("Stations"), help_, "geometries", required=required)


class JoinSettings(Settings):
    snap_distance: float = Number(
        Phrase("Snap distance (m)"),
        Phrase("A station or point farther than this from every line is off the network."),
        DEFAULTS.snap,
        minimum=0,
        advanced=True,
        needs=NEEDS_LINES,
    )
    join_distance: float = Number(
        Phrase("Join distance (m)"),
        Phrase("The loose end of a line joins any line within this distance."),
        DEFAULTS.join,
        minimum=0,
        maximum=1000,
        advanced=True,
        needs=NEEDS_LINES,
    )
    join_crossings: bool = Flag(
        Phrase("Join lines where they cross"),
        Phrase("Off: lines that cross without a shared vertex pass each other, as at a bridge."),
        advanced=True,
        needs=NEEDS_LINES,
    )

    @property
    def reach(self) -> float:
        """The snap distance, or the most that an empty one can come to."""
        return DEFAULTS.snap if self.snap_distance is None else self.snap_distance


def automatic_snap_distance() -> Number:
    """For tools whose points belong on the lines."""
    help_ = Phrase(
        "A point farther than this from every line is off the network. Empty: 500 m, but where the "
        "points lie on the lines, ten times their usual gap and at least 50 m."
    )
    return Number(Phrase("Snap distance (m)"), help_, minimum=0, advanced=True, needs=NEEDS_LINES)


def reach_by_gaps(
    gaps: Array, reach: float, layer: str, name: Callable[[Array], str], progress: Progress
) -> float:
    """The snap distance for points with these gaps, where the user has set none.

    ``name`` tells the user which points some positions in ``gaps`` stand for.
    """
    usual = usual_reach(gaps, reach)

    def facts(places: Array) -> dict[str, object]:
        return {
            "layer": layer,
            "count": len(places),
            "low": gaps[places].min(),
            "high": gaps[places].max(),
            "names": name(places),
            "usual": np.median(gaps[gaps <= usual]),
        }

    far = np.flatnonzero((gaps > usual) & (gaps <= reach))
    if len(far):
        progress.warn(
            tr(
                'Layer "{layer}": {count:,} places lie {low:,.0f} to {high:,.0f} m from a line, '
                "where {usual:.1f} m is usual ({names}). They were taken to be on lines that the "
                "network lacks. To use them, set the snap distance.",
                **facts(far),
            )
        )
    odd = np.flatnonzero(are_odd(gaps, usual, LEAST_ODD))
    if len(odd):
        progress.warn(
            tr(
                'Layer "{layer}": {count:,} places lie {low:,.0f} to {high:,.0f} m from a line, '
                "where {usual:.1f} m is usual ({names}). They were put on that line. If they are "
                "on lines that the network lacks, set the snap distance to {least:g} m.",
                **facts(odd),
                least=LEAST_ODD,
            )
        )
    return usual


class LineSettings(JoinSettings):
    network: Table | None = network_lines(required=False)


class StationSettings(CoordinateSettings):
    stations: Table | None = station_layer(required=False)
    transfer_distance: float = Number(
        Phrase("Transfer distance (m)"),
        Phrase(
            "Rows that all lie within this distance of each other are one station. Lower it for "
            "stops that are closer than this along one line."
        ),
        DEFAULTS.transfer,
        minimum=0,
        advanced=True,
        needs=["stations"],
    )
    station_name: str = Column(
        Phrase("Station name field"),
        Phrase("Used for labels only. Empty: a field such as station or name, if there is one."),
        "stations",
        advanced=True,
    )


class RailSettings(LineSettings, StationSettings):
    """Lines and stations. ``hubs`` is an option only in the methods that offer it."""

    hubs: Table | None = None


class HubSettings(RailSettings):
    hubs: Table | None = Layer(
        Phrase("Hubs"),
        Phrase("Centres such as the main station. Distances run along the lines to the nearest."),
        "points",
        needs=["stations"],
    )


@dataclass(frozen=True)
class NetworkInput:
    """A prepared network, with what it was made from."""

    prepared: PreparedNetwork
    table: Table
    lines: list[Array]
    rows: Array
    """The feature that each line is a part of."""
    names: list[str]
    """Of the merged stations."""

    @property
    def graph(self) -> StationGraph:
        return self.prepared.graph


def read_railway(settings: RailSettings, progress: Progress) -> NetworkInput | None:
    """Lines with stations, or ``None`` if no part of a network was given."""
    if settings.network is None and settings.stations is None and settings.hubs is None:
        return None
    if settings.network is not None and settings.stations is None:
        raise NetKrigError(
            tr(
                "These lines have no stations. For values that are measured on the lines "
                'themselves, use "Krige on roads or rivers" (networkkrige). Otherwise give both '
                "lines and stations."
            )
        )
    if settings.network is None:
        raise NetKrigError(tr("A network needs both its lines and its stations. Give both."))
    return read_network(settings.network, settings, progress)


def read_network(table: Table, settings: RailSettings, progress: Progress) -> NetworkInput:
    """The lines, with any stations and hubs. Their faults go to the log."""
    if settings.stations is None:
        return read_lines(table, settings, progress)
    lines, rows = usable_lines(table)
    kept, station_xy = usable_points(settings.stations)
    hub_xy = None if settings.hubs is None else usable_points(settings.hubs)[1]
    tolerances = _tolerances(settings, settings.transfer_distance)
    prepared = PreparedNetwork.of(lines, station_xy, hub_xy, tolerances, progress)
    if settings.is_set("snap_distance"):
        found = [each for each in prepared.found if each.kind != "doubtful_station"]
        prepared = replace(prepared, found=found)
    report_problems(prepared.problems, progress)
    if prepared.stations is None or not prepared.network.degrees[prepared.station_nodes].any():
        raise NetKrigError(
            tr(
                'No station of layer "{stations}" lies within {snap:g} m of a line of layer '
                '"{lines}". Check their CRSs, or raise the snap distance.',
                stations=settings.stations.name,
                snap=tolerances.snap,
                lines=table.name,
            )
        )
    names = _names(settings.stations, settings.station_name, kept, prepared.stations)
    return NetworkInput(prepared, table, lines, rows, names)


def read_lines(table: Table, settings: JoinSettings, progress: Progress) -> NetworkInput:
    """The lines alone."""
    lines, rows = usable_lines(table)
    prepared = PreparedNetwork.of(lines, None, None, _tolerances(settings, 0.0), progress)
    report_problems(prepared.problems, progress)
    return NetworkInput(prepared, table, lines, rows, [])


def read_stations(
    table: Table, settings: StationSettings, progress: Progress
) -> tuple[Stations, list[str]]:
    """Merged stations and their names, for methods that need no lines."""
    kept, xy = usable_points(table)
    stations = Stations.merged(xy, settings.transfer_distance, progress)
    return stations, _names(table, settings.station_name, kept, stations)


def usable_points(table: Table) -> tuple[Array, Array]:
    """The rows that have a place, and those (n, 2) places."""
    xy = table.points()
    rows = table.usable(xy)
    return rows, xy[rows]


def report_problems(found: Sequence[Problems], progress: Progress) -> None:
    """Those that were repaired are mentioned, and the others are warned of."""
    for problems in found:
        if len(problems.xy):
            say = progress.info if problems.is_repaired else progress.warn
            say(problems.summary())


class Attached(NamedTuple):
    """A network with a node for each of some points."""

    network: Network
    nodes: Array
    gaps: Array
    """Metres from each point to its line."""
    problems: Problems


def attach_points(
    network: Network, xy: Array, layer: str, reach: float, progress: Progress
) -> Attached:
    """Put points on their nearest lines. Those out of reach are reported and get the node −1."""
    network, nodes, gaps = attach(network, xy, reach, progress)
    if (nodes < 0).all():
        raise NetKrigError(
            tr(
                'No feature of layer "{layer}" lies within {snap:g} m of a line. Check the CRSs, '
                "or raise the snap distance.",
                layer=layer,
                snap=reach,
            )
        )
    problems = Problems("far_point", xy[gaps > reach])
    report_problems([problems], progress)
    return Attached(network, nodes, gaps, problems)


def _tolerances(settings: JoinSettings, transfer: float) -> Tolerances:
    return Tolerances(settings.join_distance, settings.reach, transfer, settings.join_crossings)


def usable_lines(table: Table) -> tuple[list[Array], Array]:
    """Each line part, and the row that it belongs to. Features without any are counted."""
    table.refuse_above(MAX_LINES)
    table.claim_memory()
    claim_lines(table, table.expected_count, 2 * table.expected_count)
    lines, rows = table.lines()
    claim_lines(table, len(lines), sum(map(len, lines)))
    has_line = np.isin(np.arange(len(table)), rows)
    table.usable(np.where(has_line, 0.0, np.nan)[:, None])
    return lines, rows


def _names(table: Table, field: str, rows: Array, stations: Stations) -> list[str]:
    """The commonest name among each station's rows, or else its number."""
    field = field or next(filter(table.has, USUAL_NAME_FIELDS), "")
    votes: list[Counter[str]] = [Counter() for _ in stations.sizes]
    for station, label in zip(stations.of_row, table.labels(field)[rows] if field else ()):
        if label:
            votes[station][label] += 1
    return [
        names.most_common(1)[0][0] if names else str(number)
        for number, names in enumerate(votes, start=1)
    ]
