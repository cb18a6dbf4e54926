"""Gravity corrected by kriging its residuals, and the comparison of all methods on unseen flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.progress import SILENT, Progress
from ...base.rows import rows_by_group
from .cokriged_flows import CokrigedFlows
from .gravity import Gravity, ObservedFlows, Zones
from .residuals import fit_residuals, kriged_residuals

LEAST_OBSERVED = 30
HELD_OUT = 0.25
# Where the flows of all pairs are known, the methods are compared on at most so many.
MOST_COMPARED = 12_000
METHODS = {
    "gravity": Phrase("Gravity"),
    "by_origin": Phrase("Cokriging by origin"),
    "by_destination": Phrase("Cokriging by destination"),
    "balanced": Phrase("Cokriging, balanced"),
}
KRIGED_GRAVITY = Phrase("Kriged gravity")
COKRIGING = {
    "by_origin": CokrigedFlows.by_origin,
    "by_destination": CokrigedFlows.by_destination,
    "balanced": CokrigedFlows.balanced,
}


def kriged_gravity(
    zones: Zones, gravity: Array, observed: ObservedFlows, progress: Progress = SILENT
) -> Array:
    """Correct ``gravity`` (zones, zones) in place by its kriged residuals, and balance it again."""
    stages = progress.stages(fit=4, predict=6)
    model = fit_residuals(zones, gravity, observed, stages["fit"])
    for rows, residuals in kriged_residuals(model, zones, observed, stages["predict"]):
        gravity[rows] *= np.exp(residuals)
    return zones.balance(gravity, progress)


def known_pairs(zones: Zones, observed: ObservedFlows) -> int:
    """The number of pairs whose flow is known, be it zero."""
    return int(zones.is_open.sum()) if observed.is_whole else len(observed.flows)


def compared_flows(zones: Zones, observed: ObservedFlows, seed: int) -> ObservedFlows:
    """The flows to rank the methods on: those observed, or a random sample if all pairs were."""
    counts = zones.is_open.sum(axis=1)
    total = int(counts.sum())
    if known_pairs(zones, observed) < total:
        return observed
    chosen = np.random.default_rng(seed).choice(total, min(total, MOST_COMPARED), replace=False)
    chosen.sort()
    ends = np.cumsum(counts)
    origins = np.searchsorted(ends, chosen, side="right")
    ranks = chosen - (ends - counts)[origins]
    destinations = [
        np.flatnonzero(zones.is_open[origins[rows[0]]])[ranks[rows]]
        for rows in rows_by_group(origins)
    ]
    return observed.at(origins, np.concatenate(destinations))


class FlowScore(NamedTuple):
    """How well one method estimates observed flows."""

    title: str
    common_part: float
    """Twice the sum of the lesser of each two flows, over the sum of both: 1 is perfect."""
    rmse: float

    @classmethod
    def of(cls, title: str, estimated: Array, observed: Array) -> FlowScore:
        shared = np.minimum(estimated, observed).sum()
        total = max(estimated.sum() + observed.sum(), 1e-300)
        rmse = np.sqrt(np.mean((estimated - observed) ** 2))
        return cls(title, float(2 * shared / total), float(rmse))


def rank_methods(
    zones: Zones,
    deterrences: tuple[str, ...],
    observed: ObservedFlows,
    cokriged: CokrigedFlows | None,
    seed: int,
    progress: Progress,
) -> list[FlowScore]:
    """Best first, on a random quarter of the observed flows that none of them saw."""
    quiet = progress.quiet()
    stages = quiet.stages(gravity=1, kriged=6, cokriged=3)
    order = np.random.default_rng(seed).permutation(len(observed.flows))
    unseen = observed.take(order[: int(HELD_OUT * len(order))])
    seen = observed.take(order[len(unseen.flows) :])
    scores = []

    def score(title: object, flows: Array) -> None:
        scores.append(FlowScore.of(str(title), unseen.of(flows), unseen.flows))

    # One matrix at a time, as each may take a gigabyte.
    score(tr("No distance at all"), Gravity(zones, deterrences[0], 0).flows(quiet))
    gravity = Gravity.calibrated(zones, deterrences, seen, quiet).flows(quiet)
    score(METHODS["gravity"], gravity)
    try:
        score(KRIGED_GRAVITY, kriged_gravity(zones, gravity, seen, stages["kriged"]))
        cokriged = cokriged or CokrigedFlows.fit(zones, {}, stages["cokriged"])
        for method, share_out in COKRIGING.items():
            score(METHODS[method], share_out(cokriged, quiet))
    except NetKrigError as error:
        progress.warn(tr("Not every method could be compared. {cause}", cause=error))
    return sorted(scores, key=lambda score: -score.common_part)
