"""The nearest station of each feature, and the way on to a hub."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...layers import styles
from ...reports.network import distribution_section, network_section
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.network_input import (
    declare_hubs,
    declare_lines,
    declare_stations,
    read_lines,
    read_stations,
)
from ..shared.network_output import declare_problems, write_problems
from ..shared.travel_input import declare_travel, read_travel


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Adds to each feature its nearest station and the straight-line distance to it, "
                "station_m. Use them as covariates, or to group features by station."
            ),
            tr(
                "With lines and hubs, hub_m is the distance from that station to the nearest hub "
                "along the lines, and hub_cost the same with directions, speeds or costs. Both are "
                "NULL where there is no path."
            ),
        ]

    def declare(self, form: Form) -> None:
        help_ = tr("Lines and polygons count at their centroids.")
        form.layer("INPUT", tr("Features"), help_, [GEOMETRIES], required=True)
        declare_stations(form, required=True)
        declare_lines(form, required=False)
        declare_hubs(form)
        declare_travel(form)
        help_ = tr("The features with station_id, near_stn, station_m, hub_m and hub_cost.")
        form.vector_output("OUTPUT", tr("Station access"), help_, GEOMETRIES, required=True)
        declare_problems(form)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        source = job.source("INPUT")
        xy = source.points()
        report = Report(tr("Station access"))
        placed = source.usable(xy, {})
        stations, names = read_stations(job)
        if job.given("HUBS") and not job.given("NETWORK"):
            raise NetKrigError(tr("Distances to hubs run along lines. Give the network lines too."))
        given = read_lines(job) if job.given("NETWORK") else None
        to_hub = np.full((2, len(names)), np.nan)
        if given is not None:
            travel = read_travel(job, given)
            if job.given("HUBS"):
                to_hub[:] = given.prepared.hub_distance, given.prepared.hub_costs(travel.rates)
            write_problems(job, [*given.prepared.problems, travel.problems])
        job.progress.update(0.6)
        distances, nearest = cKDTree(stations.xy).query(xy[placed])
        found = {
            "station_id": nearest + 1,
            "near_stn": np.array(names, dtype=object)[nearest],
            "station_m": distances,
            "hub_m": to_hub[0, nearest],
            "hub_cost": to_hub[1, nearest],
        }
        columns = {name: np.ma.masked_all(len(xy), values.dtype) for name, values in found.items()}
        for name, values in found.items():
            columns[name][placed] = values
        title = tr("Distance to the station (m)")
        job.outputs.copy("OUTPUT", source, columns, None, title, styles.graduated("station_m"))
        if job.wants("REPORT"):
            median = np.median(distances)
            report.verdict(
                tr("Half of the features are within {metres:,.0f} m of a station.", metres=median)
            )
            distribution_section(report, title, distances)
            distribution_section(
                report, tr("Network distance to the hub (km)"), found["hub_m"] / 1000
            )
            if given is not None:
                network_section(report, given.prepared)
            job.write_report(report)
        return {}
