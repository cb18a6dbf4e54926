"""The fit that space-time kriging and forecasts share, and the sites that their reports plot."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.options import NameList
from ...base.parsing.labels import match_keys, to_labels
from ...covariance.sites import sites_of
from ...models.kriging.fitting import Fit
from ...models.spacetime.forecasting import ForecastModel
from ...models.spacetime.model import SpaceTimeModel
from ..inputs.kriging import SpaceTimeSettings
from ..inputs.observations import Observations
from ..inputs.panels import NEEDS_TIMES
from ..inputs.saved import model_output
from ..inputs.targets import Targets, TimedTargetSettings
from ..method import Computing, Reporting, Result
from .outlook import last_asked
from .predictions import Predicting, SummarySettings

USUAL_COURSES = 4
MAX_COURSES = 12
NAMES_A_SITE = re.compile("(?<!^f)id$|name|code|site|station|名|番号|コード", re.IGNORECASE)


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
        observations = self.observations
        names = observations.table.ids(self.settings.site_field)[observations.rows]
        site = sites_of(observations.places.xy)
        if self.settings.report_sites:
            wanted = np.array(self.settings.report_sites, dtype=object)
            origin = str(self.settings.options()["report_sites"].label)
            warn = self.predicting.workspace.warn
            rows = match_keys(wanted, to_labels(names.tolist()), origin, warn)
            chosen = site[rows[rows >= 0]][:MAX_COURSES]
        else:
            chosen = _usual_sites(site, observations.values)
        courses = [np.flatnonzero(site == each) for each in chosen]
        return dict(zip(self._titles([rows[0] for rows in courses], site), courses))

    def _titles(self, rows: list[int], site: Array) -> list[str]:
        """For the sites of these observations: their ids, or else where they are."""
        observations = self.observations
        table = observations.table
        if field := self.settings.site_field:
            return [str(name) for name in table.ids(field)[observations.rows[rows]]]
        for field in filter(NAMES_A_SITE.search, table.field_names):
            names = table.labels(field)[observations.rows]
            if len(set(names)) == len(set(zip(names, site))) == site.max() + 1:
                return [f"{field} {name}" for name in names[rows]]
        frame = self.predicting.workspace.frame
        xy = frame.unproject(observations.places.xy[rows], frame.input_crs)
        digits = 5 if frame.input_crs.is_geographic else 0
        return [f"x {x:.{digits}f}, y {y:.{digits}f}" for x, y in xy]


def _usual_sites(site: Array, values: Array) -> Array:
    """Of those with the most observations, a few from low values to high."""
    counts = np.bincount(site)
    longest = np.flatnonzero(counts == counts.max())
    by_value = longest[np.argsort(np.bincount(site, values)[longest])]
    quantiles = (np.arange(USUAL_COURSES) + 0.5) / USUAL_COURSES
    return np.unique(by_value[(quantiles * len(longest)).astype(int)])
