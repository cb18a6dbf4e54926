"""The titles and styles of the outputs that several methods give."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.methods.inputs.targets import FeatureTargets, Targets
from ..core.methods.outputs.clusters import Scanned
from ..core.methods.outputs.pieces import PredictingOnNetwork
from ..core.methods.outputs.predictions import Predicting
from ..core.methods.outputs.support import Support
from ..core.models.common.clock import Clock
from ..core.models.common.coefficients import LocalCoefficients
from ..core.network.problems import problem_titles
from ..reports.colours import COLOURS, DIVERGING, GREY, ON_LINES, SEQUENTIAL, UNCERTAINTY
from .loading import Look, Looks
from .styles import rasters, temporal, vectors

# A map begins with pred, std_err, lower and upper.
USUAL_BANDS = 4
PROBABILITY_BREAKS = (0.05, 0.25, 0.5, 0.75, 0.95)
# Each coefficient has the bands b_, se_ and t_.
BANDS_OF_A_COEFFICIENT = 3


def of_kriging(predicting: Predicting, targets: Targets) -> Looks:
    """Predictions, residuals, and the layers of any network."""
    return {
        **of_predictions(predicting, targets),
        **of_validation(predicting),
        **of_problems(),
        **of_filled(),
        "output_cells": [replace(of_cells(), visible=False)],
    }


def of_filled() -> Looks:
    """It plays in the temporal controller."""
    style = temporal.in_time(vectors.graduated("value", SEQUENTIAL), "pred_time", "pred_time")
    return {"output_filled": [Look(tr("Panel with its gaps filled"), style)]}


def of_predictions(predicting: Predicting, targets: Targets) -> Looks:
    """The map and the features. Several times play in the temporal controller."""
    clock = predicting.model.clock
    bands = _bands(predicting)
    if clock is not None and targets.times is not None:
        bands = _bands_in_time(predicting, bands, clock, targets.times)
    support = Support.of(predicting.model.xy, targets)
    bands = [replace(look, support=support) for look in bands]
    if targets.features is None:
        return {"output": bands}
    # Points on a network share the direction of its lines' colours.
    ramp = ON_LINES if isinstance(predicting, PredictingOnNetwork) else SEQUENTIAL
    look = _features(predicting, targets.features.table.name, ramp)
    if clock is not None and clock.is_calendar and _has_several_times(targets.features, targets):
        look = replace(
            look, style=temporal.in_time(vectors.graduated("pred", ramp), "pred_time", "pred_end")
        )
    return {"output": bands, "output_targets": [look]}


def of_pieces(predicting: Predicting, targets: Targets) -> list[Look]:
    """A network as a flow map; and, hidden, its errors."""
    error = tr("Standard error of {scale}", scale=predicting.scale)
    looks = [
        Look(tr("Predicted {field}", field=predicting.subject), vectors.flow_map("pred")),
        Look(error, vectors.graduated("std_err", UNCERTAINTY, sizes=(0.8,)), visible=False),
    ]
    if targets.times is None or len(targets.times) == 1:
        return looks
    return [
        replace(look, style=temporal.in_time(look.style, "pred_time", "pred_end"))
        for look in looks
        if look.style is not None
    ]


def of_trips(predicting: Predicting, outputs: Mapping[str, Any]) -> Looks:
    """What a model of travel times predicts."""
    looks = {
        "output": _bands(predicting),
        "output_matrix": [Look(tr("Matrix of travel times"))],
        "output_routes": [Look(tr("Routes"), vectors.graduated("pred"))],
        "output_isochrones": [Look(tr("Isochrones"), vectors.labelled("time"))],
    }
    if "output_targets" in outputs:
        looks["output_targets"] = [_features(predicting, outputs["output_targets"].table.name)]
    return looks


def of_validation(predicting: Predicting) -> Looks:
    title = tr("Validation residuals of {scale}", scale=predicting.scale)
    return {"output_validation": [Look(title, vectors.residuals(), visible=False)]}


def of_coefficients(local: LocalCoefficients) -> Looks:
    """A layer for each coefficient, of which the first that is no intercept is shown."""
    count = len(local.names)
    first = 1 if local.names[0] == "Intercept" and count > 1 else 0
    points = []
    maps = []
    for number in [*range(first, count), *range(first)]:
        name = local.names[number]
        title = tr("Coefficient of {name}", name=local.titles[number])
        style = vectors.coefficient(f"b_{name}", f"t_{name}", local.critical_t)
        points.append(Look(title, style, visible=number == first))
        style = rasters.surface(1 + BANDS_OF_A_COEFFICIENT * number, DIVERGING)
        maps.append(Look(tr("{title} (map)", title=title), style, visible=False))
    return {"output_coefficients": points, "output_coefficient_map": maps}


def of_clusters(scanned: Scanned) -> Looks:
    field = scanned.judged_by
    return {
        "output": [Look(tr("Clusters"), vectors.significance(field, opacity=0.45))],
        "output_members": [Look(tr("Cluster members"), vectors.significance(field, opacity=0.6))],
    }


def of_cells() -> Look:
    return Look(tr("Station cells"), vectors.cells())


def of_problems(*, visible: bool = False) -> Looks:
    """The legend lists the kinds that occur."""

    def style(layer: Any, names: Mapping[str, str]) -> None:
        found = layer.uniqueValues(layer.fields().lookupField(names["problem"]))
        kinds = zip(problem_titles().items(), itertools.cycle([*COLOURS, GREY, "#000000"]))
        classes = [(kind, title, colour) for (kind, title), colour in kinds if kind in found]
        vectors.categorized("problem", classes)(layer, names)

    return {"output_problems": [Look(tr("Network problems"), style, visible=visible)]}


def _features(predicting: Predicting, layer: str, ramp: Sequence[str] = SEQUENTIAL) -> Look:
    title = tr("Predicted {field} at {layer}", field=predicting.subject, layer=layer)
    return Look(title, vectors.graduated("pred", ramp))


def _has_several_times(features: FeatureTargets, targets: Targets) -> bool:
    return len(np.unique(targets.times if features.own_times is None else features.own_times)) > 1


def _bands(predicting: Predicting) -> list[Look]:
    """The prediction; and, hidden, its error and each quantile and probability."""
    field = predicting.subject
    summary = predicting.summary
    error = tr("Standard error of {scale}", scale=predicting.scale)
    looks = [
        Look(tr("Predicted {field}", field=field), rasters.surface(1)),
        Look(error, rasters.surface(2, UNCERTAINTY), visible=False),
    ]
    for band, percent in enumerate(summary.percentiles, start=USUAL_BANDS + 1):
        title = tr("{percent:g}% quantile of {field}", percent=percent, field=field)
        looks.append(Look(title, rasters.surface(band), visible=False))
    after_quantiles = USUAL_BANDS + len(summary.percentiles) + 1
    for band, threshold in enumerate(summary.thresholds, start=after_quantiles):
        style = rasters.surface(band, breaks=PROBABILITY_BREAKS)
        looks.append(Look(f"P({field} > {threshold:,.10g})", style, visible=False))
    return looks


def _bands_in_time(
    predicting: Predicting, plain: list[Look], clock: Clock, times: Array
) -> list[Look]:
    """For several times, a prediction and a hidden error for each, each kind on one scale."""
    labels = [clock.label(time) for time in times]
    if len(times) == 1:
        return [replace(look, title=f"{look.title}, {labels[0]}") for look in plain]
    size = len(predicting.summary.names())
    looks = []
    for offset, (look, ramp) in enumerate(zip(plain, (SEQUENTIAL, UNCERTAINTY))):
        bands = [1 + offset + size * number for number in range(len(times))]
        for number, (band, label) in enumerate(zip(bands, labels)):
            style = rasters.surface(band, ramp, scale_bands=bands)
            if clock.is_calendar:
                firsts, lasts = clock.spans(times, predicting.model.times)
                style = temporal.during(style, firsts[number], lasts[number])
            looks.append(Look(f"{look.title}, {label}", style, visible=look.visible))
    return looks
