"""What it costs to travel along lines: direction, speed and cost fields."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.numbers import tidy
from ...core.network.graph import line_length
from ...core.network.paths import Rates
from ...core.network.problems import Problems
from .form import Form
from .job import Job
from .network_input import NetworkInput, report_problems

FORWARD = {"1", "yes", "true", "f", "ft", "forward"}
BACKWARD = {"-1", "t", "tf", "reverse", "backward"}
BOTH = {"0", "no", "false", "b", "both", ""}
WALKING_SPEED = 4.8
SECONDS_PER_METRE_AT_1_KMH = 3.6


def declare_travel(form: Form, advanced: bool = False) -> None:
    form.field(
        "DIRECTION_FIELD",
        tr("Direction field"),
        tr("1, yes or F: only as drawn. -1 or T: only against that. 0, no, B or empty: both ways."),
        "NETWORK",
        advanced=advanced,
    )
    help_ = tr("With it, costs are seconds. Without a speed or cost field they are metres.")
    form.field("SPEED_FIELD", tr("Speed field (km/h)"), help_, "NETWORK", advanced=advanced)
    help_ = tr("For lines whose speed is empty.")
    form.number("DEFAULT_SPEED", tr("Default speed (km/h)"), help_, 30, minimum=0.1, advanced=True)
    help_ = tr("The cost of each whole line, in any unit. It is spread evenly along the line.")
    form.field("COST_FIELD", tr("Cost field"), help_, "NETWORK", advanced=True)


@dataclass(frozen=True)
class Travel:
    rates: Rates
    unit: str
    problems: Problems


def has_travel_fields(job: Job) -> bool:
    return any(map(job.given, ("DIRECTION_FIELD", "SPEED_FIELD", "COST_FIELD")))


def read_travel(job: Job, network: NetworkInput) -> Travel:
    source = network.source
    speed_field = job.text("SPEED_FIELD")
    cost_field = job.text("COST_FIELD")
    if speed_field and cost_field:
        raise NetKrigError(tr("Give a speed field or a cost field, not both."))
    rates = np.ones(len(source))
    transfer = 1.0
    unit = "m"
    if speed_field:
        rates = _rates_from_speeds(job, source.numbers(speed_field))
        unit = "s"
        transfer = SECONDS_PER_METRE_AT_1_KMH / WALKING_SPEED
    if cost_field:
        rates = _rates_from_costs(network, source.numbers(cost_field))
        unit = cost_field
        transfer = float(np.median(rates[np.isfinite(rates)])) if np.isfinite(rates).any() else 0.0
    rates = rates[network.rows]
    directions = _directions(job, network)[network.rows]
    closed = [network.lines[line][0] for line in np.flatnonzero(np.isinf(rates))]
    problems = Problems("bad_cost", np.reshape(closed, (-1, 2)))
    report_problems(job, [problems])
    forward, backward = (np.where(directions == barred, np.inf, rates) for barred in (-1, 1))
    return Travel(Rates(forward, backward, transfer), unit, problems)


def _rates_from_speeds(job: Job, speeds: Array) -> Array:
    if missing := int(np.isnan(speeds).sum()):
        default = job.number("DEFAULT_SPEED")
        speeds = np.nan_to_num(speeds, nan=default)
        job.warn(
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


def _directions(job: Job, network: NetworkInput) -> Array:
    field = job.text("DIRECTION_FIELD")
    source = network.source
    if not field:
        return np.zeros(len(source))
    codes = [tidy(label or "") for label in source.labels(field)]
    if unknown := set(codes) - FORWARD - BACKWARD - BOTH:
        with source.blame(field):
            raise NetKrigError(
                tr(
                    '"{value}" is not a direction. Use 1 for as drawn, -1 for against that, and 0 '
                    "for both ways.",
                    value=min(unknown),
                )
            )
    return np.array([(code in FORWARD) - (code in BACKWARD) for code in codes])
