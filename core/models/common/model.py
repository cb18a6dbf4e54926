"""The one protocol of fitted models. What a model cannot do, it refuses in its own words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.grid import TILE_SIDE
from ...base.language import tr
from ...base.progress import SILENT, Progress
from .clock import Clock
from .coefficients import LocalCoefficients
from .observation_model import ObservationModel
from .places import Places, SiteMaker
from .prediction import Prediction
from .trend import Coefficient

PLACES_IN_A_CHUNK = 2048


class Model:
    """All that is needed to predict, and nothing that refers to layers."""

    clock: Clock | None = None
    """With a clock, places need the extra column ``time``, measured by it."""
    changing: tuple[str, ...] = ()
    """The covariates that change over time at a site, and so cannot be held at a usual value."""
    is_asymmetric: bool = False
    """Whether it is for the future only."""
    looks_ahead = False
    """Whether its usual time is the one after the last observed."""
    has_area_means = False

    # Each model has these, as a field or a property. Real properties here would block the fields.
    if TYPE_CHECKING:

        @property
        def maker(self) -> SiteMaker: ...

        @property
        def transform(self) -> ObservationModel: ...

        @property
        def xy(self) -> Array:
            """(n, 2): the places of the observations."""

        @property
        def times(self) -> Array:
            """Of the observations, if they have any."""

    @property
    def needs_times(self) -> bool:
        """Whether its predictions depend on a time."""
        return self.clock is not None

    @property
    def is_exact(self) -> bool:
        """Whether it predicts the observed value at an observed place."""
        return False

    @property
    def tile_side(self) -> int:
        """In pixels: of the tiles in which it draws a map fastest."""
        return TILE_SIDE

    def predict(self, places: Places) -> Prediction:
        """The distribution of a new observation at each place."""
        raise NotImplementedError

    def predict_in_chunks(self, places: Places, progress: Progress) -> Prediction:
        """The same for many places, with bounded memory."""
        parts = [self.predict(chunk) for chunk in progress.each(places.chunks(PLACES_IN_A_CHUNK))]
        centre = np.concatenate([part.centre for part in parts])
        variance = np.concatenate([part.variance for part in parts])
        return Prediction(centre, variance, self.transform)

    def predict_areas(self, areas: Sequence[Places], progress: Progress = SILENT) -> Prediction:
        """With ``has_area_means``: the mean over each set of places, without the nugget."""
        raise NotImplementedError

    def coefficients(self, places: Places) -> LocalCoefficients:
        """Those that vary from place to place. There may be none."""
        nothing = np.zeros((len(places), 0))
        return LocalCoefficients([], [], nothing, nothing)

    def check_targets(self, targets: Iterable[Array], progress: Progress) -> None:
        """Refuse if its covariance is not valid at these chunks of (n, 2) places."""

    def simulate(
        self, places: Places, count: int, seed: int, with_noise: bool, progress: Progress = SILENT
    ) -> Array:
        """(places, count) realisations in the user's units; NaN where nothing can be predicted."""
        raise cannot_simulate()

    def admissible(self, places: Places, progress: Progress) -> Array:
        """The rows that ``extended`` would take. Places that it has already are refused."""
        raise cannot_extend()

    def extended(self, places: Places, values: Array, progress: Progress = SILENT) -> Model:
        """With more observations and the same parameters."""
        raise cannot_extend()

    def is_non_negative(self) -> bool:
        """Whether it is known that no observation is below zero."""
        return False

    def covariance_values(self) -> Mapping[str, float]:
        """Its covariance parameters by name, if it predicts from a covariance alone."""
        return {}

    def covariance_labels(self) -> Mapping[str, str]:
        """What reports call those, by name. A name without a label stands for itself."""
        return {}

    def trend_coefficients(self) -> list[Coefficient]:
        """Those that are the same everywhere, in the covariates' own units."""
        return []


class Wrapper(Model):
    """A model that builds on another, and is described by it."""

    @property
    def wrapped(self) -> Model:
        raise NotImplementedError

    @property
    def maker(self) -> SiteMaker:
        return self.wrapped.maker

    @property
    def transform(self) -> ObservationModel:
        return self.wrapped.transform

    @property
    def xy(self) -> Array:
        return self.wrapped.xy

    @property
    def times(self) -> Array:
        return self.wrapped.times

    @property
    def is_exact(self) -> bool:
        return self.wrapped.is_exact

    def check_targets(self, targets: Iterable[Array], progress: Progress) -> None:
        self.wrapped.check_targets(targets, progress)

    def is_non_negative(self) -> bool:
        return self.wrapped.is_non_negative()

    def covariance_values(self) -> Mapping[str, float]:
        return self.wrapped.covariance_values()

    def covariance_labels(self) -> Mapping[str, str]:
        return self.wrapped.covariance_labels()

    def trend_coefficients(self) -> list[Coefficient]:
        return self.wrapped.trend_coefficients()


def cannot_simulate() -> NetKrigError:
    return NetKrigError(
        tr("Only a spatial kriging model without the indicator transform can be simulated.")
    )


def cannot_extend() -> NetKrigError:
    return NetKrigError(tr("Only a model saved by a space-time tool can take a new period."))
