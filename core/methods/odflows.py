"""A matrix of flows from the totals of zones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase, Words, tr
from ..base.options import Choice, Flag, Number
from ..base.parsing.labels import join_keys, match_keys
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.spatial_field import SpatialField
from ..models.kriging.cokriging import SecondVariable
from ..models.trips.cokriged_flows import CokrigedFlows
from ..models.trips.flows import (
    COKRIGING,
    LEAST_OBSERVED,
    METHODS,
    FlowScore,
    kriged_gravity,
    rank_methods,
)
from ..models.trips.gravity import DETERRENCES, EXPONENTIAL, POWER, Gravity, Observed, Zones
from ..tables.checks import study_points
from ..tables.options import Column, FileOutput, Layer, LayerOutput
from ..tables.outputs import Features, Matrix
from ..tables.table import LINES, Table
from ..tables.workspace import Workspace
from .inputs.coordinates import CoordinateSettings
from .inputs.covariances import HeldSettings
from .inputs.travel import TravelSettings, put_back_travel, read_router
from .method import Figure, Method, Reporting, Result, Seeded

# With desire lines, of which there is one for each pair, and without.
MAX_DRAWN_ZONES = 2000
MAX_ZONES = 20_000
OBSERVED_FIELDS = ("origin", "destination", "flow")
_MEAN_COST = Phrase("Mean cost of a trip")


def _observed_field(label: Words, usual: str) -> Column:
    help_ = Phrase('Empty: the field "{name}", or else by position.', name=usual)
    return Column(label, help_, "observed", advanced=True)


class _ZoneSettings(HeldSettings, CoordinateSettings):
    input: Table = Layer(
        Phrase("Zones"),
        Phrase("Points, or polygons at their centroids."),
        "geometries",
        required=True,
    )
    id_field: str = Column(
        Phrase("Id field"), Phrase("Names origins and destinations."), "input", required=True
    )
    production_field: str = Column(
        Phrase("Trips produced"), Phrase("The total leaving each zone."), "input", required=True
    )
    attraction_field: str = Column(
        Phrase("Trips attracted"),
        Phrase("The total arriving at each zone."),
        "input",
        required=True,
    )
    method: str = Choice(
        Phrase("Method"),
        Phrase("Cokriging by origin meets the productions alone; by destination, the attractions."),
        METHODS,
    )
    observed: Table | None = Layer(
        Phrase("Observed flows"),
        Phrase("A row for each observed pair, in the unit of the totals. Other pairs are unknown."),
        "tables",
    )
    observed_origin: str = _observed_field(Phrase("Origin field of the observed flows"), "origin")
    observed_destination: str = _observed_field(
        Phrase("Destination field of the observed flows"), "destination"
    )
    observed_flow: str = _observed_field(Phrase("Flow field of the observed flows"), "flow")
    krige_residuals: bool = Flag(
        Phrase("Correct gravity near the observed flows"),
        Phrase("When only some pairs are observed. Off: they only calibrate gravity."),
        default=True,
        advanced=True,
    )
    mean_cost: float | None = Number(
        _MEAN_COST,
        Phrase("In metres, or in the unit of the network's cost. Used without observed flows."),
        positive=True,
        needs=["method=gravity"],
    )
    deterrence: str = Choice(
        Phrase("Flows fall with cost as"),
        Phrase("Automatic takes the likelier for the observed flows, and else the power."),
        {
            "automatic": Phrase("Automatic"),
            POWER: Phrase("A power"),
            EXPONENTIAL: Phrase("An exponential"),
        },
        advanced=True,
        needs=["method=gravity", "observed"],
    )
    intrazonal: bool = Flag(
        Phrase("Allow trips within a zone"),
        Phrase("Switch it on if the totals include trips within a zone. For gravity only."),
    )


class Settings(_ZoneSettings, TravelSettings, Seeded, Reporting):
    """Of ``odflows``."""

    _travel = Several(put_back_travel)
    _cokriging = Several(lambda: [*SpatialField.held, *SecondVariable.held])
    min_flow: float = Number(
        Phrase("Draw flows above"),
        Phrase("The matrix holds them all."),
        0,
        minimum=0,
        advanced=True,
        needs=["output"],
    )
    output: bool = LayerOutput(
        Phrase("Desire lines"), Phrase("With origin, destination, flow and cost."), "lines"
    )
    output_matrix: bool = FileOutput(
        Phrase("Matrix of flows"),
        Phrase("Origins in rows, destinations in columns."),
        "CSV (*.csv)",
        usual=False,
    )

    @property
    def deterrences(self) -> tuple[str, ...]:
        """Those to try."""
        return DETERRENCES if self.deterrence == "automatic" else (self.deterrence,)


class ZoneInput(NamedTuple):
    """The usable zones of a table."""

    zones: Zones
    rows: Array
    ids: Array
    unit: str
    """Of the costs."""


@dataclass(frozen=True)
class Distributed(Result):
    """Flows, and how they were made."""

    settings: Settings
    inputs: ZoneInput
    flows: Array
    """(zones, zones), with origins in rows."""
    observed: Observed | None
    cokriged: CokrigedFlows | None
    account: str
    """For gravity: its form, and where its β came from."""

    @property
    def can_rank(self) -> bool:
        return self.observed is not None and len(self.observed.flows) >= 2 * LEAST_OBSERVED

    def ranking(self, progress: Progress) -> list[FlowScore]:
        """Of all methods on unseen flows; empty unless enough flows are observed."""
        if self.observed is None or not self.can_rank:
            return []
        settings = self.settings
        zones = self.inputs.zones
        return rank_methods(
            zones, settings.deterrences, self.observed, self.cokriged, settings.seed, progress
        )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Distributed:
    """Share out each zone's trips, by gravity or by cokriging."""
    stages = progress.stages(read=2, flows=4, lines=1)
    inputs = _read_zones(settings, stages["read"])
    zones = inputs.zones
    observed = (
        None if settings.observed is None else _read_observed(settings, settings.observed, inputs)
    )
    beta = cokriged = None
    if settings.method == "gravity":
        settings.warn_unused(settings.given, tr("Gravity has no covariance."), progress.warn)
        beta, flows, account = _by_gravity(settings, zones, observed, stages["flows"])
    else:
        if settings.intrazonal:
            progress.warn(tr("Cokriging leaves each zone out, so it gives no trips within a zone."))
        cokriged = CokrigedFlows.fit(zones, settings.given, stages["flows"])
        flows = COKRIGING[settings.method](cokriged, stages["flows"])
        account = ""
    stages["lines"].update(0)
    outputs: dict[str, Any] = {"output_matrix": Matrix(inputs.ids, flows)}
    if settings.output:
        outputs["output"] = _desire_lines(inputs, flows, settings.min_flow)
    figures = {"beta": beta, "fitted_mean_cost": zones.mean_cost(flows)}
    return Distributed(figures, outputs, settings, inputs, flows, observed, cokriged, account)


def _by_gravity(
    settings: Settings, zones: Zones, observed: Observed | None, progress: Progress
) -> tuple[float, Array, str]:
    """β, the flows, and the account of them."""
    deterrence = settings.deterrences[0]
    if observed is not None:
        gravity = Gravity.calibrated(zones, settings.deterrences, observed, progress)
        source = tr("β is calibrated on the observed flows.")
        settings.warn_unused(["mean_cost"], source, progress.warn)
    elif settings.mean_cost is not None:
        gravity = Gravity.with_mean_cost(zones, deterrence, settings.mean_cost, progress)
        source = tr("β gives the mean cost asked for.")
    else:
        gravity = Gravity.usual(zones, deterrence)
        source = tr("β is a default, not calibrated: give a mean cost or observed flows.")
        progress.warn(source)
    account = tr(
        "Flows fall as {form} with β = {beta:.4g}. {source}",
        form="cost^−β" if gravity.deterrence == POWER else "exp(−β·cost)",
        beta=gravity.beta,
        source=source,
    )
    flows = gravity.flows(progress)
    seen = 0 if observed is None else len(observed.flows)
    if observed and settings.krige_residuals and LEAST_OBSERVED <= seen < zones.is_open.sum():
        flows = kriged_gravity(zones, flows, observed, progress)
        account += " " + tr("They were corrected by kriging the residuals of the observed ones.")
    return gravity.beta, flows, account


def _read_zones(settings: Settings, progress: Progress) -> ZoneInput:
    stages = progress.stages(network=1, costs=3)
    table = settings.input
    table.refuse_above(MAX_DRAWN_ZONES if settings.output else MAX_ZONES)
    is_kriged = settings.observed is not None and settings.krige_residuals
    is_gravity_alone = settings.method == "gravity" and not is_kriged
    table.workspace.needs_plane = settings.network is not None or not is_gravity_alone
    xy = study_points(table)
    productions = table.numbers(settings.production_field, "events")
    attractions = table.numbers(settings.attraction_field, "events")
    labels = table.labels(settings.id_field)
    needed = {
        settings.id_field: labels,
        settings.production_field: productions,
        settings.attraction_field: attractions,
    }
    rows = table.usable(xy, needed)
    if len(set(join_keys(labels[rows]))) < max(len(rows), 2):
        text = tr("There must be at least two zones, each with an id of its own.")
        raise table.refusal(settings.id_field, text)
    xy = xy[rows]
    router, unit = read_router(settings, stages["network"])
    costs = (
        table.workspace.frame.distances(xy)
        if router is None
        else router.matrix(xy, stages["costs"])
    )
    intrazonal = settings.intrazonal and settings.method == "gravity"
    zones = Zones.of(xy, productions[rows], attractions[rows], costs, intrazonal, progress)
    return ZoneInput(zones, rows, table.ids(settings.id_field)[rows], unit)


def _read_observed(settings: Settings, table: Table, inputs: ZoneInput) -> Observed:
    """Rows for the same pair are added up."""
    chosen = settings.observed_origin, settings.observed_destination, settings.observed_flow
    origin_field, destination_field, flow_field = (
        field or (usual if table.has(usual) else leading)
        for field, usual, leading in zip(chosen, OBSERVED_FIELDS, table.leading_fields(3))
    )
    known = inputs.ids.astype(str)
    origins = match_keys(table.labels(origin_field), known, table.name, table.workspace.warn)
    destinations = match_keys(
        table.labels(destination_field), known, table.name, table.workspace.warn
    )
    flows = table.numbers(flow_field, "events")
    rows = table.usable(None, {flow_field: flows})
    rows = rows[(origins[rows] >= 0) & (destinations[rows] >= 0)]
    rows = rows[inputs.zones.is_open[origins[rows], destinations[rows]]]
    if not flows[rows].any() or (flows[rows] < 0).any():
        raise table.refusal(flow_field, tr("Observed flows cannot be negative, or all zero."))
    pairs, which = np.unique(origins[rows] * len(known) + destinations[rows], return_inverse=True)
    return Observed(pairs // len(known), pairs % len(known), np.bincount(which, flows[rows]))


def _desire_lines(inputs: ZoneInput, flows: Array, least: float) -> Features:
    zones = inputs.zones
    origins, destinations = np.nonzero(flows > least)
    columns = {
        "origin": inputs.ids[origins],
        "destination": inputs.ids[destinations],
        "flow": flows[origins, destinations],
        "cost": zones.costs[origins, destinations],
    }
    return Features(columns, LINES, np.stack([zones.xy[origins], zones.xy[destinations]], axis=1))


FIGURES = {
    "beta": Figure(Phrase("How fast flows fall with cost")),
    "fitted_mean_cost": Figure(_MEAN_COST),
}
METHOD = Method(Settings, run, FIGURES)
