"""A matrix of flows from the totals of zones."""

from __future__ import annotations

import csv
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import join_keys, match_keys
from ...core.models.trips.cokriged_flows import CokrigedFlows
from ...core.models.trips.flows import LEAST_OBSERVED, kriged_gravity, method_titles, rank_methods
from ...core.models.trips.gravity import DETERRENCES, POWER, Gravity, Observed, Zones
from ...layers import styles
from ...layers.writing import Geometries
from ...reports.trips import cokriging_section, flow_report
from ..shared import covariance_input as covariance
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, LINES, TABLES, Form
from ..shared.job import Job
from ..shared.network_input import declare_lines
from ..shared.travel_input import declare_travel
from .trip_input import read_router

MAX_ZONES = 2000
OBSERVED_FIELDS = {
    "OBSERVED_ORIGIN": "origin",
    "OBSERVED_DESTINATION": "destination",
    "OBSERVED_FLOW": "flow",
}


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Estimates how many trips go from each zone to each other, from the trips that "
                "each produces and attracts. Gravity meets both totals, and lets flows fall with "
                "cost."
            ),
            tr(
                "Give some observed flows if you have any, or else the mean cost of a trip. They "
                "set how fast flows fall; observed flows also correct the pairs near them, and let "
                "the report rank the methods. The cokriging methods follow a paper, and are far "
                "less accurate in our trials."
            ),
        ]

    def declare(self, form: Form) -> None:
        form.layer(
            "INPUT",
            tr("Zones"),
            tr("Points, or polygons at their centroids."),
            [GEOMETRIES],
            required=True,
        )
        form.field(
            "ID_FIELD",
            tr("Id field"),
            tr("Names origins and destinations."),
            "INPUT",
            required=True,
        )
        form.field(
            "PRODUCTION_FIELD",
            tr("Trips produced"),
            tr("The total leaving each zone."),
            "INPUT",
            required=True,
        )
        form.field(
            "ATTRACTION_FIELD",
            tr("Trips attracted"),
            tr("The total arriving at each zone."),
            "INPUT",
            required=True,
        )
        help_ = tr(
            "Cokriging by origin meets the productions alone; by destination, the attractions."
        )
        form.choice("METHOD", tr("Method"), help_, method_titles())
        help_ = tr(
            "A row for each observed pair, in the unit of the totals. Other pairs are unknown."
        )
        form.layer("OBSERVED", tr("Observed flows"), help_, [TABLES])
        for (name, usual), label in zip(
            OBSERVED_FIELDS.items(),
            [tr("Their origin field"), tr("Their destination field"), tr("Their flow field")],
        ):
            form.field(
                name,
                label,
                tr('Empty: the field "{name}", or else by position.', name=usual),
                "OBSERVED",
                advanced=True,
            )
        help_ = tr("When only some pairs are observed. Off: they only calibrate gravity.")
        form.flag(
            "KRIGE_RESIDUALS",
            tr("Correct gravity near the observed flows"),
            help_,
            True,
            advanced=True,
        )
        help_ = tr("In metres, or in the unit of the network's cost. Used without observed flows.")
        form.number("MEAN_COST", tr("Mean cost of a trip"), help_, minimum=0)
        help_ = tr("Automatic takes the likelier for the observed flows, and else the power.")
        form.choice(
            "DETERRENCE",
            tr("Flows fall with cost as"),
            help_,
            [tr("Automatic"), tr("A power"), tr("An exponential")],
            advanced=True,
        )
        help_ = tr("Switch it on if the totals include trips within a zone. For gravity only.")
        form.flag("INTRAZONAL", tr("Allow trips within a zone"), help_)
        declare_lines(form, required=False)
        declare_travel(form, advanced=True)
        covariance.declare_euclidean(form)
        covariance.declare_coregion(form)
        form.number(
            "MIN_FLOW",
            tr("Draw flows above"),
            tr("The matrix holds them all."),
            0,
            minimum=0,
            advanced=True,
        )
        form.seed()
        form.vector_output(
            "OUTPUT", tr("Desire lines"), tr("With origin, destination, flow and cost."), LINES
        )
        help_ = tr("Origins in rows, destinations in columns.")
        form.file_output("OUTPUT_MATRIX", tr("Matrix of flows"), help_, "CSV (*.csv)", create=False)
        form.report()
        form.result("BETA", tr("How fast flows fall with cost"))
        form.result("FITTED_MEAN_COST", tr("Mean cost of a trip"))

    def execute(self, job: Job) -> dict[str, Any]:
        method = job.choice("METHOD")
        progress = job.progress.part(0.2, 0.55)
        zones, ids, unit = _read_zones(job, job.flag("INTRAZONAL") and method == 0)
        observed = _read_observed(job, zones, ids)
        choice = job.choice("DETERRENCE")
        deterrences = DETERRENCES[choice - 1 : choice] or DETERRENCES
        gravity = None
        cokriged = None
        if method == 0:
            gravity, flows, origin = _by_gravity(job, zones, deterrences, observed)
        else:
            if job.flag("INTRAZONAL"):
                job.warn(tr("Cokriging leaves each zone out, so it gives no trips within a zone."))
            cokriged = CokrigedFlows.fit(zones, covariance.read_given(job), progress)
            origin = ""
            flows = (cokriged.by_origin, cokriged.by_destination, cokriged.balanced)[method - 1](
                progress
            )
        job.progress.update(0.6)
        _write_flows(job, zones, ids, flows)
        if job.wants("REPORT"):
            scores = []
            last = job.progress.part(0.65, 1)
            if observed is not None and len(observed.flows) >= 2 * LEAST_OBSERVED:
                scores = rank_methods(
                    zones, deterrences, observed, cokriged, job.integer("SEED"), last
                )
            report = flow_report(method_titles()[method], origin, zones, flows, unit, scores)
            if cokriged is not None:
                cokriging_section(report, cokriged, cokriged.variograms(last))
            job.write_report(report)
        return {"BETA": gravity and gravity.beta, "FITTED_MEAN_COST": zones.mean_cost(flows)}


def _by_gravity(
    job: Job, zones: Zones, deterrences: tuple[str, ...], observed: Observed | None
) -> tuple[Gravity, Array, str]:
    """The model, its flows, and where its β came from."""
    mean = job.positive_number("MEAN_COST")
    progress = job.progress.part(0.2, 0.55)
    if observed is not None:
        gravity = Gravity.calibrated(zones, deterrences, observed, progress)
        source = tr("β is calibrated on the observed flows.")
    elif mean is not None:
        gravity = Gravity.with_mean_cost(zones, deterrences[0], mean, progress)
        source = tr("β gives the mean cost asked for.")
    else:
        gravity = Gravity.usual(zones, deterrences[0])
        source = tr("β is a default, not calibrated: give a mean cost or observed flows.")
    form = "cost^−β" if gravity.deterrence == POWER else "exp(−β·cost)"
    origin = tr(
        "Flows fall as {form} with β = {beta:.4g}. {source}",
        form=form,
        beta=gravity.beta,
        source=source,
    )
    flows = gravity.flows(progress)
    if (
        observed is not None
        and job.flag("KRIGE_RESIDUALS")
        and LEAST_OBSERVED <= len(observed.flows) < zones.is_open.sum()
    ):
        flows = kriged_gravity(zones, flows, observed, progress)
        origin += " " + tr("They were corrected by kriging the residuals of the observed ones.")
    (job.warn if observed is None and mean is None else progress.info)(origin)
    return gravity, flows, origin


def _read_zones(job: Job, intrazonal: bool) -> tuple[Zones, Array, str]:
    source = job.source("INPUT")
    id_field = job.text("ID_FIELD")
    source.refuse_above(MAX_ZONES)
    xy = source.points()
    fields = [job.text(name) for name in ("PRODUCTION_FIELD", "ATTRACTION_FIELD")]
    totals = [source.numbers(field) for field in fields]
    rows = source.usable(xy, {id_field: source.labels(id_field), **dict(zip(fields, totals))})
    if len(set(join_keys(source.labels(id_field)[rows]))) < max(len(rows), 2):
        with source.blame(id_field):
            raise NetKrigError(tr("There must be at least two zones, each with an id of its own."))
    router, unit = read_router(job)
    costs = (
        cdist(xy[rows], xy[rows])
        if router is None
        else router.matrix(xy[rows], job.progress.part(0.05, 0.2))
    )
    zones = Zones.of(xy[rows], totals[0][rows], totals[1][rows], costs, intrazonal, job.progress)
    return zones, source.ids(id_field)[rows], unit


def _read_observed(job: Job, zones: Zones, ids: Array) -> Observed | None:
    table = job.optional_source("OBSERVED")
    if table is None:
        return None
    by_position = [name for name in table.fields.names() if name != "fid"] + [""] * 3
    fields = [
        job.text(name) or (usual if table.fields.lookupField(usual) >= 0 else fallback)
        for (name, usual), fallback in zip(OBSERVED_FIELDS.items(), by_position)
    ]
    origins, destinations = (
        match_keys(table.labels(f), ids.astype(str), table.name, job.warn) for f in fields[:2]
    )
    flows = table.numbers(fields[2])
    rows = table.usable(None, {fields[2]: flows})
    rows = rows[
        (origins[rows] >= 0)
        & (destinations[rows] >= 0)
        & zones.is_open[origins[rows], destinations[rows]]
    ]
    if not flows[rows].any() or (flows[rows] < 0).any():
        with table.blame(fields[2]):
            raise NetKrigError(tr("Observed flows cannot be negative, or all zero."))
    pairs, which = np.unique(origins[rows] * len(ids) + destinations[rows], return_inverse=True)
    return Observed(pairs // len(ids), pairs % len(ids), np.bincount(which, flows[rows]))


def _write_flows(job: Job, zones: Zones, ids: Array, flows: Array) -> None:
    if job.wants("OUTPUT"):
        origins, destinations = np.nonzero(flows > job.number("MIN_FLOW"))
        columns = {
            "origin": ids[origins],
            "destination": ids[destinations],
            "flow": flows[origins, destinations],
            "cost": zones.costs[origins, destinations],
        }
        lines = Geometries.lines(np.stack([zones.xy[origins], zones.xy[destinations]], axis=1))
        job.outputs.table("OUTPUT", columns, lines, tr("Desire lines"), styles.flows("flow"))
    if job.wants("OUTPUT_MATRIX"):
        # The mark lets spreadsheets know UTF-8, and the apostrophe keeps a formula as text.
        names = [f"'{name}" if name[:1] in "=+-@" else name for name in ids.astype(str).tolist()]
        with job.outputs.file("OUTPUT_MATRIX").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(
                [["origin", *names], *([name, *row] for name, row in zip(names, flows.tolist()))]
            )
