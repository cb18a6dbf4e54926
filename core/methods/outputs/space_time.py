"""The fit that space-time kriging and forecasts share, and the sites that their reports plot."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.options import NameList
from ...models.kriging.fitting import Fit
from ...models.spacetime.forecasting import ForecastModel
from ...models.spacetime.model import SpaceTimeModel
from ..inputs.cycles import NEEDS_TIMES
from ..inputs.kriging import SpaceTimeSettings
from ..inputs.observations import Observations
from ..inputs.saved import model_output
from ..inputs.targets import Targets, TimedTargetSettings
from ..method import Computing, Reporting, Result
from .outlook import last_asked
from .predictions import Predicting, SummarySettings
from .site_names import courses


class InTimeSettings(SpaceTimeSettings, TimedTargetSettings, SummarySettings, Computing, Reporting):
    """What both methods take."""

    report_sites: tuple[str, ...] = NameList(
        Phrase("Sites to plot"),
        Phrase("Their ids, with semicolons between. Empty: four of the longest observed."),
        advanced=True,
        needs=NEEDS_TIMES,
    )
    output_model: bool = model_output(usual=True)


@dataclass(frozen=True)
class SpaceTimeFit:
    """A fit with its model."""

    fit: Fit
    model: SpaceTimeModel | ForecastModel
    kind: str
    """One of ``STRUCTURES``."""

    @property
    def values(self) -> dict[str, float]:
        """The parameters, with φ for the metric model."""
        values = dict(self.model.covariance_values())
        if self.kind == "metric":
            values["phi"] = values["range"] / values["time_range"]
        return values


@dataclass(frozen=True)
class InTime(Result):
    """A space-time fit with its predictions."""

    settings: InTimeSettings
    observations: Observations
    targets: Targets
    fitted: SpaceTimeFit
    predicting: Predicting

    @property
    def last_time(self) -> float:
        """The last that was observed, or that was asked for."""
        return max(float(self.fitted.model.times.max()), last_asked(self.targets))

    def courses(self) -> dict[str, Array]:
        """The observations' rows of each site to plot, by its name."""
        return courses(self.observations, self.settings.site_field, self.settings.report_sites)
