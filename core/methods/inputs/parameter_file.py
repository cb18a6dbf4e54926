"""A SaTScan parameter file as the settings of ``scan``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.times import parse_times
from ...base.rhythm import DAYS_A_YEAR
from ...base.settings import Settings
from ...scan import kinds
from ...scan.lacking import FURTHER_ANALYSES, asks_for_mail, lacking, unknown
from ...scan.parameters import Parameters
from ...scan.periods import edges_from_the_end, limits_of
from ...scan.satscan import Saved
from ...scan.study import MIN_CASES
from ...tables.options import File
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
DAYS = {"year": DAYS_A_YEAR, "month": DAYS_A_YEAR / 12, "day": 1, None: 1}
# The days between prospective analyses. To SaTScan a week is a 52nd of a year.
FREQUENCIES = {
    0: 0,
    1: 1,
    2: DAYS_A_YEAR / 52,
    3: DAYS_A_YEAR / 12,
    4: DAYS_A_YEAR / 4,
    5: DAYS_A_YEAR,
}
# By our option: the file's setting, and its field in ``Saved``.
FILES = {
    "case_file": ("CaseFile", "cases"),
    "coordinates_file": ("CoordinatesFile", "coordinates"),
    "population_file": ("PopulationFile", "population"),
    "control_file": ("ControlFile", "controls"),
}


class ParameterFile(File):
    """The path of a .prm file."""

    def files_read(self, path: Path) -> list[Path]:
        """With the data files that it names, unless it is damaged."""
        try:
            parameters = Parameters.read(path)
        except (NetKrigError, OSError):
            return [path]
        return [path, *filter(None, (parameters.find(setting) for setting, _ in FILES.values()))]


def with_parameter_file(
    settings: AnySettings, path: Path, workspace: Workspace
) -> tuple[AnySettings, Saved]:
    """The file's settings in place of those left at their defaults, and what else it says."""
    parameters = Parameters.read(path)
    own = {name: getattr(settings, name) for name in settings.options() if settings.is_set(name)}
    if "input" in own:
        raise NetKrigError(tr("Give either a layer of events or a SaTScan parameter file."))
    values = _analysis(parameters, own.get("rates"))
    chosen = {**values, **own}
    names = [*lacking(parameters, _kinds(parameters, values)), *_beyond_us(parameters, chosen)]
    if names:
        raise parameters.refusal(names)
    workspace.note(tr("The analysis is that of {name}.", name=path.name))
    for name in _needed_files(parameters, chosen):
        values[name] = own.get(name) or _data_file(parameters, FILES[name][0], workspace)
    merged = type(settings)(**values)
    for name, value in own.items():
        setattr(merged, name, value)
    options = settings.options()
    changed = [options[name].title for name in own if name in values]
    if changed:
        workspace.note(
            tr("These settings replace those of the file: {options}.", options=", ".join(changed))
        )
    _say_what_is_left(parameters, workspace)
    return merged, _saved(parameters, {**values, **own})


def _needed_files(parameters: Parameters, values: dict[str, Any]) -> Iterator[str]:
    """Those that the model reads. SaTScan ignores the others too, and in time alone needs fewer."""
    has_places = values["analysis"] != "time"
    yield "case_file"
    if has_places or parameters.find("CoordinatesFile"):
        yield "coordinates_file"
    if values["model"] == kinds.POISSON and (has_places or parameters.get("PopulationFile")):
        yield "population_file"
    if values["model"] == kinds.BERNOULLI:
        yield "control_file"


def _data_file(parameters: Parameters, setting: str, workspace: Workspace) -> Path:
    path = parameters.file(setting)
    workspace.progress.info(tr("{setting} is {path}.", setting=setting, path=path))
    return path


def _say_what_is_left(parameters: Parameters, workspace: Workspace) -> None:
    if further := [name for name in FURTHER_ANALYSES if parameters.is_on(name)]:
        workspace.warn(
            tr(
                "The parameter file also asks for analyses that NetKrig lacks: {settings}. The "
                "clusters do not depend on them. Run those in SaTScan.",
                settings=parameters.lines(further),
            )
        )
    if names := unknown(parameters):
        workspace.warn(
            tr(
                "SaTScan has no such settings, so they were ignored: {settings}. Check their "
                "spelling.",
                settings=parameters.lines(names),
            )
        )
    if parameters.repeated:
        workspace.warn(
            tr(
                "The parameter file has some settings twice. The last were taken, where SaTScan "
                "takes the first: {settings}.",
                settings="; ".join(parameters.repeated),
            )
        )
    if asks_for_mail(parameters):
        workspace.warn(tr("The parameter file asks for mail. NetKrig never sends any."))
    if parameters.number("PValueReportType", 0) == 3:
        workspace.note(tr("The Gumbel p-values that the file asks for are in the field p_gumbel."))


def _saved(parameters: Parameters, values: dict[str, Any]) -> Saved:
    sources: dict[str, Any] = {
        field: parameters.source(setting, values[name])
        for name, (setting, field) in FILES.items()
        if name in values
    }
    reported = None
    if values["analysis"] != "time" and parameters.is_on("UseReportOnlySmallerClusters"):
        share, radius = _largest(parameters, values["coordinates"], "_Reported")
        reported = share / 100, radius or math.inf
    is_permutation = values["model"] == kinds.PERMUTATION
    return Saved(
        is_dated=parameters.choice("PrecisionCaseTimes", PRECISIONS, None) is not None,
        is_on_sphere=values.get("shape") != "ellipses",
        by_weekday=is_permutation and parameters.is_on("AdjustForWeeklyTrends"),
        frequency=_frequency(parameters, values),
        reported=reported,
        **sources,
    )


def _analysis(parameters: Parameters, own_rates: str | None) -> dict[str, Any]:
    precision = parameters.choice("PrecisionCaseTimes", PRECISIONS, None)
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
    if model not in kinds.OF_CATEGORIES:
        values.update(_fewest_cases(parameters, own_rates or values["rates"]))
    if analysis != "space":
        values.update(_steps(parameters, values))
    if analysis != "time":
        values.update(_windows(parameters, values["coordinates"]))
    step = None
    if is_prospective:
        step = _frequency(parameters, values) or DAYS[values["time_unit"]] * values["time_length"]
    return {**values, **_secondary(parameters, analysis, step)}


def _fewest_cases(parameters: Parameters, rates: str) -> dict[str, Any]:
    values = {}
    if rates != "low":
        values["min_cases"] = parameters.number("MinimumCasesInHighRateClusters", MIN_CASES)
    if rates != "high":
        values["min_cases_low"] = parameters.number("MinimumCasesInLowRateClusters", 0)
    return values


def _steps(parameters: Parameters, values: dict[str, Any]) -> dict[str, Any]:
    unit = parameters.choice("TimeAggregationUnits", UNITS, None)
    length = parameters.number("TimeAggregationLength", 1)
    if length < 1:
        raise parameters.refusal(["TimeAggregationLength"])
    longest = parameters.number("MaxTemporalSize", 50)
    if not parameters.is_on("MaxTemporalSizeInterpretation"):
        longest = math.floor(_units_in_study(values, unit) * longest / 100)
    if longest < length:
        raise NetKrigError(
            tr(
                "In file {name}, MaxTemporalSize is shorter than TimeAggregationLength. Raise it.",
                name=parameters.path.name,
            )
        )
    is_alive = parameters.number("IncludeClusters", 0) == 1
    return {
        "prospective": values["prospective"] or is_alive,
        "time_unit": unit,
        "time_length": length,
        "min_duration": math.ceil(parameters.number("MinimumTemporalClusterSize", 1) / length) or 1,
        "max_duration": longest // length,
        "time_trend": _trend(parameters, values["model"]),
    }


def _study_period(values: dict[str, Any]) -> tuple[float, float]:
    form = values["time_format"] or "automatic"
    return limits_of(*(parse_times([values[end]], form) for end in ("start", "end")))


def _units_in_study(values: dict[str, Any], unit: str | None) -> float:
    """A first month or year that is not whole counts as its part of one."""
    first, stop = _study_period(values)
    edges = edges_from_the_end(first, stop, unit, 1)
    earlier = edges_from_the_end(first - 2 * math.ceil(DAYS[unit]), stop, unit, 1)
    return len(edges) - 2 + float((edges[1] - first) / (edges[1] - earlier[-len(edges)]))


def _trend(parameters: Parameters, model: str) -> str:
    """SaTScan itself ignores the setting under all but two models."""
    if model not in (kinds.POISSON, kinds.BERNOULLI):
        return "none"
    trends = {0: "none"}
    if model == kinds.POISSON:
        trends[3] = "log_linear"
    if not parameters.number("TimeTrendPercentage", 0):
        trends[2] = "none"
    return parameters.choice("TimeTrendAdjustmentType", trends)


def _frequency(parameters: Parameters, values: dict[str, Any]) -> float | None:
    """The days between prospective analyses, if the file says that they are not the time step."""
    if not values["prospective"] or values.get("time_unit") is None:
        return None
    days = parameters.choice("ProspectiveFrequencyType", FREQUENCIES)
    return days * max(parameters.number("ProspectiveFrequency", 1), 1) or None


def _windows(parameters: Parameters, coordinates: str) -> dict[str, Any]:
    share, radius = _largest(parameters, coordinates)
    values: dict[str, Any] = {
        "max_share": share,
        "shape": parameters.choice("SpatialWindowShapeType", {0: "circles", 1: "ellipses"}),
        "by_centre": True,
    }
    if values["shape"] == "ellipses":
        values["penalty"] = parameters.choice("NonCompactnessPenalty", {0: 0, 1: 0.5, 2: 1}, 1)
    if radius is not None:
        values["max_radius"] = radius
    return values


def _largest(
    parameters: Parameters, coordinates: str, suffix: str = ""
) -> tuple[float, float | None]:
    """The percentage of the population, and any radius in metres."""
    share = parameters.number("MaxSpatialSizeInPopulationAtRisk" + suffix, 50)
    if not parameters.is_on("UseDistanceFromCenterOption" + suffix):
        return share, None
    # With latitude and longitude, SaTScan measures in kilometres.
    unit = 1000 if coordinates == "degrees" else 1
    return share, unit * parameters.number("MaxSpatialSizeInDistanceFromCenter" + suffix)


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


def _beyond_us(parameters: Parameters, values: dict[str, Any]) -> Iterator[str]:
    """The settings that we lack for this model or this study period."""
    has_gini = values.get("secondary") in ("gini", "both")
    if values["model"] in kinds.OF_MARKS and has_gini and parameters.is_on("ReportGiniClusters"):
        yield "ReportGiniClusters"
    is_retrospective = values["analysis"] != "space" and not values["prospective"]
    if is_retrospective and parameters.number("IncludeClusters", 0) not in (0, 1):
        ranges = (parameters.get(f"Interval{end}Range").split(",") for end in ("Start", "End"))
        whole = [parameters.get("StartDate"), parameters.get("EndDate")]
        if any(list(map(_date, each)) != list(map(_date, whole)) for each in ranges):
            yield "IncludeClusters"


def _date(text: str) -> list[str]:
    """Alike for 2020/01/05 and 2020/1/5."""
    return [part.strip().lstrip("0") for part in text.split("/")]


def _kinds(parameters: Parameters, values: dict[str, Any]) -> set[str]:
    """The kinds of analysis in ``lacking.FIXED`` that this one belongs to."""
    analysis = values["analysis"]
    has_windows = analysis != "time"
    has_rates = values["model"] in (kinds.POISSON, kinds.BERNOULLI)
    secondary = values.get("secondary")
    is_one_analysis = _date(parameters.get("ProspectiveStartDate")) == _date(values["end"])
    # A grid file that is the coordinates file, read alike, adds no centre.
    grid, places = (
        [parameters.get(name + part) for part in ("", "-SourceFieldMap")]
        for name in ("GridFile", "CoordinatesFile")
    )
    holds = {
        analysis: True,
        "windows": has_windows,
        "tested": values["replicates"] > 0,
        "own_grid": has_windows and grid != places,
        "fewer_reported": has_windows and parameters.is_on("UseReportOnlySmallerClusters"),
        "multiple_locations": has_windows and parameters.get("MultipleLocationsFile"),
        "rates_in_space_time": has_rates and analysis == "space_time",
        "rates_in_time": has_rates and analysis != "space",
        "poisson": values["model"] == kinds.POISSON,
        "earlier_analyses": parameters.number("AnalysisType") in (4, 6) and not is_one_analysis,
        # A relative risk of 1 bounds every cluster anyway.
        "high_risk": "min_cases" in values
        and parameters.number("RiskThresholdHighClusters", 1) > 1,
        "low_risk": "min_cases_low" in values
        and parameters.number("RiskThresholdLowClusters", 1) < 1,
        "ellipses": values.get("shape") == "ellipses",
        "gini": secondary in ("gini", "both"),
        "secondary": secondary in (None, "both") and "max_clusters" not in values,
        "power": parameters.is_on("PerformPowerEvaluation"),
    }
    return {kind for kind, is_so in holds.items() if is_so}
