"""The jobs of ``support.jobs`` for the API, without QGIS."""

from netkrig import api


def api_jobs(town):
    """By tool, a function that gives the keywords. ``town`` is the sample, as frames."""

    def prices(last):
        return town["prices"].query(f"site_id <= {last}")

    def model():
        return api.tools.krige(**observed, family=1).output_model

    def update():
        fitted = api.tools.spacetimekrige(**panel).output_model
        newer = town["price_panel"].query("year == 2025")
        return {"model": fitted, "input": newer, "time_field": "year"}

    observed = {"input": prices(150), "field": "price", "transform": "log"}
    rail = {"network": town["railways"], "stations": town["stations"], "hubs": town["hubs"]}
    targets = {"targets": town["stations"], "pixel_size": 1000}
    fit = {**observed, **rail, "family": 1}
    streets = {"network": town["streets"], "speed_field": "speed_kmh", "direction_field": "oneway"}
    events = {"input": town["events"], "time_field": "date", "areas": town["areas"]}
    events.update(replicates=19, area_population="population", max_clusters=1)
    earlier = town["price_panel"].query("site_id <= 30 and year < 2025")
    panel = {**observed, "input": earlier, "time_field": "year"}
    local = {**observed, "covariates": ["road_width"], "covariate_values": "road_width = 6"}
    trips = {"input": town["trips"][:119], "field": "minutes", "targets": town["trips"][790:]}
    trips.update(pixel_size=1000, places=prices(4), origin=(0, 0), output_isochrones=False)
    zones = {"input": town["areas"], "id_field": "area_id"}
    zones.update(production_field="trips_out", attraction_field="trips_in")
    return {
        "preparenetwork": lambda: rail,
        "stationcells": lambda: {"stations": town["stations"], "mask": town["areas"]},
        "shortestpathtree": lambda: {**streets, "roots": prices(1)},
        "distancematrix": lambda: {**streets, "origins": prices(8)},
        "stationaccess": lambda: {"input": town["prices"], **rail},
        "krige": lambda: {**fit, **targets},
        "checkcovariance": lambda: rail,
        "variogram": lambda: {**observed, "cutoff": 900, "lags": 2},
        "comparemodels": lambda: fit,
        "predict": lambda: {"model": model(), **targets},
        "simulate": lambda: {"model": model(), **targets},
        "scan": lambda: {**events, "max_radius": 1500},
        "flexiblescan": lambda: events,
        "networkscan": lambda: {**events, "network": rail["network"], "stations": rail["stations"]},
        "spacetimekrige": lambda: {**panel, **targets},
        "forecast": lambda: {**panel, **targets, "origins": 1},
        "updatemodel": update,
        "gwr": lambda: {**local, **targets},
        "gwrk": lambda: {**local, **targets},
        "varyingkrige": lambda: {**local, **targets, **rail, "family": 1},
        "traveltime": lambda: {**trips, **streets},
        "odflows": lambda: {**zones, "observed": town["flows"].query("origin < 12")},
    }
