"""Gravity corrected by kriging its residuals, and the comparison of all methods on unseen flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.families import Exponential
from ..kriging.training import Training, TrendSettings
from .cokriged_flows import CokrigedFlows
from .gravity import Gravity, Observed, Zones
from .travel_times import fit_four_dimensions, trip_places

LEAST_OBSERVED = 30
# Added to counts before their logarithm, since many are zero.
CONTINUITY = 0.5
PAIRS_IN_A_CHUNK = 2048
HELD_OUT = 0.25


def kriged_gravity(
    zones: Zones, gravity: Array, observed: Observed, progress: Progress = SILENT
) -> Array:
    """Log residuals are kriged in four dimensions, with the noise of a Poisson count."""
    expected = observed.of(gravity) + CONTINUITY
    places = trip_places(zones.xy[observed.origins], zones.xy[observed.destinations]).adding(
        error=expected**-0.5
    )
    training = Training.of(
        places, np.log((observed.flows + CONTINUITY) / expected), TrendSettings()
    )
    model = fit_four_dimensions(training, Exponential(), {}, None, (), progress.part(0, 0.4)).model
    seed = gravity.copy()
    origins, destinations = np.nonzero(gravity)
    for start in progress.part(0.4, 1).each(range(0, len(origins), PAIRS_IN_A_CHUNK)):
        pairs = (
            origins[start : start + PAIRS_IN_A_CHUNK],
            destinations[start : start + PAIRS_IN_A_CHUNK],
        )
        seed[pairs] *= np.exp(
            model.predict(trip_places(zones.xy[pairs[0]], zones.xy[pairs[1]])).centre
        )
    return zones.balanced(seed, progress)


class FlowScore(NamedTuple):
    title: str
    common_part: float
    """Twice the sum of the lesser of each two flows, over the sum of both: 1 is perfect."""
    rmse: float

    @classmethod
    def of(cls, title: str, estimated: Array, observed: Array) -> FlowScore:
        common = (
            2
            * np.minimum(estimated, observed).sum()
            / max(estimated.sum() + observed.sum(), 1e-300)
        )
        return cls(title, float(common), float(np.sqrt(np.mean((estimated - observed) ** 2))))


def method_titles() -> list[str]:
    return [
        tr("Gravity"),
        tr("Cokriging by origin"),
        tr("Cokriging by destination"),
        tr("Cokriging, balanced"),
    ]


def rank_methods(
    zones: Zones,
    deterrences: tuple[str, ...],
    observed: Observed,
    cokriged: CokrigedFlows | None,
    seed: int,
    progress: Progress,
) -> list[FlowScore]:
    """Best first, on a random quarter of the observed flows that none of them saw."""
    order = np.random.default_rng(seed).permutation(len(observed.flows))
    quiet = progress.quiet()
    unseen, seen = (observed.take(rows) for rows in np.split(order, [int(HELD_OUT * len(order))]))
    gravity = Gravity.calibrated(zones, deterrences, seen, quiet).flows(quiet)
    titles = method_titles()
    matrices = {
        titles[0]: gravity,
        tr("No distance at all"): Gravity(zones, deterrences[0], 0).flows(quiet),
    }
    try:
        matrices[tr("Kriged gravity")] = kriged_gravity(zones, gravity, seen, quiet.part(0.1, 0.7))
        cokriged = cokriged or CokrigedFlows.fit(zones, {}, quiet.part(0.7, 1))
        for title, method in zip(
            titles[1:], (cokriged.by_origin, cokriged.by_destination, cokriged.balanced)
        ):
            matrices[title] = method(quiet)
    except NetKrigError as error:
        progress.warn(tr("Not every method could be compared. {cause}", cause=error))
    scores = [
        FlowScore.of(title, unseen.of(matrix), unseen.flows) for title, matrix in matrices.items()
    ]
    return sorted(scores, key=lambda score: -score.common_part)
