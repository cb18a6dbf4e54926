"""The settings that the three scans share, and the study that they make of the cases."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag, Number, TimeList
from ...base.parsing.times import Times
from ...base.progress import Progress
from ...scan.locations import Locations
from ...scan.periods import UNITS, Periods
from ...scan.records import BERNOULLI, PERMUTATION, POISSON, Evidence, Records, build_study
from ...scan.search import Limits
from ...scan.study import Study
from ...tables.workspace import Workspace
from .cases import Cases, CaseSettings, read_cases

ANALYSES = {
    "automatic": Phrase("Automatic"),
    "space": Phrase("Space"),
    "space_time": Phrase("Space and time"),
}
OF_STEPS = ("prospective", "time_unit", "time_length", "max_duration", "time_trend")
OF_POPULATIONS = ("population_field", "area_population", "population", "population_file")
OF_CONTROLS = ("controls_field", "control_file")


def analysis_choice(choices: dict[str, Phrase]) -> Choice:
    help_ = Phrase("Automatic scans space and time if the cases have times.")
    return Choice(Phrase("Scan in"), help_, choices, advanced=True)


class StudySettings(CaseSettings):
    analysis: str = analysis_choice(ANALYSES)
    prospective: bool = Flag(
        Phrase("Only clusters that are still going on"),
        Phrase("For surveillance: only clusters that last to the end of the study period."),
    )
    model: str = Choice(
        Phrase("Probability model"),
        Phrase(
            "Automatic is Bernoulli with controls, Poisson with a population, and else the "
            "space-time permutation. Poisson without a population expects cases to follow area or "
            "street length."
        ),
        {
            "automatic": Phrase("Automatic"),
            POISSON: Phrase("Poisson"),
            BERNOULLI: Phrase("Bernoulli"),
            PERMUTATION: Phrase("Space-time permutation"),
        },
        advanced=True,
    )
    rates: str = Choice(
        Phrase("Look for rates that are"),
        Phrase("Clusters with more cases than expected, with fewer, or both."),
        {"high": Phrase("High"), "low": Phrase("Low"), "either": Phrase("Either")},
        advanced=True,
    )
    max_share: float = Number(
        Phrase("Largest cluster (%)"),
        Phrase("Of the population, or of the cases if there is none. Choose it before you look."),
        50,
        positive=True,
        maximum=100,
    )
    max_radius: float | None = Number(
        Phrase("Largest radius (m)"),
        Phrase("A limit that suits the question also makes the scan faster."),
        positive=True,
    )
    time_unit: str = Choice(
        Phrase("Time step"),
        Phrase("Automatic gives at most 60 periods."),
        {
            "automatic": Phrase("Automatic"),
            "day": Phrase("Day"),
            "week": Phrase("Week"),
            "month": Phrase("Month"),
            "year": Phrase("Year"),
        },
    )
    time_length: int | None = Number(
        Phrase("Units in a time step"),
        Phrase("3 with months gives quarters. If times are plain numbers, the step itself."),
        minimum=1,
        whole=True,
        advanced=True,
    )
    max_duration: int | None = Number(
        Phrase("Longest cluster (time steps)"),
        Phrase("Empty: half of the study period."),
        minimum=1,
        whole=True,
        advanced=True,
    )
    start: Times | None = TimeList(
        Phrase("Start of the study period"),
        Phrase("Such as 2023-04-01. Empty: from the first case to the last."),
        advanced=True,
    )
    end: Times | None = TimeList(
        Phrase("End of the study period"),
        Phrase("Such as 2023-04-01. Empty: from the first case to the last."),
        advanced=True,
    )
    time_trend: str = Choice(
        Phrase("Remove a trend in time"),
        Phrase("Without it, a rise everywhere shows as a cluster under the Poisson model."),
        {
            "none": Phrase("None"),
            "log_linear": Phrase("Log-linear"),
            "by_period": Phrase("Each period's own level"),
        },
        advanced=True,
    )


@dataclass(frozen=True)
class ScanInput:
    """Cases, with the model, the periods and the limits of a scan."""

    cases: Cases
    model: str
    trend: str
    periods: Periods | None
    limits: Limits

    @classmethod
    def read(cls, settings: StudySettings, workspace: Workspace, progress: Progress) -> ScanInput:
        cases = read_cases(settings, workspace)
        model = cases.evidence.usual_model() if settings.model == "automatic" else settings.model
        reason = tr("The probability model does not use it.")
        if model != POISSON:
            settings.warn_unused(OF_POPULATIONS, reason, progress.warn)
        if model != BERNOULLI:
            settings.warn_unused(OF_CONTROLS, reason, progress.warn)
        limits = Limits(
            share=settings.max_share / 100,
            radius=settings.max_radius or math.inf,
            duration=settings.max_duration,
            prospective=settings.prospective,
            high=settings.rates != "low",
            low=settings.rates != "high",
        )
        periods = _read_periods(settings, cases.evidence, progress)
        return cls(cases, model, settings.time_trend, periods, limits)

    @property
    def locations(self) -> Locations:
        return self.cases.locations

    @property
    def lacks_population(self) -> bool:
        return self.model == POISSON and self.cases.evidence.population is None

    def moved(self, destinations: Array, locations: Locations) -> ScanInput:
        """With the cases counted at other locations."""
        return replace(self, cases=self.cases.moved(destinations, locations))

    def following(self, sizes: Array) -> ScanInput:
        """With a size of each location in place of its population."""
        evidence = replace(self.cases.evidence, population=Records(np.arange(len(sizes)), sizes))
        return replace(self, cases=replace(self.cases, evidence=evidence))

    def study(self, progress: Progress) -> Study:
        """The cases and what is expected of them, by location and period."""
        shapes = self.locations.shapes
        if self.lacks_population and shapes is not None:
            progress.warn(tr("There is no population, so cases are expected to follow area."))
            return self.following(np.array([shape.area for shape in shapes])).study(progress)
        return build_study(self.cases.evidence, self.model, self.periods, self.trend, progress)


def _read_periods(
    settings: StudySettings, evidence: Evidence, progress: Progress
) -> Periods | None:
    times = evidence.cases.times
    if times is None:
        if settings.analysis not in ("automatic", "space") or settings.prospective:
            raise NetKrigError(
                tr("A scan in time needs the times of the cases. Give a time field.")
            )
        reason = tr("The cases have no times.")
        settings.warn_unused((*OF_STEPS, "start", "end"), reason, progress.warn)
        return None
    span = times
    if evidence.controls is not None and evidence.controls.times is not None:
        span = replace(times, values=np.append(times.values, evidence.controls.times.values))
    start = settings.start or span
    end = settings.end or span
    of_population = None if evidence.population is None else evidence.population.times
    if any(each and each.is_calendar != times.is_calendar for each in (start, end, of_population)):
        raise NetKrigError(
            tr("Some times are dates and others are plain numbers. Write all alike.")
        )
    if settings.analysis == "space":
        settings.warn_unused(OF_STEPS, tr("The scan is in space only."), progress.warn)
        return Periods(Periods.covering(start, end).edges[[0, -1]], times.is_calendar)
    unit = None if settings.time_unit == "automatic" else settings.time_unit
    if not times.is_calendar:
        settings.warn_unused(["time_unit"], tr("The times are plain numbers."), progress.warn)
    if unit and times.resolution in UNITS and UNITS.index(unit) < UNITS.index(times.resolution):
        raise NetKrigError(
            tr("The time step is finer than the times of the cases. Choose a longer one.")
        )
    periods = Periods.covering(start, end, unit, settings.time_length)
    progress.info(tr("The study period has {count} time steps.", count=len(periods)))
    return periods
