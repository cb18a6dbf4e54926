"""The three space-time covariances, and their parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.language import tr
from ...covariance.families import Exponential, Family, Matern
from ...covariance.kernel import Kernel, Product, Scaled, Sum
from ...covariance.parameters import Parameter
from ...covariance.stationary import Stationary
from ..kriging.euclidean import NO_ADDITION, Addition, Scales
from ..kriging.training import Training
from .clock import Clock, sites_of, usual_step
from .kernels import Panel, SamePlace

SUM, METRIC, SEPARABLE = STRUCTURES = ("sum", "metric", "separable")


def structure_title(structure: str) -> str:
    return dict(zip(STRUCTURES, [tr("Sum"), tr("Metric"), tr("Separable")]))[structure]


@dataclass(frozen=True)
class SpaceTimeSettings:
    structure: str = SUM
    family: Family = field(default_factory=Exponential)
    """Of the spatial correlation, or of the metric model's only one."""
    given: Mapping[str, float] = field(default_factory=dict)
    """By name; ``phi`` ties the metric model's two ranges."""
    by_slopes: bool = False
    """Whether φ is the ratio of the variograms' slopes."""
    addition: Addition = NO_ADDITION


class Structure:
    """A covariance for some observations, built around a spatial correlation."""

    def __init__(self, settings: SpaceTimeSettings, training: Training, clock: Clock) -> None:
        times = training.sites["time"]
        xy = training.sites["xy"]
        self._settings = settings
        self._variance = training.variance
        self._unit = clock.unit
        self._space = Scales.of(xy)
        self._time = Scales(usual_step(times), float(np.ptp(times)))
        self._has_repeats = sites_of(xy).max() + 1 < len(xy)
        axes = (("xy", "range"), ("time", "time_range"))
        self.correlation = Stationary(
            settings.family, axes if settings.structure == METRIC else axes[:1]
        )

    def signal(self, correlation: Kernel) -> Kernel:
        if self._settings.structure == METRIC:
            return Sum((Scaled("sill", correlation), *self._settings.addition.kernels))
        parts: tuple[Kernel, ...] = (
            Scaled("sill", Product((correlation, _in_time(Exponential(), "time_range")))),
        )
        if self._settings.structure == SUM:
            moving = (
                Stationary(Exponential(), (("xy", "joint_range"),)),
                _in_time(Matern(), "joint_time_range"),
            )
            parts = (
                Scaled("sill", correlation),
                Scaled("time_sill", _in_time(Matern(), "time_range")),
                Scaled("joint_sill", Product(moving)),
                *([Scaled("site_sill", SamePlace())] if self._has_repeats else []),
            )
        return Panel(
            Sum(parts + self._settings.addition.kernels), self._space.spacing / self._time.spacing
        )

    def parameters(self) -> list[Parameter]:
        is_sum = self._settings.structure == SUM
        span = self._time.extent
        times = (span / 3, 2 * self._time.spacing, span) if is_sum else (span, span / 4, 10 * span)
        parameters = [
            self._variance_of(
                "sill", tr("Sill of the lasting field") if is_sum else tr("Sill σ²"), 0.7
            ),
            self._variance_of("nugget", tr("Nugget τ²"), 0.002 if self._has_repeats else 0.2),
            self._in_space("range", tr("Range in space")),
            self._over_time(
                "time_range",
                tr("Range of the common course") if is_sum else tr("Range in time"),
                times,
            ),
        ]
        if is_sum:
            parameters += [
                self._variance_of("time_sill", tr("Sill of the common course"), 0.2),
                self._variance_of("joint_sill", tr("Sill of the local courses"), 0.05),
                self._in_space("joint_range", tr("Their range in space")),
                self._over_time("joint_time_range", tr("Their range in time"), times),
                *(
                    [self._variance_of("site_sill", tr("Variance between sites"), 0.1)]
                    if self._has_repeats
                    else []
                ),
            ]
        return [*parameters, *self._settings.addition.parameters]

    def tied(self, phi: float) -> list[Parameter]:
        """The metric model's parameters, with a unit of time held to φ metres."""
        sill, nugget, space, time, *others = self.parameters()
        if time.given is not None and space.given is None:
            space = replace(space, given=phi * time.given)
        given = None if space.given is None else space.given / phi
        return [
            sill,
            nugget,
            space,
            replace(time, given=given, lower=1 / phi, upper=1 / phi, relative_to="range"),
            *others,
        ]

    def _variance_of(self, name: str, label: str, share: float) -> Parameter:
        return Parameter.variance(
            name, label, self._variance, (share,), self._settings.given.get(name)
        )

    def _in_space(self, name: str, label: str) -> Parameter:
        return self._space.range(name, label, self._space.starts(), self._settings.given.get(name))

    def _over_time(self, name: str, label: str, starts: tuple[float, ...]) -> Parameter:
        # Prices at a site may keep their rank for far longer than the data reach.
        lower = self._time.spacing / 20
        upper = 1000 * self._time.extent
        return Parameter(
            name, label, self._unit, starts, lower, upper, self._settings.given.get(name)
        )


def _in_time(family: Family, name: str) -> Kernel:
    return Stationary(family, (("time", name),))
