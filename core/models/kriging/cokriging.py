"""Ordinary cokriging with a second variable, under a linear model of coregionalisation.

The second variable has the first one's correlation and nugget, each times a ratio, and a
correlation with the first in each of the two. Both 2 × 2 matrices are thus positive definite.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.storage import saved
from ...covariance.kernel import Covariance, Kernel, Product, Scaled, Slopes, Sum, Values
from ...covariance.parameters import Fixable, Parameter, fixing
from ...covariance.sites import Pairs
from ...engine.pooling import OWN_COLUMNS
from ...engine.problem import Problem
from ..common.places import Places, describe
from ..common.training import Training, require_observations

MAX_CORRELATION = 0.9999
# A ratio of variances is searched within this factor of that of the two variables.
RATIO_SPAN = 1e6

_RATIO_MEANING = Phrase("The second variable's variance over the first's.")
_CORRELATION_MEANING = Phrase("From −1 to 1.")
SILL_RATIO = Fixable(
    "co_sill_ratio", Phrase("Second variable's sill over the first's"), _RATIO_MEANING
)
NUGGET_RATIO = Fixable(
    "co_nugget_ratio", Phrase("Second variable's nugget over the first's"), _RATIO_MEANING
)
SIGNAL_CORRELATION = Fixable(
    "co_correlation",
    Phrase("Correlation of the two signals"),
    _CORRELATION_MEANING,
    minimum=-1,
    maximum=1,
)
NUGGET_CORRELATION = Fixable(
    "co_nugget_correlation",
    Phrase("Correlation of the two nuggets"),
    _CORRELATION_MEANING,
    minimum=-1,
    maximum=1,
)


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
        # How many of the two sites are of the second variable: 0, 1 or 2.
        kinds = np.add(*pairs.column("variable")).astype(np.intp)
        # For each such kind: the value, its slope by the ratio, and its slope by the correlation.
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


@dataclass(frozen=True)
class SecondVariable:
    """Its observations, and how they join those of the first."""

    xy: Array
    values: Array
    rows: Array
    """The observation of the first variable that each was made with, or −1."""

    fixable = (SILL_RATIO, NUGGET_RATIO, SIGNAL_CORRELATION, NUGGET_CORRELATION)

    def __post_init__(self) -> None:
        require_observations(len(self.values), 3)
        if not np.ptp(self.values):
            raise NetKrigError(tr("The second variable is constant. Choose another."))

    def beside(self, rows: Array, count: int) -> SecondVariable:
        """For these rows of the first one's. What was observed with the others goes with them."""
        numbers = np.full(count + 1, -1)
        numbers[rows] = np.arange(len(rows))
        kept = (self.rows < 0) | (numbers[self.rows] >= 0)
        return SecondVariable(self.xy[kept], self.values[kept], numbers[self.rows[kept]])

    def joint_problem(self, training: Training, alone: Covariance) -> Problem:
        """Both variables, given the first one's covariance. The second has a mean of its own."""
        count = len(self.values)
        design = training.sites["design"]
        first = training.sites.adding(
            design=np.pad(design, ((0, 0), (0, 1))),
            variable=np.zeros(len(training)),
            row=np.arange(len(training)),
        )
        second = describe(Places(self.xy), training.maker.access)[0].adding(
            design=np.tile(np.eye(design.shape[1] + 1)[-1], (count, 1)),
            **dict.fromkeys(OWN_COLUMNS[1:], np.zeros(count)),
            variable=np.ones(count),
            row=np.where(self.rows >= 0, self.rows, len(training) + np.arange(count)),
        )
        noise = Coregion(NUGGET_RATIO.name, NUGGET_CORRELATION.name)
        shared = (
            Product((alone.signal, Coregion(SILL_RATIO.name, SIGNAL_CORRELATION.name))),
            Scaled("nugget", replace(noise, is_shared_noise=True)),
        )
        covariance = Covariance(Sum(shared), Product((alone.noise, noise)))
        sites = covariance.located(first.followed_by(second))
        return Problem(covariance, sites, np.append(training.observed, self.values))

    def parameters(self, first_variance: float, fixed: Mapping[str, float]) -> list[Parameter]:
        """The two ratios and the two correlations."""
        size = float(self.values.var()) / first_variance
        ratios = [
            each.searched((size,), size / RATIO_SPAN, size * RATIO_SPAN)
            for each in (SILL_RATIO, NUGGET_RATIO)
        ]
        correlations = [
            each.searched((0.3, -0.3), -MAX_CORRELATION, MAX_CORRELATION, is_correlation=True)
            for each in (SIGNAL_CORRELATION, NUGGET_CORRELATION)
        ]
        if not (self.rows >= 0).any():
            # Without an observation of both variables, their nuggets never meet.
            fixed = {**fixed, NUGGET_CORRELATION.name: 0.0}
        return fixing(ratios + correlations, fixed)
