"""A simulated cluster along the Chuo line, in the real small areas around it."""

import numpy as np
from qgis.core import QgsFeatureRequest, QgsRectangle
from scipy.spatial import cKDTree

from support import cases
from support.layers import PLANE, column, coordinates, open_layer, reprojected, table_layer
from support.running import TEMPORARY

SCANS = {
    "cylinder": ("scan", {"MAX_RADIUS": 8000}),
    "restricted": ("flexiblescan", {"SEARCH": 2, "MAX_AREAS": 300}),
    "hierarchical": ("flexiblescan", {}),
    "network": ("networkscan", {}),
}
PERIODS, RAISED, REACH = 4, slice(2, 4), 900.0


class Chuo:
    """The rate is raised within 900 m of the stations from Nakano to Tachikawa, in two periods."""

    def __init__(self, data):
        everywhere = open_layer(
            data("tokyo_areas") / "tokyo_areas.gpkg", "small_areas", "population > 0"
        )
        around = QgsFeatureRequest().setFilterRect(QgsRectangle(139.38, 35.665, 139.69, 35.745))
        self.areas, self.rail = (
            reprojected(everywhere.materialize(around), PLANE),
            cases.tokyo_rail(data),
        )
        stations = coordinates(reprojected(self.rail["STATIONS"], PLANE))
        on_line = np.isin(column(self.rail["STATIONS"], "station"), cases.CHUO_STATIONS.split())
        centres = [tuple(area.geometry().centroid().asPoint()) for area in self.areas.getFeatures()]
        self.is_true = cKDTree(stations[on_line]).query(centres)[0] < REACH
        self.people, self.codes = column(self.areas, "population"), column(self.areas, "area_code")

    def trial(self, run, scan, seed, replicates, risk=2.5, events=10_000):
        """The best cluster's p-value, and its overlap with the truth by population (Jaccard)."""
        rates = np.tile(self.people[:, None] / self.people.sum() * events / PERIODS, PERIODS)
        rates[self.is_true, RAISED] *= risk
        counts = np.random.default_rng(seed).poisson(rates)
        codes, periods = (
            np.repeat(self.codes, PERIODS),
            np.tile(np.arange(PERIODS), len(self.codes)),
        )
        algorithm, more = SCANS[scan]
        if algorithm == "networkscan":
            more = {name: self.rail[name] for name in ("NETWORK", "STATIONS")}
        members = run(
            algorithm,
            INPUT=table_layer(area_code=codes, t=periods, n=counts.ravel()),
            CASES_FIELD="n",
            TIME_FIELD="t",
            MAX_CLUSTERS=1,
            REPLICATES=replicates,
            AREAS=self.areas,
            AREA_ID="area_code",
            AREA_POPULATION="population",
            **{"OUTPUT": TEMPORARY, "OUTPUT_MEMBERS": TEMPORARY, **more},
        )["OUTPUT_MEMBERS"]
        found = np.isin(self.codes.astype(str), column(members, "id"))
        overlap = self.people[found & self.is_true].sum() / self.people[found | self.is_true].sum()
        return column(members, "p_value")[0], overlap
