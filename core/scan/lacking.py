"""Every setting that SaTScan has written, from version 3 to 10.3, by what it does to an answer."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .circles import ELLIPSES
from .gini import PERCENTS
from .parameters import NO, YES, Parameters, numbers

NEWEST_VERSION = (10, 3)
# These say how SaTScan runs, and what it writes and sends. No answer depends on them.
OF_DELIVERY = (
    r"Results.*|Output.*|MostLikelyCluster.*|CensusAreasReported.*|IncludeRelativeRisks.*",
    r"SaveSimLLRs.*|Launch.*|CompressKML.*|IncludeClusterLocationsKML|ThresholdLocations.*",
    r"TemporalGraph.*|CriticalValue.*|Report(ClusterRank|Gumbel|GiniIndexCoeffici?ents)|Print.*",
    r"CutoffClusterLinelistCSV|LineList.*|EventGroup.*|ClusterSignificance.*",
    r".*Mail.*|DataSet\d+-Name|NumberParallelProcesses|SuppressWarnings|LogRunTo.*",
    r"ExecutionType|Version|ValidateParameters|Random(Seed|lyGenerateSeed)",
    r"Early(TerminationThreshold|SimulationTermination)|.*CheckType|SimulatedDataOutputFilename",
    r"PValues2PrespecifiedLLRs|LLR[12]|ApiKeyGoogleMaps|RestrictClusterLinelistCSV",
)
# These count only beside a switch, which is judged itself.
BEHIND_A_SWITCH = (
    r"GridFile|MultipleDataSetsPurposeType|(LocationsNetwork|Neighbors|MetaLocations)Filename",
    r"PurposeLocationsNetworkFile|UseMetaLocationsFile|MultipleLocationsFile",
    r"MaxCirclePopulationFile|Max.*InMaxCirclePopulationFile.*|(Control|Population)File\d+",
    r"Interval(Start|End)Range|RiskThreshold.*|TimeTrend(Percentage|Type)|TimeStratifiedAdjLength",
    r"AdjustmentsByKnown.*|Drilldown.*|ProspectiveStartDate|NumBootstrapReplications",
    r"OliveiraPvalueCutoff|Power(Evaluation|Estimation).*|NumberPowerReplications",
    r"AlternativeHypothesisFilename|ReportPowerEvaluationSimulationData",
    r"SimulatedDataInputFilename|Polygons?\d*",
)
# What is read into NetKrig's own settings, or judged along with them.
UNDERSTOOD = (
    r"(Case|Control|Population|Coordinates)File|CaseFile\d+|PrecisionCaseTimes|(Start|End)Date",
    r".*-Source(Type|(Linelist)?FieldMap|Delimiter|Grouper|Skip|FirstRowHeader)|CoordinatesType",
    r"AnalysisType|ModelType|ScanAreas|(TimeAggregation|Interval)(Units|Length)|MonteCarloReps",
    r"MaxSpatialSizeIn(PopulationAtRisk|DistanceFromCenter)(_Reported)?",
    r"UseDistanceFromCenterOption(_Reported)?|UseReportOnlySmallerClusters",
    r"Max(Geographic|ReportedGeoCluster)Size|Max(Reported)?SpatialSizeInterpretation",
    r"SpatialWindowShapeType|NumberOfEllipses|NonCompactnessPenalty|DuczmalCompactnessCorrection",
    r"MaxTemporalSize(Interpretation)?|MinimumTemporalClusterSize|IncludeClusters",
    r"TimeTrendAdjustmentType|PValueReportType|(Iterative|Sequential)Scan.*",
    r"Report(Hierarchical|Gini)Clusters|GiniIndexClustersPValueCutOff|ProspectiveFrequency(Type)?",
    r"MinimumCasesIn(Low|High)RateClusters",
)
# These ask for more than the scan, and leave its clusters as they are.
FURTHER_ANALYSES = (
    "PerformStandardDrilldown",
    "PerformBernoulliDrilldown",
    "CalculateOliveira",
    "PerformPowerEvaluation",
)
OFF = (0,)
# Settings of which we have one value: that value, and the kind of analysis in which it counts.
FIXED: dict[str, tuple[tuple[float, ...], str]] = {
    "SimulatedDataMethodType": (OFF, "tested"),
    "UseGridFile": (OFF, "own_grid"),
    "UseNeighborsFile": (OFF, "windows"),
    "UseLocationsNetworkFile": (OFF, "windows"),
    "UseMaxCirclePopulationFileOption": (OFF, "windows"),
    "UseMaxCirclePopulationFileOption_Reported": (OFF, "fewer_reported"),
    "MultipleCoordinatesType": (OFF, "multiple_locations"),
    "IsotonicScan": (OFF, "space"),
    "IncludePurelyTemporal": (OFF, "space_time"),
    "IncludePurelySpatial": (OFF, "space_time"),
    "SpatialAdjustmentType": (OFF, "rates_in_space_time"),
    "AdjustForWeeklyTrends": (OFF, "rates_in_time"),
    "UseAdjustmentsByRRFile": (OFF, "poisson"),
    "AdjustForEarlierAnalyses": (OFF, "earlier_analyses"),
    "RiskLimitHighClusters": (OFF, "high_risk"),
    "RiskLimitLowClusters": (OFF, "low_risk"),
    "CriteriaForReportingSecondaryClusters": (OFF, "secondary"),
    "EllipseShapes": (tuple(shape for shape, _ in ELLIPSES), "ellipses"),
    "EllipseAngles": (tuple(angles for _, angles in ELLIPSES), "ellipses"),
    "GiniIndexClusterReportingType": (OFF, "gini"),
    "SpatialMaxima": (PERCENTS, "gini"),
    "PowerEvaluationsMethod": (OFF, "power"),
}
KNOWN = re.compile(
    "|".join([*OF_DELIVERY, *BEHIND_A_SWITCH, *UNDERSTOOD, *FURTHER_ANALYSES, *FIXED]),
    re.IGNORECASE,
)


def lacking(parameters: Parameters, kinds: set[str]) -> Iterator[str]:
    """The settings that would change an analysis of these kinds."""
    for name, (ours, kind) in FIXED.items():
        text = parameters.get(name)
        # Where the decimal mark is a comma, SaTScan writes 1.5,2 as 1,5,2.
        with_commas = ",".join(f"{value:g}" for value in ours).replace(".", ",")
        if kind in kinds and text not in ("", with_commas) and numbers(text) != ours:
            yield name
    for name, setting in parameters.settings.items():
        if re.fullmatch(r"casefile\d+", name) and setting.text:
            yield name
    # A version that we know ignores other settings. One that we do not know may act on them.
    if not () < parameters.version() <= NEWEST_VERSION:
        yield from unknown(parameters)


def unknown(parameters: Parameters) -> list[str]:
    """The settings of no SaTScan that we know, other than those that are off."""
    return [
        name
        for name, setting in parameters.settings.items()
        if not KNOWN.fullmatch(name) and setting.text.lower() not in NO
    ]


def asks_for_mail(parameters: Parameters) -> bool:
    settings = parameters.settings.items()
    return any("email" in name and setting.text.lower() in YES for name, setting in settings)
