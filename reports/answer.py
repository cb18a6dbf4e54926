"""The sentence that opens a forecast's report: what will happen, in the user's units."""

from __future__ import annotations

import math

import numpy as np

from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.methods.forecast import Forecast
from ..core.methods.outputs.outlook import present_rows
from .verdict import Verdict

MOST_SITES = 200


def answer_verdict(result: Forecast) -> Verdict:
    """Of the median among the sites of the last period, at the last time to predict."""
    observations = result.observations
    model = result.fitted.model
    rows = present_rows(observations.places)
    rows = rows[:: math.ceil(len(rows) / MOST_SITES)]
    sites = observations.places.take(rows).adding(time=np.full(len(rows), result.end))
    found = result.predicting.summary.columns(model.predict(sites))
    bounds = np.array([found[name] for name in ("pred", "lower", "upper")])
    last = observations.values[rows]
    value, low, high = map(show_number, np.median(bounds, axis=1))
    names = {"time": model.clock.label(result.end), "field": result.predicting.subject}
    in_units = tr(
        "For {time}, {field} at a typical site is forecast as {value}, from {low} to {high}.",
        **names,
        value=value,
        low=low,
        high=high,
    )
    detail = tr(
        "It was {last} in {now}. These are medians over the sites, and the range is the 95% "
        "interval.",
        last=show_number(float(np.median(last))),
        now=model.clock.label(float(model.times.max())),
    )
    if result.outlook is None or observations.values.min() <= 0:
        return Verdict(in_units, detail)
    change, least, most = (_percent(each) for each in np.median(bounds / last, axis=1) - 1)
    headline = tr(
        "By {time}, {field} at a typical site changes by {change}, from {low} to {high}.",
        **names,
        change=change,
        low=least,
        high=most,
    )
    return Verdict(headline, f"{in_units} {detail}")


def _percent(share: float) -> str:
    return f"{share:+.1%}".replace("-", "−")
