"""Testing the clusters that a search finds, and the two layers that show them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array
from ...base.executor import Executor
from ...base.language import Phrase, tr
from ...base.options import Number
from ...base.progress import Progress
from ...scan.periods import Periods
from ...scan.records import model_title
from ...scan.search import SIGNIFICANCE, Cluster, ScanResult, Search
from ...tables.options import LayerOutput
from ...tables.outputs import Features
from ...tables.table import POINTS, POLYGONS
from ..inputs.scans import ScanInput, StudySettings
from ..method import Computing, Figure, Reporting, Result, Seeded

FIGURES = {"significant": Figure(Phrase("Clusters with p ≤ 0.05"))}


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

    def test(self, search: Search, executor: Executor, progress: Progress) -> ScanResult:
        """The clusters of a search, and the best statistic of each replicate."""
        return ScanResult.of(
            search, self.replicates, self.seed, self.max_clusters, executor, progress
        )


@dataclass(frozen=True)
class Scanned(Result):
    """The clusters of a scan."""

    inputs: ScanInput
    found: ScanResult
    method: str
    """The titles of the model and of the windows."""

    @classmethod
    def of(
        cls,
        inputs: ScanInput,
        found: ScanResult,
        windows: str,
        progress: Progress,
        shapes: list[Any] | None = None,
    ) -> Scanned:
        """``windows`` names the search. By default a cluster's shape is that of its locations."""
        clusters = found.clusters
        scores = found.scores()
        starts = np.array([each.starts.min() for each in clusters], dtype=int)
        stops = np.array([each.stops.max() for each in clusters], dtype=int)
        sizes = np.array([len(np.unique(each.locations)) for each in clusters], dtype=int)
        columns = {**scores, **_dates(inputs.periods, starts, stops), "locations": sizes}
        if shapes is None:
            shapes = [inputs.locations.drawn(each) for each in clusters]
        outputs = {
            "output": Features(columns, POLYGONS, shapes),
            "output_members": _members(inputs, found, scores),
        }
        significant = int((scores["p_value"] <= SIGNIFICANCE).sum())
        progress.info(tr("Significant clusters: {count}.", count=significant))
        method = f"{model_title(inputs.model)}; {windows}"
        return cls({"significant": significant}, outputs, inputs, found, method)

    def rows_of_clusters(self) -> list[Array]:
        """For each cluster, the rows of the input layer at its locations."""
        of_row = self.inputs.cases.of_row
        return [np.flatnonzero(np.isin(of_row, each.locations)) for each in self.found.clusters]


def _members(inputs: ScanInput, found: ScanResult, scores: dict[str, Array]) -> Features:
    def of_all(part: Callable[[Cluster], Array]) -> Array:
        return np.concatenate([np.zeros(0, dtype=int), *map(part, found.clusters)])

    sizes = [len(each.locations) for each in found.clusters]
    members = inputs.locations.take(of_all(lambda each: each.locations))
    starts = of_all(lambda each: each.starts)
    stops = of_all(lambda each: each.stops)
    columns = {
        "rank": np.repeat(scores["rank"], sizes),
        "id": np.array(members.names, dtype=object),
        "observed": of_all(lambda each: each.shares(found.study.cases)).astype(float),
        "expected": of_all(lambda each: each.shares(found.study.expected)).astype(float),
        "p_value": np.repeat(scores["p_value"], sizes),
        **_dates(inputs.periods, starts, stops),
    }
    if members.shapes is None:
        return Features(columns, POINTS, members.xy)
    return Features(columns, POLYGONS, members.shapes)


def _dates(periods: Periods | None, starts: Array, stops: Array) -> dict[str, Array]:
    if periods is None or len(periods) == 1:
        return dict.fromkeys(["start", "end"], np.full(len(starts), "NaT", "datetime64[D]"))
    return {"start": periods.first_days(starts), "end": periods.last_days(stops - 1)}
