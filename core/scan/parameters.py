"""SaTScan's parameter file, and which of its settings we lack."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.text import read_text
from .circles import ELLIPSES
from .gini import PERCENTS

Meaning = TypeVar("Meaning")

SETTING = re.compile(r"\s*([A-Za-z][\w-]*)\s*=(.*)")
YES = ("y", "yes", "1", "true")
NO = ("n", "no", "0", "false", "")
OLD_NAMES = {
    "IntervalUnits": "TimeAggregationUnits",
    "IntervalLength": "TimeAggregationLength",
    "SequentialScan": "IterativeScan",
    "SequentialScanMaxIterations": "IterativeScanMaxIterations",
    "SequentialScanMaxPValue": "IterativeScanMaxPValue",
}
# These say how SaTScan runs, and what it writes and sends. No answer depends on them.
OF_DELIVERY = (
    r"Results.*|Output.*|MostLikelyCluster.*|CensusAreasReported.*|IncludeRelativeRisks.*",
    r"SaveSimLLRs.*|Launch.*|CompressKML.*|IncludeClusterLocationsKML|ThresholdLocations.*",
    r"TemporalGraph.*|CriticalValue.*|Report(ClusterRank|Gumbel|GiniIndexCoefficents)|Print.*",
    r"CutoffClusterLinelistCSV|LineList.*|.*-SourceLinelistFieldMap|ClusterSignificance.*",
    r".*Email.*|.*Mail.*|DataSet\d+-Name|NumberParallelProcesses|SuppressWarnings|LogRunTo.*",
    r"ExecutionType|Version|ValidateParameters|Random(Seed|lyGenerateSeed)",
    r"Early(TerminationThreshold|SimulationTermination)|.*CheckType|SimulatedDataOutputFilename",
)
# These count only beside a switch, which is judged itself.
BEHIND_A_SWITCH = (
    r"GridFile.*|MultipleDataSetsPurposeType|(LocationsNetwork|Neighbors|MetaLocations)Filename.*",
    r"MultipleLocationsFile.*|MaxCirclePopulationFile.*|Max.*InMaxCirclePopulationFile.*",
    r"MaxSpatialSize.*_Reported|Use.*Option_Reported|Interval(Start|End)Range|RiskThreshold.*",
    r"TimeTrend(Percentage|Type)|TimeStratifiedAdjLength|AdjustmentsByKnown.*|Drilldown.*",
    r"ProspectiveStartDate|ProspectiveFrequency|NumBootstrapReplications|OliveiraPvalueCutoff",
    r"Power(Evaluation|Estimation).*|NumberPowerReplications|AlternativeHypothesisFilename.*",
    r"ReportPowerEvaluationSimulationData|SimulatedDataInputFilename|Polygons?\d*|NumberOfEllipses",
)
# What is read into NetKrig's own settings.
UNDERSTOOD = (
    r"(Case|Control|Population|Coordinates)File|PrecisionCaseTimes|(Start|End)Date|CoordinatesType",
    r"AnalysisType|ModelType|ScanAreas|TimeAggregation(Units|Length)|MonteCarloReps",
    r"MaxSpatialSizeIn(PopulationAtRisk|DistanceFromCenter)|UseDistanceFromCenterOption",
    r"SpatialWindowShapeType|NonCompactnessPenalty|MaxTemporalSize(Interpretation)?",
    r"TimeTrendAdjustmentType|PValueReportType|IterativeScan.*|Report(Hierarchical|Gini)Clusters",
    r"GiniIndexClustersPValueCutOff|MinimumTemporalClusterSize|MinimumCasesInLowRateClusters",
)
HARMLESS = re.compile("|".join([*OF_DELIVERY, *BEHIND_A_SWITCH, *UNDERSTOOD]))
# Settings of which we have one value: that value, and the kind of analysis in which it counts.
FIXED: dict[str, tuple[tuple[float, ...], str]] = {
    "IncludeClusters": ((0,), "retrospective"),
    "IncludePurelyTemporal": ((0,), "space_time"),
    "IncludePurelySpatial": ((0,), "space_time"),
    "AdjustForEarlierAnalyses": ((0,), "prospective"),
    "ProspectiveFrequencyType": ((0,), "prospective"),
    "MinimumCasesInHighRateClusters": ((2,), "high"),
    "CriteriaForReportingSecondaryClusters": ((0,), "secondary"),
    "EllipseShapes": (tuple(shape for shape, _ in ELLIPSES), "ellipses"),
    "EllipseAngles": (tuple(angles for _, angles in ELLIPSES), "ellipses"),
    "GiniIndexClusterReportingType": ((0,), "gini"),
    "SpatialMaxima": (PERCENTS, "gini"),
}


@dataclass(frozen=True)
class Parameters:
    """The settings of a file as text, by name."""

    path: Path
    texts: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> Parameters:
        matches = filter(None, map(SETTING.fullmatch, read_text(path).splitlines()))
        texts = {OLD_NAMES.get(match[1], match[1]): match[2].strip() for match in matches}
        if "CaseFile" not in texts:
            raise NetKrigError(
                tr("File {name} is no SaTScan parameter file: it has no CaseFile.", name=path.name)
            )
        return cls(path, texts)

    def text(self, name: str) -> str:
        """Of a setting that must be there."""
        if not self.texts.get(name):
            raise NetKrigError(
                tr("File {name} does not set {setting}.", name=self.path.name, setting=name)
            )
        return self.texts[name]

    def number(self, name: str, default: float | None = None) -> float:
        """Without a default, the setting must be there."""
        if default is not None and not self.texts.get(name):
            return default
        numbers = _numbers(self.text(name))
        if len(numbers) != 1 or not math.isfinite(numbers[0]):
            raise self.refusal([name])
        return numbers[0]

    def is_on(self, name: str, *, default: bool = False) -> bool:
        return self.choice(name, {0: False, 1: True}, int(default))

    def choice(self, name: str, meanings: dict[int, Meaning], default: int | None = 0) -> Meaning:
        """What the setting's number means. One that is not among the meanings is refused."""
        number = self.number(name, default)
        if number not in meanings:
            raise self.refusal([name])
        return meanings[int(number)]

    def file(self, name: str) -> Path:
        """Where the setting says, from the parameter file's folder, or else in that folder."""
        written = self.text(name)
        folder = self.path.parent
        bare = PureWindowsPath(written).name
        # The file may come from Windows, where the case of a name does not count.
        alike = sorted(path for path in folder.glob("*") if path.name.lower() == bare.lower())
        for path in (folder / written.replace("\\", "/"), folder / bare, *alike):
            if path.is_file():
                return path
        raise NetKrigError(
            tr(
                "File {name} sets {setting}={value}, and there is no such file. Put it beside the "
                "parameter file.",
                name=self.path.name,
                setting=name,
                value=written,
            )
        )

    def lacking(self, kinds: set[str]) -> Iterator[str]:
        """The settings that would change an analysis of these kinds. An unknown one might."""
        for name, text in self.texts.items():
            if name in FIXED:
                ours, kind = FIXED[name]
                if kind in kinds and text and _numbers(text) != ours:
                    yield name
            elif not HARMLESS.fullmatch(name) and text.lower() not in NO:
                yield name

    def refusal(self, names: list[str]) -> NetKrigError:
        return NetKrigError(
            tr(
                "File {name} has settings that NetKrig lacks, and that would change the answer: "
                "{settings}. Change them, or run this analysis in SaTScan.",
                name=self.path.name,
                settings="; ".join(f"{name}={self.texts[name]}" for name in names),
            )
        )

    def asks_for_mail(self) -> bool:
        return any("Email" in name and text.lower() in YES for name, text in self.texts.items())


def _numbers(text: str) -> tuple[float, ...]:
    """Of a list with commas, where yes and no are 1 and 0. Empty if it holds anything else."""
    if text.lower() in YES + NO:
        return (float(text.lower() in YES),)
    try:
        return tuple(float(word) for word in text.split(","))
    except ValueError:
        return ()
