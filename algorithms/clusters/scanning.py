"""The settings and the run that the three scans share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.scan.locations import Locations
from ...core.scan.periods import UNITS, Periods
from ...core.scan.records import (
    MODELS,
    POISSON,
    TRENDS,
    Evidence,
    Records,
    build_study,
    model_title,
)
from ...core.scan.search import SIGNIFICANCE, Cluster, Limits, ScanResult, Search
from ...core.scan.study import Study
from ...layers.writing import Geometries
from ...reports.clusters import cluster_report, significance_style
from ..shared.computing import declare_computing
from ..shared.form import GEOMETRIES, POLYGONS, Form
from ..shared.job import Job
from .case_input import Cases, read_cases

AUTOMATIC, SPATIAL, SPACE_TIME, TEMPORAL = range(4)


def declare_settings(form: Form, temporal: bool = False) -> None:
    kinds = [
        tr("Automatic"),
        tr("Space"),
        tr("Space and time"),
        *([tr("Time")] if temporal else []),
    ]
    help_ = tr("Automatic scans space and time if the cases have times.")
    form.choice("ANALYSIS", tr("Scan in"), help_, kinds, advanced=True)
    help_ = tr("For surveillance: only clusters that last to the end of the study period.")
    form.flag("PROSPECTIVE", tr("Only clusters that are still going on"), help_)
    help_ = tr(
        "Automatic is Bernoulli with controls, Poisson with a population, and else the space-time "
        "permutation. Poisson without a population expects cases to follow area or street length."
    )
    models = [tr("Automatic"), *map(model_title, MODELS)]
    form.choice("MODEL", tr("Probability model"), help_, models, advanced=True)
    help_ = tr("Clusters with more cases than expected, with fewer, or both.")
    form.choice(
        "RATES",
        tr("Look for rates that are"),
        help_,
        [tr("High"), tr("Low"), tr("Either")],
        advanced=True,
    )
    help_ = tr("Of the population, or of the cases if there is none. Choose it before you look.")
    form.number("MAX_SHARE", tr("Largest cluster (%)"), help_, 50, minimum=0, maximum=100)
    help_ = tr("A limit that suits the question also makes the scan faster.")
    form.number("MAX_RADIUS", tr("Largest radius (m)"), help_, minimum=0)
    _declare_time(form)
    help_ = tr("999 gives p-values down to 0.001. 0 finds clusters without testing them.")
    form.number(
        "REPLICATES",
        tr("Monte Carlo replicates"),
        help_,
        999,
        minimum=0,
        maximum=99_999,
        whole=True,
        advanced=True,
    )
    help_ = tr("The most likely cluster, then the best ones that do not overlap it.")
    form.number(
        "MAX_CLUSTERS",
        tr("Clusters to report"),
        help_,
        10,
        minimum=1,
        maximum=500,
        whole=True,
        advanced=True,
    )
    form.seed()
    declare_computing(form)
    help_ = tr("Best first: rank, observed, expected, rel_risk, llr, p_value, start and end.")
    form.vector_output("OUTPUT", tr("Clusters"), help_, POLYGONS, required=True)
    help_ = tr("The locations of each cluster, with their own counts and periods.")
    form.vector_output("OUTPUT_MEMBERS", tr("Cluster members"), help_, GEOMETRIES)
    form.report()
    form.result("SIGNIFICANT", tr("Clusters with p ≤ 0.05"))


def _declare_time(form: Form) -> None:
    units = [tr("Automatic"), tr("Day"), tr("Week"), tr("Month"), tr("Year")]
    form.choice("TIME_UNIT", tr("Time step"), tr("Automatic gives at most 60 periods."), units)
    help_ = tr("3 with months gives quarters. If times are plain numbers, the step itself.")
    form.number(
        "TIME_LENGTH", tr("Units in a time step"), help_, minimum=1, whole=True, advanced=True
    )
    help_ = tr("Empty: half of the study period.")
    form.number(
        "MAX_DURATION",
        tr("Longest cluster (time steps)"),
        help_,
        minimum=1,
        whole=True,
        advanced=True,
    )
    help_ = tr("Such as 2023-04-01. Empty: from the first case to the last.")
    form.text("START", tr("Start of the study period"), help_, advanced=True)
    form.text("END", tr("End of the study period"), help_, advanced=True)
    form.choice(
        "TIME_TREND",
        tr("Remove a trend in time"),
        tr("Without it, a rise everywhere shows as a cluster under the Poisson model."),
        [tr("None"), tr("Log-linear"), tr("Each period's own level")],
        advanced=True,
    )


@dataclass(frozen=True)
class Scanning:
    job: Job
    cases: Cases
    model: str
    periods: Periods | None
    limits: Limits

    @classmethod
    def read(cls, job: Job) -> Scanning:
        cases = read_cases(job)
        rates = job.choice("RATES")
        model = (cases.evidence.usual_model(), *MODELS)[job.choice("MODEL")]
        limits = Limits(
            (job.positive_number("MAX_SHARE") or 0) / 100,
            job.positive_number("MAX_RADIUS") or math.inf,
            job.optional_integer("MAX_DURATION"),
            job.flag("PROSPECTIVE"),
            high=rates != 1,
            low=rates != 0,
        )
        return cls(job, cases, model, _read_periods(job, cases.evidence), limits)

    @property
    def lacks_population(self) -> bool:
        return self.model == POISSON and self.cases.evidence.population is None

    def moved(self, destinations: Any, locations: Locations, sizes: Any = None) -> Scanning:
        """With the cases counted at other locations, whose sizes may stand in for a population."""
        evidence = self.cases.evidence.moved(destinations, locations.names)
        if sizes is not None:
            evidence = replace(evidence, population=Records(np.arange(len(sizes)), sizes))
        return replace(self, cases=Cases(self.cases.title, locations, evidence))

    def study(self) -> Study:
        evidence = self.cases.evidence
        shapes = self.cases.locations.shapes
        if self.lacks_population and shapes is not None:
            self.job.warn(tr("There is no population, so cases are expected to follow area."))
            areas = np.array([shape.area for shape in shapes])
            evidence = replace(evidence, population=Records(np.arange(len(areas)), areas))
        trend = TRENDS[self.job.choice("TIME_TREND")]
        return build_study(evidence, self.model, self.periods, trend, self.job.progress)

    def test(self, search: Search) -> ScanResult:
        job = self.job
        numbers = job.integer("REPLICATES"), job.integer("SEED"), job.integer("MAX_CLUSTERS")
        return ScanResult.of(search, *numbers, job.executor, job.progress.part(0.15, 0.95))

    def write(
        self, result: ScanResult, windows: str, draw: Callable[[Cluster], Any] | None = None
    ) -> dict[str, Any]:
        """``windows`` names the search in the report; ``draw`` gives a cluster's polygon."""
        job = self.job
        scores = result.scores()
        clusters = result.clusters
        firsts = np.array([each.starts.min() for each in clusters], dtype=int)
        stops = np.array([each.stops.max() for each in clusters], dtype=int)
        sizes = np.array([len(np.unique(each.locations)) for each in clusters], dtype=int)
        columns = {**scores, **self._dates(firsts, stops), "locations": sizes}
        shapes = Geometries.polygons(
            [(draw or self.cases.locations.drawn)(each) for each in clusters]
        )
        job.outputs.table("OUTPUT", columns, shapes, tr("Clusters"), significance_style(0.45))
        self._write_members(result, scores)
        significant = int((scores["p_value"] <= SIGNIFICANCE).sum())
        job.progress.info(tr("Significant clusters: {count}.", count=significant))
        if job.wants("REPORT"):
            method = f"{model_title(self.model)}; {windows}"
            job.write_report(
                cluster_report(result, columns, self.periods, self.cases.title, method)
            )
        return {"SIGNIFICANT": significant}

    def _write_members(self, result: ScanResult, scores: dict[str, Any]) -> None:
        def joined(part: Callable[[Cluster], Any]) -> Any:
            return np.concatenate([np.zeros(0, dtype=int), *map(part, result.clusters)])

        sizes = [len(each.locations) for each in result.clusters]
        study = result.study
        members = self.cases.locations.take(joined(lambda each: each.locations))
        columns = {
            "rank": np.repeat(scores["rank"], sizes),
            "id": np.array(members.names, dtype=object),
            "observed": joined(lambda each: each.shares(study.cases)).astype(float),
            "expected": joined(lambda each: each.shares(study.expected)).astype(float),
            "p_value": np.repeat(scores["p_value"], sizes),
            **self._dates(joined(lambda each: each.starts), joined(lambda each: each.stops)),
        }
        shapes = (
            Geometries.points(members.xy)
            if members.shapes is None
            else Geometries.polygons(members.shapes)
        )
        self.job.outputs.table(
            "OUTPUT_MEMBERS", columns, shapes, tr("Cluster members"), significance_style(0.6)
        )

    def _dates(self, starts: Any, stops: Any) -> dict[str, Any]:
        if self.periods is None or len(self.periods) == 1:
            return dict.fromkeys(["start", "end"], np.full(len(starts), "NaT", "datetime64[D]"))
        return {"start": self.periods.first_days(starts), "end": self.periods.last_days(stops - 1)}


def _read_periods(job: Job, evidence: Evidence) -> Periods | None:
    times = evidence.cases.times
    analysis = job.choice("ANALYSIS")
    if times is None:
        if analysis in (SPACE_TIME, TEMPORAL) or job.flag("PROSPECTIVE"):
            raise NetKrigError(
                tr("A scan in time needs the times of the cases. Give a time field.")
            )
        return None
    span = times
    if evidence.controls is not None and evidence.controls.times is not None:
        span = replace(times, values=np.append(times.values, evidence.controls.times.values))
    start = job.times("START") or span
    end = job.times("END") or span
    others = [start, end, evidence.population and evidence.population.times]
    if any(each and each.is_calendar != times.is_calendar for each in others):
        raise NetKrigError(
            tr("Some times are dates and others are plain numbers. Write all alike.")
        )
    if analysis == SPATIAL:
        return Periods(Periods.covering(start, end).edges[[0, -1]], times.is_calendar)
    unit = (None, *UNITS)[job.choice("TIME_UNIT")]
    if unit and times.resolution in UNITS and UNITS.index(unit) < UNITS.index(times.resolution):
        raise NetKrigError(
            tr("The time step is finer than the times of the cases. Choose a longer one.")
        )
    periods = Periods.covering(start, end, unit, job.optional_integer("TIME_LENGTH"))
    job.progress.info(tr("The study period has {count} time steps.", count=len(periods)))
    return periods
