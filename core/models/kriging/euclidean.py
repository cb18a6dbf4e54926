"""The Euclidean part of a spatial model: its parameters, and the choice of a family."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...covariance.families import Exponential, Family, Gaussian, Matern, Spherical
from ...covariance.kernel import Kernel, Scaled, Sum
from ...covariance.parameters import Parameter
from ...covariance.stationary import Anisotropic, Stationary

SPACING_SAMPLE = 5000
# Beyond ten times the extent of the data, only the ratio of sill to range can be told.
LONGEST_RANGE = 10.0


class Scales(NamedTuple):
    """The shortest and the longest distances that the data can speak of."""

    spacing: float
    extent: float

    @classmethod
    def of(cls, coordinates: Array) -> Scales:
        """Both stay the same when the coordinates are rotated or shifted."""
        extent = 2 * float(np.linalg.norm(coordinates - coordinates.mean(axis=0), axis=1).max())
        distinct = np.unique(coordinates, axis=0)
        if len(distinct) < 2:
            raise NetKrigError(
                tr("All observations lie at one place, so no map can be made. Check the geometry.")
            )
        sample = distinct[:: max(1, len(distinct) // SPACING_SAMPLE)]
        gaps = cKDTree(distinct, balanced_tree=False).query(sample, 2)[0][:, 1]
        return cls(max(float(np.median(gaps)), 1e-6 * extent), extent)

    def range(
        self, name: str, label: str, starts: tuple[float, ...], given: float | None, unit: str = "m"
    ) -> Parameter:
        lower = self.spacing / 20
        upper = LONGEST_RANGE * self.extent
        return Parameter(name, label, unit, starts, lower, upper, given)

    def starts(self) -> tuple[float, ...]:
        """A middling, a short and a long range."""
        short = min(2 * self.spacing, self.extent / 4)
        long = self.extent / 2
        return (short * long) ** 0.5, short, long


class Addition(NamedTuple):
    """Further terms of a covariance, with their parameters."""

    kernels: tuple[Kernel, ...] = ()
    parameters: tuple[Parameter, ...] = ()


NO_ADDITION = Addition()


@dataclass(frozen=True)
class CovarianceSettings:
    family: Family | None = None
    """``None`` chooses by likelihood."""
    second_family: Family | None = None
    """A nested structure."""
    anisotropic: bool = False
    given: Mapping[str, float] = field(default_factory=dict)
    """The parameters to hold fixed, by name."""
    addition: Addition = NO_ADDITION

    def families(self) -> list[Family]:
        """The candidates. A range means something else in each, so a given one is exponential."""
        if self.family is not None:
            return [self.family]
        if "range" in self.given:
            return [Exponential()]
        return [Exponential(), Matern(1.5), Matern(2.5), Gaussian(), Spherical()]

    def correlation(self, family: Family, range_name: str = "range") -> Kernel:
        if self.anisotropic:
            return Anisotropic(family, range_name)
        return Stationary(family, (("xy", range_name),))

    def signal(self, correlation: Kernel) -> Kernel:
        """σ² times the correlation, plus any nested structure."""
        parts: list[Kernel] = [Scaled("sill", correlation), *self.addition.kernels]
        if self.second_family is not None:
            parts.append(Scaled("sill_2", self.correlation(self.second_family, "range_2")))
        return Sum(tuple(parts))

    def parameters(self, family: Family, scales: Scales, variance: float) -> list[Parameter]:
        given = self.given.get
        starts = tuple(3 * start / family.reach() for start in scales.starts())
        parameters = [
            Parameter.variance("sill", tr("Sill σ²"), variance, (0.8, 0.9, 1.0), given("sill")),
            Parameter.variance(
                "nugget", tr("Nugget τ²"), variance, (0.2, 0.1, 0.3), given("nugget")
            ),
            scales.range("range", tr("Range r_euclid"), starts, given("range")),
        ]
        if self.second_family is not None:
            middle, short, long = scales.starts()
            parameters += [
                Parameter.variance("sill_2", tr("Second sill"), variance, (0.5,), given("sill_2")),
                scales.range(
                    "range_2", tr("Second range"), (long, middle, short), given("range_2")
                ),
            ]
        if self.anisotropic:
            angle = tr("Direction of the longest range")
            ratio = tr("Shortest over longest range")
            parameters += [
                Parameter("angle", angle, "°", (0, 60, 120), -720, 720, given("angle"), period=180),
                Parameter("ratio", ratio, "", (0.6,), 0.02, 1.0, given("ratio")),
            ]
        return [*parameters, *self.addition.parameters]
