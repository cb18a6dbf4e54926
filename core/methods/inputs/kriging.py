"""The settings of a fit in space, or in space and time."""

from __future__ import annotations

from ...base.language import Phrase
from ...base.options import Choice, Flag
from ...base.settings import Several
from ...covariance.terms.space_time import (
    PHI,
    SPACE_TIME_TERMS,
    TIME_RANGE,
)
from ...models.common.clock import Clock
from ...models.common.training import Training
from ...models.spacetime.model import changing_covariates
from .covariances import (
    HybridSettings,
    NeighbourSettings,
    ShapeSettings,
    family_choice,
)
from .cycles import NEEDS_TIMES, CycleSettings
from .networks import HubSettings
from .observations import KnownErrorSettings, ObservationSettings
from .panels import PanelSettings
from .site_matching import has_repeats, register_of
from .targets import Observed

STRUCTURES = {"sum": Phrase("Sum"), "metric": Phrase("Metric"), "separable": Phrase("Separable")}


class KrigingSettings(HubSettings, ShapeSettings, HybridSettings, NeighbourSettings):
    """The network and the covariance of any kriging in the plane."""

    curved: str = Choice(
        Phrase("Let the effects of covariates bend"),
        Phrase(
            "They may then also differ from place to place. Automatic does so if that fits "
            "clearly better, unless a family or a parameter is given."
        ),
        {"automatic": Phrase("Automatic"), "always": Phrase("Always"), "never": Phrase("Never")},
        advanced=True,
        needs=["covariates", "covariate_rasters"],
    )


class SpatialSettings(KnownErrorSettings, KrigingSettings):
    """With observations that have no times."""


class SpaceTimeSettings(ObservationSettings, PanelSettings, CycleSettings, KrigingSettings):
    """With observations that have times."""

    family: str = family_choice(
        Phrase("Of the spatial part. Automatic is the exponential; Inoue prints the Gaussian.")
    )
    structure: str = Choice(
        Phrase("Space-time covariance"),
        Phrase(
            "The sum of a lasting field, a level for each site, a common course and local courses "
            "suits prices. The metric model treats time as a third distance; the separable one "
            "multiplies a correlation in space by one in time."
        ),
        STRUCTURES,
        advanced=True,
        needs=NEEDS_TIMES,
    )
    _in_time = Several(lambda: [fixable for term in SPACE_TIME_TERMS for fixable in term.fixable])
    slope_ratio: bool = Flag(
        Phrase("Take φ from the slopes of the variograms"),
        Phrase("Inoue's rule for the metric model. Off: φ is estimated by likelihood."),
        advanced=True,
        needs=["structure=metric"],
    )

    def free_parameters(self) -> int:
        if not self.is_timed:
            return super().free_parameters()
        of_sum = [
            fixable.name
            for term in SPACE_TIME_TERMS
            for fixable in term.fixable
            if fixable is not PHI
        ]
        names = set(of_sum) if self.structure == "sum" else {TIME_RANGE.name}
        return super().free_parameters() + len(names - self.fixed.keys())


def observed_by(training: Training, clock: Clock | None) -> Observed:
    """What the targets of a model that is fitted to these observations will need."""
    sites = training.sites
    maker = training.maker
    if clock is None:
        register = register_of(sites["xy"], None) if has_repeats(sites["xy"]) else None
        return Observed(sites["xy"], maker.typical, register=register)
    changing = changing_covariates(training)
    return Observed(sites["xy"], maker.typical, clock, sites["time"], changing, maker.register)
