"""The named cases of trips and flows."""

import csv

import numpy as np

from support.layers import column, open_layer, point_layer, table_layer
from support.running import TEMPORARY, run_algorithm

ENDS = {"ORIGIN_X": "ox", "ORIGIN_Y": "oy", "DESTINATION_X": "dx", "DESTINATION_Y": "dy"}


def read_csv(path):
    with open(path, encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def trip_scores(rows, fit, test, seconds, crs, **parameters):
    """The RMSE in minutes and the coverage on the test rows, and the results."""
    columns = {name: rows[name].astype(float) for name in ENDS.values()}
    columns.update(
        minutes=rows[seconds].astype(float) / 60,
        **({"at": rows["pickup_time"]} if "pickup_time" in rows else {}),
    )
    layers = [
        table_layer(**{name: each[chosen] for name, each in columns.items()})
        for chosen in (fit, test)
    ]
    job = {
        "INPUT": layers[0],
        "TARGETS": layers[1],
        "FIELD": "minutes",
        **ENDS,
        "COORDINATES_CRS": crs,
    }
    results = run_algorithm("traveltime", **job, OUTPUT_TARGETS=TEMPORARY, **parameters)
    pred, lower, upper = (
        column(results["OUTPUT_TARGETS"], name) for name in ("pred", "lower", "upper")
    )
    truth = columns["minutes"][test]
    return (
        np.sqrt(np.mean((pred - truth) ** 2)),
        np.mean((lower <= truth) & (truth <= upper)),
        results,
    )


def by_halves_of_the_places(rows, every):
    """Pairs among every so many-th place, and pairs among the others."""
    chosen = np.unique(rows["origin"])[::every]
    inside = [np.isin(rows[end], chosen) for end in ("origin", "destination")]
    return inside[0] & inside[1], ~inside[0] & ~inside[1]


def france(data, **parameters):
    rows = read_csv(data("france_drive_times") / "times.csv")
    return trip_scores(rows, *by_halves_of_the_places(rows, 3), "time_s", "EPSG:2154", **parameters)


def taxi(data, **parameters):
    rows = read_csv(data("nyc_taxi_2016") / "yellow_clean.csv")
    return trip_scores(
        rows, slice(0, None, 5), slice(2, None, 5), "duration_s", "EPSG:32618", **parameters
    )


class Leeds:
    """The commuters between different zones."""

    def __init__(self, data):
        self.folder = data("leeds_commute")
        rows, zones = (
            read_csv(self.folder / "od.csv"),
            open_layer(self.folder / "zones.gpkg", "centroids"),
        )
        between = rows["origin"] != rows["destination"]
        self.pairs = {name: rows[name][between] for name in ("origin", "destination")}
        self.trips, inner = rows["trips"][between].astype(float), column(zones, "intrazonal")
        totals = {name: column(zones, name) - inner for name in ("productions", "attractions")}
        xy = np.column_stack([column(zones, "x"), column(zones, "y")])
        self.zones = point_layer(xy, "EPSG:27700", zone_id=column(zones, "zone_id"), **totals)

    def observed(self, rows):
        return table_layer(
            **{name: each[rows] for name, each in self.pairs.items()}, trips=self.trips[rows]
        )

    def flows(self, **parameters):
        """The estimate of each pair, and the results."""
        fields = {
            "ID_FIELD": "zone_id",
            "PRODUCTION_FIELD": "productions",
            "ATTRACTION_FIELD": "attractions",
        }
        results = run_algorithm(
            "odflows", INPUT=self.zones, **fields, OUTPUT=TEMPORARY, **parameters
        )
        found = {
            (f["origin"], f["destination"]): f["flow"] for f in results["OUTPUT"].getFeatures()
        }
        return np.array([found.get(pair, 0.0) for pair in zip(*self.pairs.values())]), results

    def common_part(self, flows, rows=...):
        return 2 * np.minimum(flows, self.trips)[rows].sum() / (flows + self.trips)[rows].sum()
