"""The one case of flows, which have a prediction for each pair of zones but no interval."""

import numpy as np

from support.trip_cases import Leeds

from ..harness import data


def score_leeds():
    """Every fifth pair is seen. The simple method shares out the totals without any distance."""
    leeds = Leeds(data)
    is_unseen = np.arange(len(leeds.trips)) % 5 > 0
    flows = leeds.flows(OBSERVED=leeds.observed(~is_unseen))[0]
    totals = [
        np.bincount(zone, leeds.trips)[zone]
        for zone in (np.unique(ends, return_inverse=True)[1] for ends in leeds.pairs.values())
    ]
    by_chance = totals[0] * totals[1] / leeds.trips.sum()
    error, simple = (
        float(np.sqrt(np.mean((each - leeds.trips)[is_unseen] ** 2))) for each in (flows, by_chance)
    )
    return {"Leeds": {"error": error, "simple method": "no distance", "of simple": error / simple}}
