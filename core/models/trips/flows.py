"""Gravity corrected by kriging its residuals, and the comparison of all methods on unseen flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.progress import SILENT, Progress
from ...covariance.families import Exponential
from ...covariance.term import Structure
from ..common.training import Training, TrendSettings
from ..kriging.fitting import Plan, fit_covariance
from .cokriged_flows import CokrigedFlows
from .gravity import Gravity, Observed, Zones
from .terms import TripField
from .travel_times import trip_places

LEAST_OBSERVED = 30
# Added to counts before their logarithm, since many are zero.
CONTINUITY = 0.5
PAIRS_IN_A_CHUNK = 2048
HELD_OUT = 0.25
METHODS = {
    "gravity": Phrase("Gravity"),
    "by_origin": Phrase("Cokriging by origin"),
    "by_destination": Phrase("Cokriging by destination"),
    "balanced": Phrase("Cokriging, balanced"),
}
COKRIGING = {
    "by_origin": CokrigedFlows.by_origin,
    "by_destination": CokrigedFlows.by_destination,
    "balanced": CokrigedFlows.balanced,
}


def kriged_gravity(
    zones: Zones, gravity: Array, observed: Observed, progress: Progress = SILENT
) -> Array:
    """(zones, zones): log residuals kriged in four dimensions, with a Poisson count's noise."""
    stages = progress.stages(fit=4, predict=6)
    expected = observed.of(gravity) + CONTINUITY
    residuals = np.log((observed.flows + CONTINUITY) / expected)
    places = trip_places(zones.xy[observed.origins], zones.xy[observed.destinations])
    training = Training.of(places.adding(error=expected**-0.5), residuals, TrendSettings())
    plan = Plan((Structure(TripField(Exponential())),))
    model = fit_covariance(training, plan, stages["fit"]).best.model
    corrected = gravity.copy()
    origins, destinations = np.nonzero(gravity)
    for start in stages["predict"].each(range(0, len(origins), PAIRS_IN_A_CHUNK)):
        first = origins[start : start + PAIRS_IN_A_CHUNK]
        second = destinations[start : start + PAIRS_IN_A_CHUNK]
        correction = model.predict(trip_places(zones.xy[first], zones.xy[second])).centre
        corrected[first, second] *= np.exp(correction)
    return zones.balanced(corrected, progress)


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
    observed: Observed,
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
    gravity = Gravity.calibrated(zones, deterrences, seen, quiet).flows(quiet)
    matrices = {
        str(METHODS["gravity"]): gravity,
        tr("No distance at all"): Gravity(zones, deterrences[0], 0).flows(quiet),
    }
    try:
        matrices[tr("Kriged gravity")] = kriged_gravity(zones, gravity, seen, stages["kriged"])
        cokriged = cokriged or CokrigedFlows.fit(zones, {}, stages["cokriged"])
        for method, share_out in COKRIGING.items():
            matrices[str(METHODS[method])] = share_out(cokriged, quiet)
    except NetKrigError as error:
        progress.warn(tr("Not every method could be compared. {cause}", cause=error))
    scores = [
        FlowScore.of(title, unseen.of(matrix), unseen.flows) for title, matrix in matrices.items()
    ]
    return sorted(scores, key=lambda score: -score.common_part)
