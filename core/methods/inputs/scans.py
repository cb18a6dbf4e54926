"""The settings that the three scans share, and the study that they make of the cases."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag, Number
from ...base.progress import Progress
from ...scan.kinds import BERNOULLI, MODELS, MULTINOMIAL, OF_CATEGORIES, OF_MARKS, POISSON
from ...scan.locations import Locations
from ...scan.periods import Periods
from ...scan.records import Evidence, Records, build_study
from ...scan.satscan import FileLayout, Saved
from ...scan.search import Limits
from ...scan.study import MIN_CASES, Study
from ...tables.workspace import Workspace
from .cases import Cases, CaseSettings, read_cases
from .study_period import PeriodSettings, read_periods, satscans_periods

ANALYSES = {
    "automatic": Phrase("Automatic"),
    "space": Phrase("Space"),
    "space_time": Phrase("Space and time"),
}
OF_STEPS = ("prospective", "time_unit", "time_length", "min_duration", "max_duration", "time_trend")
OF_POPULATIONS = ("population_field", "area_population", "population", "population_file")
OF_CONTROLS = ("controls_field", "control_file")


def analysis_choice(choices: dict[str, Phrase]) -> Choice:
    help_ = Phrase("Automatic scans space and time if the cases have times.")
    return Choice(Phrase("Scan in"), help_, choices, advanced=True)


class _SearchSettings(CaseSettings):
    analysis: str = analysis_choice(ANALYSES)
    prospective: bool = Flag(
        Phrase("Only clusters that are still going on"),
        Phrase("For surveillance: only clusters that last to the end of the study period."),
    )
    model: str = Choice(
        Phrase("Probability model"),
        Phrase(
            "Automatic is Bernoulli with controls, Poisson with a population, and else the "
            "space-time permutation. With a value field it is normal for numbers, multinomial for "
            "text, and exponential with censoring. Poisson without a population expects cases to "
            "follow area or street length."
        ),
        {"automatic": Phrase("Automatic"), **MODELS},
        advanced=True,
    )
    rates: str = Choice(
        Phrase("Look for rates that are"),
        Phrase(
            "Clusters with more cases than expected, with fewer, or both. High also means high "
            "values, high categories and short survival."
        ),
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


class StudySettings(_SearchSettings, PeriodSettings):
    max_duration: int | None = Number(
        Phrase("Longest cluster (time steps)"),
        Phrase("Empty: half of the study period."),
        minimum=1,
        whole=True,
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
    min_duration: int = Number(
        Phrase("Shortest cluster (time steps)"),
        Phrase("Shorter clusters are not sought, in the data or in the replicates."),
        1,
        minimum=1,
        whole=True,
        advanced=True,
    )
    min_cases: int = Number(
        Phrase("Fewest cases in a high cluster"),
        Phrase("Clusters with fewer are not sought, in the data or in the replicates."),
        MIN_CASES,
        minimum=MIN_CASES,
        whole=True,
        advanced=True,
    )
    min_cases_low: int = Number(
        Phrase("Fewest cases in a low cluster"),
        Phrase("1 leaves out places without any case, which may just not have reported."),
        0,
        minimum=0,
        whole=True,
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
    follows_size: bool = False
    """Whether the population is only each location's area or length."""
    frequency: float | None = None
    """The days between prospective analyses, if they are not the time step."""

    @classmethod
    def read(
        cls,
        settings: StudySettings,
        workspace: Workspace,
        progress: Progress,
        saved: Saved | None = None,
    ) -> ScanInput:
        """``saved`` is what else a parameter file says, if the settings are from one."""
        is_dated = None if saved is None else saved.is_dated
        layout = FileLayout(settings.model, settings.time_format, settings.start, is_dated, saved)
        if is_dated is None and settings.model in OF_MARKS and _is_in_time(settings):
            layout = replace(layout, is_dated=True)
        cases = read_cases(settings, layout, workspace)
        model = cases.evidence.usual_model() if settings.model == "automatic" else settings.model
        reason = tr("The probability model does not use it.")
        if model != POISSON:
            settings.warn_unused(OF_POPULATIONS, reason, progress.warn)
        if model != BERNOULLI:
            settings.warn_unused(OF_CONTROLS, reason, progress.warn)
        if model == MULTINOMIAL:
            settings.warn_unused(["rates"], reason, progress.warn)
        if model in OF_MARKS:
            cases = replace(cases, evidence=replace(cases.evidence, blanks=None))
        periods, watched = _read_periods(
            settings, cases.evidence, workspace, as_satscan=saved is not None
        )
        cases = replace(cases, evidence=replace(cases.evidence, watched=watched))
        limits = _limits(settings, model, periods, progress)
        frequency = None if saved is None else saved.frequency
        return cls(cases, model, settings.time_trend, periods, limits, frequency=frequency)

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
        return replace(self, cases=replace(self.cases, evidence=evidence), follows_size=True)

    def study(self, progress: Progress) -> Study:
        """The cases and what is expected of them, by location and period."""
        shapes = self.locations.shapes
        if self.lacks_population and shapes is not None:
            progress.warn(tr("There is no population, so cases are expected to follow area."))
            return self.following(np.array([shape.area for shape in shapes])).study(progress)
        return build_study(self.cases.evidence, self.model, self.periods, self.trend, progress)


def _limits(
    settings: StudySettings, model: str, periods: Periods | None, progress: Progress
) -> Limits:
    limits = Limits(
        share=settings.max_share / 100,
        radius=settings.max_radius or math.inf,
        duration=settings.max_duration,
        prospective=settings.prospective,
        high=settings.rates != "low",
        low=settings.rates != "high",
    )
    if periods is not None and settings.analysis != "space":
        longest = limits.longest(len(periods))
        if settings.min_duration > longest:
            raise NetKrigError(
                tr(
                    "{option} is {shortest:,}, but no cluster may last more than {longest:,} of "
                    "the {count:,} time steps. Lower it, or allow longer clusters.",
                    option=settings.options()["min_duration"].title,
                    shortest=settings.min_duration,
                    longest=longest,
                    count=len(periods),
                )
            )
        limits = replace(limits, shortest=settings.min_duration)
    if model in OF_CATEGORIES:
        reason = tr("The probability model does not use it.")
        settings.warn_unused(["min_cases", "min_cases_low"], reason, progress.warn)
        return limits
    if not limits.high:
        settings.warn_unused(["min_cases"], tr("Only low rates are sought."), progress.warn)
    if not limits.low:
        settings.warn_unused(["min_cases_low"], tr("Only high rates are sought."), progress.warn)
    return replace(limits, fewest_high=settings.min_cases, fewest_low=settings.min_cases_low)


def _is_in_time(settings: StudySettings) -> bool:
    return settings.analysis not in ("automatic", "space") or settings.prospective


def _read_periods(
    settings: StudySettings, evidence: Evidence, workspace: Workspace, *, as_satscan: bool
) -> tuple[Periods | None, Array | None]:
    if evidence.cases.times is None and _is_in_time(settings):
        raise NetKrigError(tr("A scan in time needs the times of the cases. Give a time field."))
    in_space = settings.analysis == "space"
    if as_satscan and settings.missing_rows != "unobserved":
        periods = satscans_periods(settings, evidence, workspace, as_one=in_space)
        watched = None
    elif evidence.cases.times is None:
        idle = (*OF_STEPS, "start", "end", "missing_rows")
        settings.warn_unused(idle, tr("The cases have no times."), workspace.warn)
        return None, _with_counts(evidence)
    else:
        periods, watched = read_periods(settings, evidence, workspace, as_one=in_space)
    if in_space:
        settings.warn_unused(OF_STEPS, tr("The scan is in space only."), workspace.warn)
    else:
        workspace.note(
            tr(
                "The study period has {count} time steps, from {first} to {last}.",
                count=len(periods),
                first=periods.first_days(np.array([0]))[0],
                last=periods.last_days(np.array([len(periods) - 1]))[0],
            )
        )
    return periods, watched


def _with_counts(evidence: Evidence) -> Array | None:
    """``Evidence.watched`` without times: a location whose only count is empty was not observed."""
    if evidence.blanks is None:
        return None
    watched = np.ones((len(evidence.names), 1))
    watched[evidence.blanks.locations] = 0
    watched[evidence.cases.locations] = 1
    return watched
