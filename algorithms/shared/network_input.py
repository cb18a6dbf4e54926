"""The parameters that describe a network, and reading them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.network.graph import Network
from ...core.network.index import attach
from ...core.network.prepared import PreparedNetwork, Tolerances
from ...core.network.problems import Problems
from ...core.network.stations import Stations
from ...core.network.stations_graph import StationGraph
from ...layers.source import Source
from .form import GEOMETRIES, LINES, POINTS, Form
from .job import Job

DEFAULTS = Tolerances()
USUAL_NAME_FIELDS = ("station", "name", "station_name", "stop_name", "駅名", "N02_005")
MAX_LINES = 1_000_000


def declare_lines(form: Form, required: bool) -> None:
    help_ = tr("Railways, streets or other lines, as they are: they are joined for you.")
    form.layer("NETWORK", tr("Network lines"), help_, [LINES], required=required)
    declare_joining(form)


def declare_joining(form: Form) -> None:
    help_ = tr("A station or point farther than this from every line is off the network.")
    label = tr("Snap distance (m)")
    form.number("SNAP_DISTANCE", label, help_, DEFAULTS.snap, minimum=0, advanced=True)
    help_ = tr("The loose end of a line joins any line within this distance.")
    label = tr("Join distance (m)")
    form.number(
        "JOIN_DISTANCE", label, help_, DEFAULTS.join, minimum=0, maximum=1000, advanced=True
    )
    help_ = tr("Off: lines that cross without a shared vertex pass each other, as at a bridge.")
    form.flag("JOIN_CROSSINGS", tr("Join lines where they cross"), help_, advanced=True)


def declare_stations(form: Form, required: bool) -> None:
    help_ = tr("Points, platform lines or polygons. An interchange may have a row for each line.")
    form.layer("STATIONS", tr("Stations"), help_, [GEOMETRIES], required=required)
    form.number(
        "TRANSFER_DISTANCE",
        tr("Transfer distance (m)"),
        tr(
            "Rows that all lie within this distance of each other are one station. Lower it for "
            "stops that are closer than this along one line."
        ),
        DEFAULTS.transfer,
        minimum=0,
        advanced=True,
    )
    help_ = tr("Used for labels only. Empty: a field such as station or name, if there is one.")
    form.field("STATION_NAME", tr("Station name field"), help_, "STATIONS", advanced=True)


def declare_hubs(form: Form) -> None:
    help_ = tr("Centres such as the main station. Distances run along the lines to the nearest.")
    form.layer("HUBS", tr("Hubs"), help_, [POINTS])


def declare_network(form: Form, required: bool, hubs: bool = True) -> None:
    declare_lines(form, required)
    declare_stations(form, required)
    if hubs:
        declare_hubs(form)


@dataclass(frozen=True)
class NetworkInput:
    prepared: PreparedNetwork
    source: Source
    lines: list[Array]
    rows: Array
    """The feature that each line is a part of."""
    names: list[str]
    """Of the merged stations."""

    @property
    def graph(self) -> StationGraph:
        return self.prepared.graph


def read_network(job: Job) -> NetworkInput | None:
    """A network with stations, or ``None`` if no part of one was given."""
    given = [name for name in ("NETWORK", "STATIONS", "HUBS") if job.given(name)]
    if not given:
        return None
    if given[:2] != ["NETWORK", "STATIONS"]:
        raise NetKrigError(tr("A network needs both its lines and its stations. Give both."))
    return read_lines(job)


def read_lines(job: Job, name: str = "NETWORK", with_stations: bool = True) -> NetworkInput:
    """The lines, with any stations and hubs that were given. Their faults go to the log."""
    source = job.source(name)
    source.refuse_above(MAX_LINES)
    lines, rows = source.lines()
    has_line = np.isin(np.arange(len(source)), rows)
    source.usable(np.where(has_line, 0.0, np.nan)[:, None], {})
    stations = job.optional_source("STATIONS") if with_stations else None
    hubs = job.optional_source("HUBS")
    kept, station_xy = (None, None) if stations is None else _places(stations)
    tolerances = Tolerances(
        job.number("JOIN_DISTANCE"),
        job.number("SNAP_DISTANCE"),
        job.optional_number("TRANSFER_DISTANCE") or 0.0,
        job.flag("JOIN_CROSSINGS"),
    )
    hub_xy = None if hubs is None else _places(hubs)[1]
    prepared = PreparedNetwork.of(lines, station_xy, hub_xy, tolerances, job.progress.part(0, 0.05))
    report_problems(job, prepared.problems)
    names = []
    if stations is not None and prepared.stations is not None:
        names = _names(job, stations, kept, prepared.stations)
        if not prepared.network.degrees[prepared.station_nodes].any():
            raise NetKrigError(
                tr(
                    'No station of layer "{stations}" lies within {snap:g} m of a line of layer '
                    '"{lines}". Check their CRSs, or raise the snap distance.',
                    stations=stations.name,
                    snap=tolerances.snap,
                    lines=source.name,
                )
            )
    return NetworkInput(prepared, source, lines, rows, names)


def read_stations(job: Job) -> tuple[Stations, list[str]]:
    """Merged stations and their names, for tools that need no lines."""
    source = job.source("STATIONS")
    kept, xy = _places(source)
    stations = Stations.merged(xy, job.number("TRANSFER_DISTANCE"), job.progress)
    return stations, _names(job, source, kept, stations)


def report_problems(job: Job, found: list[Problems]) -> None:
    for problems in found:
        if len(problems.xy):
            (job.progress.info if problems.is_repaired else job.warn)(problems.summary())


def _places(source: Source) -> tuple[Array, Array]:
    xy = source.points()
    rows = source.usable(xy, {})
    return rows, xy[rows]


def _names(job: Job, source: Source, rows: Array | None, stations: Stations) -> list[str]:
    usual = (name for name in USUAL_NAME_FIELDS if source.fields.lookupField(name) >= 0)
    field = job.text("STATION_NAME") or next(usual, "")
    votes: list[Counter[str]] = [Counter() for _ in stations.sizes]
    for station, label in zip(stations.of_row, source.labels(field)[rows] if field else ()):
        votes[station].update([label] if label else [])
    return [
        max(names, key=names.__getitem__) if names else str(n + 1) for n, names in enumerate(votes)
    ]


class Attached(NamedTuple):
    network: Network
    nodes: Array
    gaps: Array
    problems: Problems


def attach_points(job: Job, network: Network, xy: Array, layer: str) -> Attached:
    """Put points on their nearest lines. Those out of reach are reported and get the node −1."""
    reach = job.number("SNAP_DISTANCE")
    network, nodes, gaps = attach(network, xy, reach, job.progress)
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
    report_problems(job, [problems])
    return Attached(network, nodes, gaps, problems)
