"""A small job on the simulated town for each algorithm, so that rules can be tested on all."""

from support.layers import column, coordinates, point_layer
from support.running import run_algorithm

# Their small jobs skip the test on hidden observations, which the other tools share with them.
SLOW_TO_TEST = ("networkkrige", "comparemodels", "spacetimekrige", "gwrk", "varyingkrige")
OF_OTHER_MODELS = ("OUTPUT_ISOCHRONES", "OUTPUT_MATRIX", "OUTPUT_ROUTES", "OUTPUT_NETWORK")
# The outputs that a tool's job here cannot give.
OF_OTHER_JOBS = {
    "predict": OF_OTHER_MODELS,
    "simulate": OF_OTHER_MODELS,
    "networkkrige": ("OUTPUT_FILLED",),
}
LOG_PRICE = {"FIELD": "price", "TRANSFORM": 1}


def _prices(town):
    return {"INPUT": town("prices", "site_id <= 150"), **LOG_PRICE}


def _rail(town):
    return {"NETWORK": town("railways"), "STATIONS": town("stations"), "HUBS": town("hubs")}


def _model(town, folder):
    folder.mkdir(exist_ok=True)
    return run_algorithm(
        "krige", **_prices(town), FAMILY=1, HOLD_OUT=False, OUTPUT_MODEL=folder / "m.nkm"
    )["OUTPUT_MODEL"]


def _update(panel, town, folder):
    model = run_algorithm("spacetimekrige", **panel, HOLD_OUT=False, OUTPUT_MODEL=folder / "m.nkm")[
        "OUTPUT_MODEL"
    ]
    return {"MODEL": model, "INPUT": town("price_panel", "year = 2025"), "TIME_FIELD": "year"}


def official_file(town, year=2025):
    """The town's prices in the columns of an L01 file."""
    sites = town("prices", "site_id < 9")
    columns = {f"L01_{number:03}": ["000"] * 8 for number in range(1, 147)}
    columns.update(
        L01_007=[year] * 8, L01_008=column(sites, "price"), L01_104=column(sites, "price")
    )
    return point_layer(coordinates(sites), **columns)


def job(name, town, scratch, as_recorded=False):
    """The parameters, and an output with a field that must not depend on the CRS.

    The jobs whose results are on record are larger, and too slow to repeat for every rule.
    """
    last_site, in_panel = (
        (150, "site_id <= 30") if as_recorded else (70, "site_id <= 16 AND year > 2017")
    )
    panel_rows = f"{in_panel} AND year < 2025"

    # Opening a layer takes as long as many a job, so each is opened only for the job that needs it.
    def prices():
        return {"INPUT": town("prices", f"site_id <= {last_site}"), **LOG_PRICE}

    def targets():
        return {"TARGETS": town("stations"), "PIXEL_SIZE": 1000}

    def fit():
        return {**prices(), **_rail(town), "FAMILY": 1}

    def streets():
        return {"NETWORK": town("streets"), "SPEED_FIELD": "speed_kmh", "DIRECTION_FIELD": "oneway"}

    def events():
        layers = {"INPUT": town("events"), "AREAS": town("areas")}
        fields = {"TIME_FIELD": "date", "AREA_POPULATION": "population"}
        return {**layers, **fields, "REPLICATES": 19, "MAX_CLUSTERS": 1}

    def panel():
        return {"INPUT": town("price_panel", panel_rows), **LOG_PRICE, "TIME_FIELD": "year"}

    def local():
        return {**prices(), "COVARIATES": ["road_width"], "COVARIATE_VALUES": "road_width = 6"}

    def trips():
        return {
            "INPUT": town("trips", "fid < 120"),
            "FIELD": "minutes",
            "TARGETS": town("trips", "fid > 790"),
            "PIXEL_SIZE": 1000,
            "PLACES": town("prices", "site_id < 5"),
            "ORIGIN": "0,0 [EPSG:6677]",
        }

    def zones():
        fields = {"PRODUCTION_FIELD": "trips_out", "ATTRACTION_FIELD": "trips_in"}
        return {"INPUT": town("areas"), "ID_FIELD": "area_id", **fields}

    jobs = {
        "preparenetwork": lambda: (_rail(town), "OUTPUT_STATIONS", "hub_m"),
        "stationcells": lambda: (
            {"STATIONS": town("stations"), "MASK": town("areas")},
            "OUTPUT",
            "area_m2",
        ),
        "shortestpathtree": lambda: (
            {**streets(), "ROOTS": town("prices", "site_id = 1")},
            "OUTPUT",
            "cost_to",
        ),
        "distancematrix": lambda: (
            {**streets(), "ORIGINS": town("prices", "site_id < 9")},
            "OUTPUT",
            "cost",
        ),
        "stationaccess": lambda: ({"INPUT": town("prices"), **_rail(town)}, "OUTPUT", "station_m"),
        "krige": lambda: ({**fit(), **targets()}, "OUTPUT_VALIDATION", "pred"),
        "networkkrige": lambda: (
            {
                "INPUT": town("gauges"),
                "FIELD": "temperature",
                "NETWORK": town("river"),
                "TARGETS": town("gauges", "fid < 9"),
                "PIECE_LENGTH": 500,
            },
            "OUTPUT_VALIDATION",
            "pred",
        ),
        "checkcovariance": lambda: (_rail(town), "MAX_R_LINK", None),
        "variogram": lambda: ({**_prices(town), "CUTOFF": 900, "LAGS": 2}, "OUTPUT", "gamma"),
        "comparemodels": lambda: (fit(), "OUTPUT", "rmse"),
        "predict": lambda: (
            {"MODEL": _model(town, scratch), **targets()},
            "OUTPUT_TARGETS",
            "pred",
        ),
        "simulate": lambda: (
            {"MODEL": _model(town, scratch), **targets()},
            "OUTPUT_TARGETS",
            "sim_1",
        ),
        "scan": lambda: ({**events(), "MAX_RADIUS": 1500}, "OUTPUT", "llr"),
        "flexiblescan": lambda: (events(), "OUTPUT", "llr"),
        "networkscan": lambda: (
            {**events(), "NETWORK": town("railways"), "STATIONS": town("stations")},
            "OUTPUT",
            "llr",
        ),
        "spacetimekrige": lambda: ({**panel(), **targets()}, "OUTPUT_VALIDATION", "pred"),
        "forecast": lambda: ({**panel(), **targets(), "ORIGINS": 1}, "OUTPUT_TARGETS", "pred"),
        "updatemodel": lambda: (_update(panel(), town, scratch), "ADDED", None),
        "gwr": lambda: ({**local(), **targets()}, "OUTPUT_COEFFICIENTS", "b_Intercept"),
        "gwrk": lambda: ({**local(), **targets()}, "OUTPUT_VALIDATION", "pred"),
        "varyingkrige": lambda: (
            {**local(), **targets(), **_rail(town), "FAMILY": 1},
            "OUTPUT_VALIDATION",
            "pred",
        ),
        "traveltime": lambda: ({**trips(), **streets()}, "OUTPUT_TARGETS", "pred"),
        "odflows": lambda: (
            {**zones(), "OBSERVED": town("flows", "origin < 12")},
            "OUTPUT",
            "flow",
        ),
        "landprices": lambda: ({"INPUT": official_file(town)}, "OUTPUT_PANEL", "price"),
        "sampledata": lambda: ({}, None, None),
    }
    parameters, *checked = jobs[name]()
    if name in SLOW_TO_TEST and not as_recorded:
        parameters = {**parameters, "HOLD_OUT": False}
    return parameters, *checked
