"""A SaTScan parameter file as the settings of ``scan``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.times import parse_times
from ...base.settings import Settings
from ...scan import kinds
from ...scan.parameters import Parameters
from ...scan.periods import edges_from_the_end, limits_of
from ...scan.study import MIN_CASES
from ...tables.workspace import Workspace

AnySettings = TypeVar("AnySettings", bound=Settings)

MODELS = {
    0: kinds.POISSON,
    1: kinds.BERNOULLI,
    2: kinds.PERMUTATION,
    3: kinds.ORDINAL,
    4: kinds.EXPONENTIAL,
    5: kinds.NORMAL,
    7: kinds.MULTINOMIAL,
}
# What is scanned, and whether prospectively.
ANALYSES = {
    1: ("space", False),
    2: ("time", False),
    3: ("space_time", False),
    4: ("space_time", True),
    6: ("time", True),
}
# The unit of plain numbers has no name among our time steps.
UNITS = {1: "year", 2: "month", 3: "day", 4: None}
PRECISIONS = {0: None, 1: "dates", 2: "dates", 3: "dates", 4: "numbers"}
DAYS = {"year": 365.25, "month": 365.25 / 12, "day": 1, None: 1}


def with_parameter_file(
    settings: AnySettings, path: Path, workspace: Workspace
) -> tuple[AnySettings, bool]:
    """The file's settings in place of those left at their defaults, and whether cases are dated."""
    parameters = Parameters.read(path)
    own = {name for name in settings.options() if settings.is_set(name)}
    if "input" in own:
        raise NetKrigError(tr("Give either a layer of events or a SaTScan parameter file."))
    precision = parameters.choice("PrecisionCaseTimes", PRECISIONS, None)
    values = _analysis(parameters, precision)
    chosen = {**values, **{name: getattr(settings, name) for name in own}}
    if lacking := [*parameters.lacking(_kinds(values)), *_beyond_the_model(parameters, chosen)]:
        raise parameters.refusal(lacking)
    model = chosen["model"]
    for name, setting in _files(model).items():
        if name not in own:
            values[name] = parameters.file(setting)
    merged = type(settings)(**values)
    options = settings.options()
    changed = [options[name].title for name in options if name in own and name in values]
    for name in own:
        setattr(merged, name, getattr(settings, name))
    workspace.note(tr("The analysis is that of {name}.", name=path.name))
    if changed:
        workspace.note(
            tr("These settings replace those of the file: {options}.", options=", ".join(changed))
        )
    if parameters.asks_for_mail():
        workspace.warn(tr("The parameter file asks for mail. NetKrig never sends any."))
    if parameters.number("PValueReportType", 0) == 3:
        workspace.note(tr("The Gumbel p-values that the file asks for are in the field p_gumbel."))
    return merged, precision is not None


def _files(model: str) -> dict[str, str]:
    """Those that the model reads. SaTScan ignores the others too."""
    files = {"case_file": "CaseFile", "coordinates_file": "CoordinatesFile"}
    if model == kinds.POISSON:
        files["population_file"] = "PopulationFile"
    if model == kinds.BERNOULLI:
        files["control_file"] = "ControlFile"
    return files


def _analysis(parameters: Parameters, precision: str | None) -> dict[str, Any]:
    analysis, is_prospective = parameters.choice("AnalysisType", ANALYSES, None)
    model = parameters.choice("ModelType", MODELS, None)
    values: dict[str, Any] = {
        "analysis": analysis,
        "prospective": is_prospective,
        "model": model,
        "rates": parameters.choice("ScanAreas", {1: "high", 2: "low", 3: "either"}, 1),
        "coordinates": parameters.choice("CoordinatesType", {0: "cartesian", 1: "degrees"}, None),
        "start": parameters.text("StartDate"),
        "end": parameters.text("EndDate"),
        "time_format": "number" if precision == "numbers" else None,
        "replicates": parameters.number("MonteCarloReps", 999),
    }
    if model == kinds.MULTINOMIAL:
        del values["rates"]
    step = 1.0
    if analysis != "space":
        values.update(_steps(parameters, values))
        step = DAYS[values["time_unit"]] * values["time_length"]
    if analysis != "time":
        values.update(_windows(parameters, values["coordinates"]))
    return {**values, **_secondary(parameters, analysis, step if is_prospective else None)}


def _steps(parameters: Parameters, values: dict[str, Any]) -> dict[str, Any]:
    unit = parameters.choice("TimeAggregationUnits", UNITS, None)
    length = parameters.number("TimeAggregationLength", 1)
    if length < 1:
        raise parameters.refusal(["TimeAggregationLength"])
    longest = parameters.number("MaxTemporalSize", 50)
    if not parameters.is_on("MaxTemporalSizeInterpretation"):
        form = values["time_format"] or "automatic"
        first, stop = limits_of(*(parse_times([values[end]], form) for end in ("start", "end")))
        units = len(edges_from_the_end(first, stop, unit, 1)) - 1
        longest = math.floor(units * longest / 100)
    if longest < length:
        raise NetKrigError(
            tr(
                "In file {name}, MaxTemporalSize is shorter than TimeAggregationLength. Raise it.",
                name=parameters.path.name,
            )
        )
    trends = {0: "none", 3: "log_linear"} if values["model"] == kinds.POISSON else {0: "none"}
    return {
        "time_unit": unit,
        "time_length": length,
        "max_duration": longest // length,
        "time_trend": parameters.choice("TimeTrendAdjustmentType", trends),
    }


def _windows(parameters: Parameters, coordinates: str) -> dict[str, Any]:
    values: dict[str, Any] = {
        "max_share": parameters.number("MaxSpatialSizeInPopulationAtRisk", 50),
        "shape": parameters.choice("SpatialWindowShapeType", {0: "circles", 1: "ellipses"}),
        "by_centre": True,
    }
    if values["shape"] == "ellipses":
        values["penalty"] = parameters.choice("NonCompactnessPenalty", {0: 0, 1: 0.5, 2: 1}, 1)
    if parameters.is_on("UseDistanceFromCenterOption"):
        # With latitude and longitude, SaTScan measures in kilometres.
        unit = 1000 if coordinates == "degrees" else 1
        values["max_radius"] = unit * parameters.number("MaxSpatialSizeInDistanceFromCenter")
    return values


def _secondary(parameters: Parameters, analysis: str, step: float | None) -> dict[str, Any]:
    """``step`` is the time between prospective analyses, whose cutoff is a recurrence interval."""
    if parameters.is_on("IterativeScan"):
        cutoff = parameters.number("IterativeScanMaxPValue", 0.05)
        return {
            "secondary": "iterative",
            "cutoff": min(step / cutoff, 1) if step and cutoff >= 1 else cutoff,
            "max_clusters": min(max(parameters.number("IterativeScanMaxIterations", 10), 1), 500),
        }
    is_hierarchical = parameters.is_on("ReportHierarchicalClusters", default=True)
    # SaTScan makes Gini's choice in space alone, whatever the file says.
    if parameters.is_on("ReportGiniClusters") and analysis == "space":
        cutoff = parameters.number("GiniIndexClustersPValueCutOff", 0.05)
        return {"secondary": "both" if is_hierarchical else "gini", "cutoff": cutoff}
    return {} if is_hierarchical and analysis != "time" else {"max_clusters": 1}


def _beyond_the_model(parameters: Parameters, values: dict[str, Any]) -> Iterator[str]:
    """The settings that we lack for this model or this time step."""
    model = values["model"]
    is_timed = values["analysis"] != "space"
    step = values.get("time_length", 1)
    if is_timed and parameters.number("MinimumTemporalClusterSize", 1) > step:
        yield "MinimumTemporalClusterSize"
    is_low = model not in kinds.OF_CATEGORIES and values.get("rates", "high") != "high"
    fewest = MIN_CASES if model == kinds.NORMAL else 0
    if is_low and parameters.number("MinimumCasesInLowRateClusters", 0) > fewest:
        yield "MinimumCasesInLowRateClusters"
    has_gini = values.get("secondary") in ("gini", "both")
    if model in kinds.OF_MARKS and has_gini and parameters.is_on("ReportGiniClusters"):
        yield "ReportGiniClusters"


def _kinds(values: dict[str, Any]) -> set[str]:
    """The kinds of analysis in ``parameters.FIXED`` that this one belongs to."""
    is_timed = values["analysis"] != "space"
    has_rates = values["model"] not in kinds.OF_CATEGORIES
    secondary = values.get("secondary")
    holds = {
        "space_time": values["analysis"] == "space_time",
        "retrospective": is_timed and not values["prospective"],
        "prospective": values["prospective"],
        "high": has_rates and values["rates"] != "low",
        "ellipses": values.get("shape") == "ellipses",
        "gini": secondary in ("gini", "both"),
        "secondary": secondary in (None, "both") and "max_clusters" not in values,
    }
    return {kind for kind, is_so in holds.items() if is_so}
