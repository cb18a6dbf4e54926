"""Variograms of a model's residuals by distances along its network."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Callable

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ...covariance.on_edges import APART, LinearNetwork
from ...covariance.sites import Pairs
from ...covariance.terms.resistance import resistance_distance
from ...covariance.terms.tail_up import TailUp
from ...engine.variogram import (
    Lags,
    Variogram,
    euclidean_distance,
)
from .fitting import Fit
from .residuals import Residuals

SAMPLE = 1500
# Classes reach as far as this share of a measure's pairs, and hold about so many pairs at least.
SHOWN_SHARE = 0.6
PAIRS_IN_A_CLASS = 25
CLASSES = (4, 20)


def network_variograms(fit: Fit, network: LinearNetwork, progress: Progress) -> list[Variogram]:
    """By straight line and by resistance distance, each with a curve for both models."""
    by_network = partial(resistance_distance, network.graph)
    return _variograms(fit, [euclidean_distance, by_network], progress)


def flow_variograms(fit: Fit, network: LinearNetwork, progress: Progress) -> list[Variogram]:
    """By distance along the streams: of the flow-connected pairs, and of the others on a river."""
    return _variograms(fit, flow_measures(network), progress)


def flow_measures(network: LinearNetwork) -> list[Callable[[Pairs], Array]]:
    """Those two distances. Each is ``APART`` for the pairs of the other."""
    kernel = TailUp(network).correlation("range")

    def connected(pairs: Pairs) -> Array:
        weights, lengths = kernel.routes(pairs)
        return np.where(weights > 0, lengths, APART)

    def unconnected(pairs: Pairs) -> Array:
        return np.where(
            kernel.routes(pairs)[0] > 0, APART, resistance_distance(network.graph, pairs)
        )

    return [connected, unconnected]


def _variograms(
    fit: Fit, measures: Sequence[Callable[[Pairs], Array]], progress: Progress
) -> list[Variogram]:
    residuals = Residuals.of([fit.best.model, fit.euclidean.model], SAMPLE)
    sites = residuals.sites
    variograms = []
    for measure, part in progress.parts(measures):
        lags = measure(Pairs.grid(sites, sites))[np.triu_indices(len(sites), 1)]
        lags = lags[(lags > 0) & (lags < APART)]
        cutoff = float(np.quantile(lags, SHOWN_SHARE)) if len(lags) else 1.0
        classes = int(np.clip(SHOWN_SHARE * len(lags) / PAIRS_IN_A_CLASS, *CLASSES))
        axis = Lags(cutoff, classes, measure)
        variograms.append(residuals.variogram(axis, part))
    return variograms
