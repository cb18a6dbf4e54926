"""Testing the clusters that a search finds, and the two layers that show them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import Executor
from ...base.language import Phrase, tr
from ...base.options import Choice, Number
from ...base.progress import Progress
from ...scan.cylinders import CylinderSearch
from ...scan.findings import Findings, ScanPlan, Searching
from ...scan.kinds import MODELS
from ...scan.marks.search import MarkSearch
from ...scan.marks.study import MarkedStudy
from ...scan.periods import Periods
from ...scan.search import SIGNIFICANCE, Cluster, Limits, Search
from ...scan.study import Study
from ...scan.windows import Windows
from ...tables.options import LayerOutput
from ...tables.outputs import Features
from ...tables.table import POINTS, POLYGONS
from ..inputs.scans import ScanInput, StudySettings
from ..method import Computing, Figure, Reporting, Result, Seeded

FIGURES = {
    "significant": Figure(Phrase("Clusters with p ≤ 0.05")),
    "significant_adjusted": Figure(Phrase("Clusters with p ≤ 0.05, allowing for overdispersion")),
    "overdispersion": Figure(Phrase("Variation of rates beyond chance (0.2 is 20%)")),
    "overdispersion_p": Figure(Phrase("p-value of the test for overdispersion")),
}
LEADING_FIELDS = (
    "rank",
    "observed",
    "expected",
    "rel_risk",
    "llr",
    "statistic",
    "p_value",
    "p_gumbel",
)


class ScanSettings(StudySettings, Seeded, Computing, Reporting):
    """What all three scans take."""

    replicates: int = Number(
        Phrase("Monte Carlo replicates"),
        Phrase("999 gives p-values down to 0.001. 0 finds clusters without testing them."),
        999,
        minimum=0,
        maximum=99_999,
        whole=True,
        advanced=True,
    )
    max_clusters: int = Number(
        Phrase("Clusters to report"),
        Phrase("The most likely cluster, then the best ones that do not overlap it."),
        10,
        minimum=1,
        maximum=500,
        whole=True,
        advanced=True,
    )
    secondary: str = Choice(
        Phrase("Secondary clusters"),
        Phrase(
            "Gini's choice splits a large cluster where smaller ones show the rates better. The "
            "iterative scan removes each cluster before it seeks the next, which gives weaker "
            "ones a fair test."
        ),
        {
            "disjoint": Phrase("The best that do not overlap"),
            "gini": Phrase("Gini's choice"),
            "iterative": Phrase("Iterative scan"),
            "both": Phrase("Those that do not overlap, and Gini's choice"),
        },
        advanced=True,
    )
    cutoff: float = Number(
        Phrase("Cutoff of the p-value"),
        Phrase("Gini's choice counts the clusters below it. The iterative scan stops above it."),
        SIGNIFICANCE,
        minimum=0,
        maximum=1,
        advanced=True,
        needs=["secondary"],
    )
    overdispersion: str = Choice(
        Phrase("Allow for overdispersion"),
        Phrase(
            "Rates often vary between areas without any cluster. p_adjusted allows for that, and "
            "p_value never does. Automatic takes up to 199 further replicates."
        ),
        {
            "automatic": Phrase("Automatic"),
            "full": Phrase("With as many replicates as the scan"),
            "ignored": Phrase("No"),
        },
        advanced=True,
    )
    output: bool = LayerOutput(
        Phrase("Clusters"),
        Phrase("Best first: rank, observed, expected, rel_risk, llr, p_value, start and end."),
        "polygons",
        required=True,
    )
    output_members: bool = LayerOutput(
        Phrase("Cluster members"),
        Phrase("The locations of each cluster, with their own counts and periods."),
        "geometries",
    )

    def find(
        self,
        study: Study,
        searching: Searching,
        xy: Array | None,
        executor: Executor,
        progress: Progress,
        reporting: Searching | None = None,
    ) -> Findings:
        """The clusters that a search finds in a study, and their tests. See ``Findings.of``."""
        if isinstance(study, MarkedStudy):
            reason = tr("The probability model does not use it.")
            self.warn_unused(["overdispersion"], reason, progress.warn)
            if self.secondary in ("gini", "both"):
                raise NetKrigError(
                    tr("Gini's choice is for counts of cases. Choose other secondary clusters.")
                )
        plan = ScanPlan(
            self.replicates,
            self.seed,
            self.max_clusters,
            self.secondary,
            self.cutoff,
            self.overdispersion,
            reporting,
        )
        return Findings.of(study, searching, xy, plan, executor, progress)


def window_search(
    study: Study, groups: list[Windows], limits: Limits, *, by_centre: bool = False
) -> Search:
    """The exact search of these windows that suits the study's model."""
    if isinstance(study, MarkedStudy):
        return MarkSearch(study, groups, limits, by_centre)
    return CylinderSearch(study, groups, limits, by_centre)


@dataclass(frozen=True)
class Scanned(Result):
    """The clusters of a scan."""

    inputs: ScanInput
    found: Findings
    method: str
    """The titles of the model and of the windows."""

    @classmethod
    def of(
        cls,
        inputs: ScanInput,
        found: Findings,
        windows: str,
        progress: Progress,
        shapes: list[Any] | None = None,
    ) -> Scanned:
        """``windows`` names the search. By default a cluster's shape is that of its locations."""
        clusters = found.clusters
        scores = found.scores
        starts = np.array([each.starts.min() for each in clusters], dtype=int)
        stops = np.array([each.stops.max() for each in clusters], dtype=int)
        sizes = np.array([len(np.unique(each.locations)) for each in clusters], dtype=int)
        columns = {name: scores[name] for name in LEADING_FIELDS}
        columns.update(_dates(inputs.periods, starts, stops), locations=sizes)
        columns.update(p_adjusted=scores["p_adjusted"])
        columns.update(scores)
        if inputs.limits.prospective and inputs.periods is not None:
            columns["recurrence"] = (inputs.frequency or inputs.periods.step()) / scores["p_value"]
        if shapes is None:
            shapes = [inputs.locations.drawn(each) for each in clusters]
        outputs = {
            "output": Features(columns, POLYGONS, shapes),
            "output_members": _members(inputs, found, scores),
        }
        figures = _figures(found)
        if found.is_overdispersed:
            progress.warn(overdispersion_warning(figures))
        if any(each.is_cut_short for each in clusters):
            progress.warn(
                tr(
                    "So many neighbouring areas are high that the search was bounded. A cluster "
                    "is the best that was found, and a slightly better one may exist. The "
                    "replicates have the same bound, so the p-values hold. A lower alpha or fewer "
                    "areas make the search exact."
                )
            )
        return cls(figures, outputs, inputs, found, f"{MODELS[inputs.model]}; {windows}")

    @property
    def judged_by(self) -> str:
        """The field whose p-values colour the maps."""
        return "p_adjusted" if self.found.is_overdispersed else "p_value"

    def rows_of_clusters(self) -> list[Array]:
        """For each cluster, the rows of the input layer at its locations."""
        of_row = self.inputs.cases.of_row
        return [np.flatnonzero(np.isin(of_row, each.locations)) for each in self.found.clusters]


def overdispersion_warning(figures: dict[str, Any]) -> str:
    return tr(
        "Apart from the strongest cluster, rates vary between neighbours by about {variation:.0%} "
        "beyond chance (p = {p:.2g}). p_value takes such variation for clusters. Judge by "
        "p_adjusted, which allows for it and leaves {count} significant.",
        variation=figures["overdispersion"],
        p=figures["overdispersion_p"],
        count=figures["significant_adjusted"],
    )


def _figures(found: Findings) -> dict[str, Any]:
    dispersion = found.dispersion
    counts = [int((found.scores[p] <= SIGNIFICANCE).sum()) for p in ("p_value", "p_adjusted")]
    return {
        "significant": counts[0],
        "significant_adjusted": dispersion and counts[1],
        "overdispersion": dispersion and dispersion.variation,
        "overdispersion_p": dispersion and dispersion.p_value,
    }


def _members(inputs: ScanInput, found: Findings, scores: dict[str, Array]) -> Features:
    def of_all(part: Callable[[Cluster], Array]) -> Array:
        return np.concatenate([np.zeros(0, dtype=int), *map(part, found.clusters)])

    study = found.study
    tables = study.tallies(study.observed)

    def compared(cluster: Cluster) -> tuple[Array, Array]:
        return study.compare([cluster.shares(table) for table in tables], cluster.tallies(study))

    sizes = [len(each.locations) for each in found.clusters]
    members = inputs.locations.take(of_all(lambda each: each.locations))
    starts = of_all(lambda each: each.starts)
    stops = of_all(lambda each: each.stops)
    columns = {
        "rank": np.repeat(scores["rank"], sizes),
        "id": np.array(members.names, dtype=object),
        "observed": of_all(lambda each: compared(each)[0]).astype(float),
        "expected": of_all(lambda each: compared(each)[1]).astype(float),
        "p_value": np.repeat(scores["p_value"], sizes),
        **_dates(inputs.periods, starts, stops),
        "p_adjusted": np.repeat(scores["p_adjusted"], sizes),
        "direction": np.repeat(scores["direction"], sizes),
    }
    if members.shapes is None:
        return Features(columns, POINTS, members.xy)
    return Features(columns, POLYGONS, members.shapes)


def _dates(periods: Periods | None, starts: Array, stops: Array) -> dict[str, Array]:
    if periods is None or len(periods) == 1:
        return dict.fromkeys(["start", "end"], np.full(len(starts), "NaT", "datetime64[D]"))
    return {"start": periods.first_days(starts), "end": periods.last_days(stops - 1)}
