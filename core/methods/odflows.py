"""A matrix of flows from the totals of zones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.memory import KEPT, WRITING
from ..base.options import Choice, Flag, Number
from ..base.parsing.labels import join_keys
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.spatial_field import SpatialField
from ..models.kriging.cokriging import SecondVariable
from ..models.trips.cokriged_flows import CokrigedFlows, require_few_zones
from ..models.trips.flows import (
    COKRIGING,
    KRIGED_GRAVITY,
    LEAST_OBSERVED,
    METHODS,
    FlowScore,
    compared_flows,
    known_pairs,
    kriged_gravity,
    rank_methods,
)
from ..models.trips.gravity import DETERRENCES, EXPONENTIAL, POWER, Gravity, ObservedFlows, Zones
from ..tables.checks import study_points
from ..tables.options import Column, FileOutput, Layer, LayerOutput
from ..tables.outputs import Features, Matrix
from ..tables.table import LINES, Table
from ..tables.workspace import Workspace
from .inputs.coordinates import CoordinateSettings
from .inputs.covariances import FixableSettings
from .inputs.flows import ObservedSettings, Totals, read_observed
from .inputs.travel import TravelSettings, put_back_travel, read_router
from .method import Figure, Method, Reporting, Result, Seeded

# A matrix of all pairs then takes 800 MB, and at most three are held at once.
MAX_ZONES = 10_000
# There is a desire line for each pair, which takes 700 bytes in a temporary layer.
MAX_DRAWN_ZONES = 2000
LINE_BYTES = 750
# Gravity misjudges single pairs, but not their sum by such a factor.
OTHER_UNIT = 2.0
_MEAN_COST = Phrase("Mean cost of a trip")


class _ZoneSettings(FixableSettings, CoordinateSettings):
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


class _GravitySettings(ObservedSettings):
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


class Settings(_ZoneSettings, _GravitySettings, TravelSettings, Seeded, Reporting):
    """Of ``odflows``."""

    _travel = Several(put_back_travel)
    _cokriging = Several(lambda: [*SpatialField.fixable, *SecondVariable.fixable])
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
    totals: Totals
    unit: str
    """Of the costs."""

    @property
    def ids(self) -> Array:
        return self.totals.ids


@dataclass(frozen=True)
class Distributed(Result):
    """Flows, and how they were made."""

    settings: Settings
    inputs: ZoneInput
    flows: Array
    """(zones, zones), with origins in rows."""
    observed: ObservedFlows | None
    cokriged: CokrigedFlows | None
    account: str
    """For gravity: its form, and where its β came from."""

    @cached_property
    def compared(self) -> ObservedFlows | None:
        """The flows on which the methods can be ranked, if enough are known."""
        zones = self.inputs.zones
        if self.observed is None or known_pairs(zones, self.observed) < 2 * LEAST_OBSERVED:
            return None
        return compared_flows(zones, self.observed, self.settings.seed)

    @property
    def is_all_known(self) -> bool:
        """Whether the flow of every pair was observed."""
        zones = self.inputs.zones
        return bool(self.observed and known_pairs(zones, self.observed) == zones.is_open.sum())

    @property
    def title(self) -> str:
        """Of the method that made the flows, as in the ranking."""
        if self.observed and _is_kriged(self.settings, self.inputs.zones, self.observed):
            return str(KRIGED_GRAVITY)
        return str(METHODS[self.settings.method])

    def ranking(self, progress: Progress) -> list[FlowScore]:
        """Of all methods on unseen flows; empty unless enough flows are observed."""
        if self.compared is None:
            return []
        settings = self.settings
        zones = self.inputs.zones
        return rank_methods(
            zones, settings.deterrences, self.compared, self.cokriged, settings.seed, progress
        )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Distributed:
    """Share out each zone's trips, by gravity or by cokriging."""
    stages = progress.stages(read=2, flows=4, lines=1)
    inputs = _read_zones(settings, stages["read"])
    zones = inputs.zones
    observed = read_observed(settings, inputs.totals, zones)
    beta = cokriged = None
    if settings.method == "gravity":
        settings.warn_unused(settings.fixed, tr("Gravity has no covariance."), progress.warn)
        beta, flows, account = _by_gravity(settings, zones, observed, stages["flows"])
    else:
        if settings.intrazonal:
            progress.warn(tr("Cokriging leaves each zone out, so it gives no trips within a zone."))
        cokriged = CokrigedFlows.fit(zones, settings.fixed, stages["flows"])
        flows = COKRIGING[settings.method](cokriged, stages["flows"])
        account = ""
    stages["lines"].update(0)
    outputs: dict[str, Any] = {"output_matrix": Matrix(inputs.ids, flows)}
    if settings.output:
        outputs["output"] = _desire_lines(inputs, flows, settings.min_flow)
    figures = {"beta": beta, "fitted_mean_cost": zones.mean_cost(flows)}
    return Distributed(figures, outputs, settings, inputs, flows, observed, cokriged, account)


def _by_gravity(
    settings: Settings, zones: Zones, observed: ObservedFlows | None, progress: Progress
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
    if observed is not None:
        _warn_of_units(observed, flows, progress)
    if observed is not None and _is_kriged(settings, zones, observed):
        flows = kriged_gravity(zones, flows, observed, progress)
        account += " " + tr("They were corrected by kriging the residuals of the observed ones.")
    return gravity.beta, flows, account


def _is_kriged(settings: Settings, zones: Zones, observed: ObservedFlows) -> bool:
    """Where every pair is known, there is none left to krige."""
    is_sample = LEAST_OBSERVED <= known_pairs(zones, observed) < zones.is_open.sum()
    return bool(settings.method == "gravity" and settings.krige_residuals and is_sample)


def _warn_of_units(observed: ObservedFlows, flows: Array, progress: Progress) -> None:
    expected = float(observed.of(flows).sum())
    counted = float(observed.flows.sum())
    if len(observed.flows) >= LEAST_OBSERVED and expected > OTHER_UNIT * counted:
        progress.warn(
            tr(
                "The totals put {expected:,.0f} trips on the observed pairs, where {counted:,.0f} "
                "were counted. The results are in the unit of the totals. Check that those count "
                "the same trips, and are not populations, say.",
                expected=expected,
                counted=counted,
            )
        )


def _read_zones(settings: Settings, progress: Progress) -> ZoneInput:
    stages = progress.stages(network=1, costs=3)
    table = settings.input
    table.refuse_above(MAX_ZONES)
    if settings.output and len(table) > MAX_DRAWN_ZONES:
        raise NetKrigError(
            tr(
                'Layer "{layer}" has {count:,} zones, and desire lines are drawn for at most '
                "{limit:,}. Skip that output, and ask for the matrix of flows.",
                layer=table.name,
                count=len(table),
                limit=MAX_DRAWN_ZONES,
            )
        )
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
    if settings.method != "gravity":
        require_few_zones(len(rows))
    _claim_memory(settings, len(rows))
    xy = xy[rows]
    router, unit = read_router(settings, stages["network"])
    costs = (
        table.workspace.frame.distances(xy)
        if router is None
        else router.matrix(xy, stages["costs"])
    )
    intrazonal = settings.intrazonal and settings.method == "gravity"
    zones = Zones.of(xy, productions[rows], attractions[rows], costs, intrazonal, progress)
    totals = Totals(table.ids(settings.id_field)[rows], productions[rows], attractions[rows])
    return ZoneInput(zones, rows, totals, unit)


def _claim_memory(settings: Settings, count: int) -> None:
    """So that a large table of observed flows is refused if it does not fit beside the zones."""
    memory = settings.input.workspace.memory
    advice = tr("Most is for the pairs of zones. Merge zones, or skip the desire lines.")
    has_ranking = settings.report and settings.observed is not None
    memory.claim(KEPT, "flows", (25 if has_ranking else 17) * count**2, advice)
    if settings.output and not settings.min_flow and "output" not in memory.on_disk:
        memory.claim(WRITING, "output", LINE_BYTES * count**2, advice)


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
