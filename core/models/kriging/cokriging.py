"""Ordinary cokriging with a second variable, under a linear model of coregionalisation.

The second variable has the first one's correlation and nugget, each times a ratio, and a
correlation with the first in each of the two. Both 2 × 2 matrices are thus positive definite.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.kernel import Covariance, Kernel, Product, Scaled, Slopes, Sum, Values
from ...covariance.parameters import Parameter, starting_at
from ...covariance.sites import Pairs
from ...engine.estimation import Estimate, estimate, neighbours_for
from ...engine.problem import Problem
from ...engine.validation import Validation
from .places import Places, describe
from .spatial import Fitted
from .training import Training, require_observations

MAX_CORRELATION = 0.9999


@saved("coregion")
@dataclass(frozen=True)
class Coregion(Kernel):
    """1 within the first variable, the ratio within the second, and ρ·√ratio between them."""

    ratio: str
    correlation: str
    is_shared_noise: bool = False
    """Only the part between the two variables of one observation."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        ratio = values[self.ratio]
        correlation = values[self.correlation]
        root = math.sqrt(ratio)
        kinds = np.add(*pairs.column("variable")).astype(np.intp)
        tables = np.array(
            [[1, correlation * root, ratio], [0, correlation / (2 * root), 1], [0, root, 0]]
        )
        if self.is_shared_noise:
            kinds = np.equal(*pairs.column("row")) * (kinds == 1)
            tables = tables * (0, 1, 0)
        slopes = {
            name: table.take(kinds)
            for name, table in zip((self.ratio, self.correlation), tables[1:])
            if name in wanted
        }
        return tables[0].take(kinds), slopes


class SecondVariable(NamedTuple):
    xy: Array
    values: Array
    rows: Array
    """The observation of the first variable that each was made with, or −1."""


def estimate_jointly(
    training: Training,
    alone: Estimate,
    second: SecondVariable,
    given: Mapping[str, float],
    neighbours: int | None,
    progress: Progress = SILENT,
) -> Estimate:
    """From the fit of the first variable alone, whose covariance may be of any spatial kind."""
    require_observations(len(second.values), 3)
    if not np.ptp(second.values):
        raise NetKrigError(tr("The second variable is constant. Choose another."))
    first = training.sites
    count = len(second.values)
    design = training.sites["design"]
    others = describe(Places(second.xy), training.maker.access)[0].adding(
        design=np.tile(np.eye(design.shape[1] + 1)[-1], (count, 1)),
        error=np.zeros(count),
        variable=np.ones(count),
        row=np.where(second.rows >= 0, second.rows, len(first) + np.arange(count)),
    )
    first = first.adding(
        design=np.pad(design, ((0, 0), (0, 1))),
        variable=np.zeros(len(first)),
        row=np.arange(len(first)),
    )
    base = alone.problem.covariance
    noise = Coregion("co_nugget_ratio", "co_nugget_correlation")
    shared = (
        Product((base.signal, Coregion("co_sill_ratio", "co_correlation"))),
        Scaled("nugget", replace(noise, is_shared_noise=True)),
    )
    problem = Problem(
        Covariance(Sum(shared), Product((base.noise, noise))),
        first.followed_by(others),
        np.append(training.observed, second.values),
    )
    size = float(second.values.var()) / training.variance
    limit = MAX_CORRELATION
    parameters = [
        Parameter(name, label, "", (size,), size * 1e-6, size * 1e6, given.get(name))
        for name, label in [
            ("co_sill_ratio", tr("Second sill over the first")),
            ("co_nugget_ratio", tr("Second nugget over the first")),
        ]
    ] + [
        Parameter(name, label, "", (0.3, -0.3), -limit, limit, given.get(name), is_correlation=True)
        for name, label in [
            ("co_correlation", tr("Correlation of the two signals")),
            ("co_nugget_correlation", tr("Correlation of the two nuggets")),
        ]
    ]
    if not (second.rows >= 0).any():
        parameters[-1] = replace(parameters[-1], given=0.0)
    start = {**alone.values, "nugget": max(alone.values["nugget"], 0.02 * training.variance)}
    return estimate(
        problem, starting_at(alone.parameters, start) + parameters, neighbours, progress
    )


def fit_cokriging(
    training: Training,
    alone: Fitted,
    second: SecondVariable,
    given: Mapping[str, float],
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
) -> Fitted:
    """Validation leaves out both variables of an observation, as a new place has neither."""
    neighbours = neighbours_for(len(training) + len(second.values), alone.model.neighbours)
    joint = estimate_jointly(
        training, alone.estimate, second, given, neighbours, progress.part(0, 0.8)
    )
    padded = replace(training, maker=replace(training.maker, has_second_variable=True))
    model = padded.model(joint, neighbours, progress)
    count = len(training)
    both = model.validate(joint.problem.sites["row"], progress.part(0.8, 1), executor)
    return Fitted(
        joint, model, Validation(both.observed[:count], both.errors[:count], both.variances[:count])
    )
