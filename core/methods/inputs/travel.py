"""What it costs to travel along lines: direction, speed and cost fields."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Number, Option
from ...base.parsing.roads import WALKING_SPEED, holds_tags, parse_speeds, tag_values
from ...base.progress import Progress
from ...models.trips.routing import Router
from ...network.graph import line_length
from ...network.paths import Rates
from ...network.problems import Problems
from ...tables.options import Column
from ...tables.table import Table
from .directions import (
    direction_column,
    note_unused_directions,
    read_directions,
    warn_of_other_lines,
)
from .networks import LineSettings, NetworkInput, read_lines, report_problems

SECONDS_PER_METRE_AT_1_KMH = 3.6


class TravelSettings(LineSettings):
    direction_field: str = direction_column()
    speed_field: str = Column(
        Phrase("Speed field (km/h)"),
        Phrase(
            "Numbers, or OpenStreetMap's maxspeed. With it, costs are seconds. Without a speed or "
            "cost field they are metres."
        ),
        "network",
    )
    default_speed: float = Number(
        Phrase("Default speed (km/h)"),
        Phrase("For lines whose speed is empty, zero or unknown."),
        30,
        minimum=0.1,
        advanced=True,
        needs=["speed_field"],
    )
    cost_field: str = Column(
        Phrase("Cost field"),
        Phrase("The cost of each whole line, in any unit. It is spread evenly along the line."),
        "network",
        advanced=True,
    )


def put_back_travel() -> list[Option]:
    """The direction and the speed as advanced options, for methods that can do without lines."""
    options = TravelSettings.options()
    return [options[name].put_back() for name in ("direction_field", "speed_field")]


@dataclass(frozen=True)
class Travel:
    """The cost of a metre on each line, in some unit."""

    rates: Rates
    unit: str
    problems: Problems


def read_travel(settings: TravelSettings, network: NetworkInput, progress: Progress) -> Travel:
    """Without a speed or cost field, costs are metres."""
    table = network.table
    if settings.speed_field and settings.cost_field:
        raise NetKrigError(tr("Give a speed field or a cost field, not both."))
    if settings.speed_field:
        speeds = _speeds(table, settings.speed_field, progress)
        rates = _rates_from_speeds(speeds, settings.default_speed, progress)
        transfer = SECONDS_PER_METRE_AT_1_KMH / WALKING_SPEED
        unit = "s"
    elif settings.cost_field:
        rates = _rates_from_costs(network, table.numbers(settings.cost_field))
        usable = rates[np.isfinite(rates)]
        transfer = float(np.median(usable)) if len(usable) else 0.0
        unit = settings.cost_field
    else:
        rates = np.ones(len(table))
        transfer = 1.0
        unit = "m"
    rates = rates[network.rows]
    warn_of_other_lines(table)
    if not settings.direction_field:
        note_unused_directions(table)
    directions = read_directions(table, settings.direction_field, progress)[network.rows]
    closed = [network.lines[line][0] for line in np.flatnonzero(np.isinf(rates))]
    problems = Problems("bad_cost", np.reshape(closed, (-1, 2)))
    report_problems([problems], progress)
    forward = np.where(directions == -1, np.inf, rates)
    backward = np.where(directions == 1, np.inf, rates)
    return Travel(Rates(forward, backward, transfer), unit, problems)


def read_router(settings: TravelSettings, progress: Progress) -> tuple[Router | None, str]:
    """The network, if there is one, and the unit of costs."""
    if settings.network is None:
        return None, "m"
    lines = read_lines(settings.network, settings, progress)
    travel = read_travel(settings, lines, progress)
    return Router(lines.prepared.network, travel.rates, settings.snap_distance), travel.unit


def _rates_from_speeds(speeds: Array, default: float, progress: Progress) -> Array:
    if missing := int(np.isnan(speeds).sum()):
        speeds = np.nan_to_num(speeds, nan=default)
        progress.warn(
            tr(
                "{count:,} lines have no speed and got {speed:g} km/h.",
                count=missing,
                speed=default,
            )
        )
    closed = np.full(len(speeds), np.inf)
    return np.divide(SECONDS_PER_METRE_AT_1_KMH, speeds, out=closed, where=speeds > 0)


def _rates_from_costs(network: NetworkInput, costs: Array) -> Array:
    lengths = np.bincount(network.rows, [line_length(line) for line in network.lines], len(costs))
    return np.where(costs >= 0, costs / np.where(lengths > 0, lengths, 1.0), np.inf)


def _speeds(table: Table, field: str, progress: Progress) -> Array:
    labels = table.labels(field)
    if holds_tags(labels):
        labels = tag_values(labels, "maxspeed")
    with table.blame(field):
        return parse_speeds(labels, progress)
