"""Simulated counters, each with a profile of its own for working days and for days of rest."""

import numpy as np
import pandas

from support.layers import point_layer

NOISE = 4.0


def counts(sites=5, days=15, hours=4, holidays=(), seed=0, xy=None):
    """A frame with a row every so many hours from Monday 1 January 2024, and the true mean."""
    rng = np.random.default_rng(seed)
    slots = 24 // hours
    xy = rng.uniform(0, 5000, (sites, 2)) if xy is None else xy
    site, step = (each.ravel() for each in np.mgrid[:sites, : days * slots])
    day = step // slots
    is_rest = (day % 7 >= 5) | np.isin(day, holidays)
    truth = rng.uniform(20, 200, (sites, 2, slots))[site, is_rest * 1, step % slots]
    times = np.datetime64("2024-01-01T00:00") + step * np.timedelta64(hours, "h")
    columns = {"x": xy[site, 0], "y": xy[site, 1], "sensor": [f"S{each}" for each in site]}
    value = truth + rng.normal(0, NOISE, len(site))
    return pandas.DataFrame(
        {**columns, "day": day, "time": times.astype(str), "truth": truth, "value": value}
    )


def layer_of(rows, *more):
    fields = {name: rows[name].tolist() for name in ("sensor", "time", "value", *more)}
    return point_layer(rows[["x", "y"]].to_numpy(), **fields)
