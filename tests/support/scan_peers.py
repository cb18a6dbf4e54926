"""The peers' recorded scans, as parameters of our algorithms."""

import json

import numpy as np

from support.layers import open_layer, point_layer

FOLDERS = {
    "nm": "nm_brain_cancer",
    "nyc": "nyc_fever",
    "humberside": "north_humberside",
    "ny": "ny_leukemia",
    "imd": "germany_imd",
    "mtl": "montreal_bike",
}
RUNS = [
    "imd_permutation_points",
    "imd_poisson_monthly",
    "imd_rflexscan_k10",
    "mtl_circular_poisson",
    "mtl_shortest_path_permutation",
    "mtl_shortest_path_poisson",
    "nm_prospective",
    "nm_spacetime",
    "nm_spacetime_cartesian",
    "nm_spacetime_no_covariates",
    "nm_spacetime_trend_adjusted",
    "nm_spatial",
    "humberside_bernoulli",
    "ny_circular",
    "ny_circular_10pct_lonlat_as_xy",
    "ny_elliptic_10pct_lonlat_as_xy",
    "ny_rflexscan_k10",
    "ny_rflexscan_k10_lonlat_as_xy",
    "ny_rflexscan_k15",
    "ny_rflexscan_restricted_k50",
    "ny_rflexscan_restricted_k50_lonlat_as_xy",
    "ny_smerc_circular",
    "ny_smerc_circular_fractional",
    "ny_smerc_flex_k10_lonlat_as_xy",
    "nyc_prospective",
    "nyc_retrospective",
]


def recorded(data, name):
    folder = data(FOLDERS[name.split("_")[0]])
    runs = json.loads((folder / "expected.json").read_text(encoding="utf-8"))["runs"]
    return folder, next(run for run in runs if run["name"] == name)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def our_job(folder, run):
    """The algorithm and its parameters."""
    if "settings" in run:
        return _like_satscan(folder, run["settings"])
    name = run["name"]
    areas = _imd_areas(folder) if name.startswith("imd") else _ny_areas(folder, name)
    if "circular" in name:
        return "scan", areas
    count = int(name.split("_k")[1].split("_")[0])
    search = 2 if "restricted" in name else 1
    return "flexiblescan", {
        **areas,
        "SEARCH": search,
        "MAX_AREAS": count,
        "ADJACENCY": folder / "adjacency.csv",
    }


def _ny_areas(folder, name):
    rows = table(folder / "tracts.csv")
    x, y = (
        (rows["lon"] + 76, rows["lat"] - 42) if "lonlat" in name else (rows["x_km"], rows["y_km"])
    )
    cases = rows["cases_raw" if "fractional" in name else "cases"]
    layer = point_layer(
        1000 * np.column_stack([x, y]), id=rows["id"], n=cases, people=rows["population"]
    )
    return {"INPUT": layer, "ID_FIELD": "id", "CASES_FIELD": "n", "POPULATION_FIELD": "people"}


def _imd_areas(folder):
    ids, x, y = np.loadtxt(folder / "imd.geo", dtype=str).T
    people = np.loadtxt(folder / "imd.pop", usecols=2)
    areas = point_layer(
        np.column_stack([x, y]).astype(float), "EPSG:3035", district=ids, people=people
    )
    return {
        "INPUT": folder / "cases.csv",
        "AREAS": areas,
        "AREA_ID": "district",
        "AREA_POPULATION": "people",
    }


def _like_satscan(folder, settings):
    def number(name):
        return int(settings[name])

    files = {
        "CASE_FILE": "CaseFile",
        "CONTROL_FILE": "ControlFile",
        "POPULATION_FILE": "PopulationFile",
    }
    job = {ours: folder / settings[theirs] for ours, theirs in files.items() if settings[theirs]}
    in_degrees = number("CoordinatesType") == 1
    job.update(
        COORDINATES_FILE=folder / (settings["CoordinatesFile"] or "mtl.geo"),
        COORDINATES=1 if in_degrees else 2,
        MODEL=number("ModelType") + 1,
        ANALYSIS=1 if number("AnalysisType") == 1 else 2,
        PROSPECTIVE=number("AnalysisType") == 4,
        MAX_SHARE=number("MaxSpatialSizeInPopulationAtRisk"),
        SHAPE=number("SpatialWindowShapeType"),
        PENALTY=number("NonCompactnessPenalty") / 2,
        TIME_UNIT={1: 4, 2: 3, 3: 1}[number("TimeAggregationUnits")],
        TIME_TREND={0: 0, 3: 1}[number("TimeTrendAdjustmentType")],
        START=settings["StartDate"],
        END=settings["EndDate"],
    )
    if number("MaxTemporalSizeInterpretation"):
        job["MAX_DURATION"] = number("MaxTemporalSize")
    if settings["UseDistanceFromCenterOption"] == "y":
        job["MAX_RADIUS"] = number("MaxSpatialSizeInDistanceFromCenter") * (
            1000 if in_degrees else 1
        )
    if settings["UseNeighborsFile"] == "n":
        return "scan", job
    streets = open_layer(folder / "montreal_bike.gpkg", "streets")
    return "networkscan", {
        **job,
        "NETWORK": streets,
        "MAX_RADIUS": 500,
        "COORDINATES_CRS": "EPSG:3797",
    }
