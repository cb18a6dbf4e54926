"""A cell around each station."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.grid import Bounds
from ...core.base.language import tr
from ...core.network.cells import voronoi_cells, walking_cells
from ...core.network.paths import length_matrix
from ...core.network.tree import Tree
from ...reports.network import distribution_section
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.form import LINES, POLYGONS, Form
from ..shared.job import Job
from ..shared.network_input import (
    attach_points,
    declare_joining,
    declare_stations,
    read_lines,
    read_stations,
)
from ..shared.network_output import read_mask, write_cells

MARGIN = 0.1
LEAST_MARGIN_METRES = 1000.0


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Divides the area among the stations, so that each place belongs to its nearest "
                "one. These Voronoi cells are the ones that network kriging uses."
            ),
            tr(
                "With streets, each place goes to the station that is the shortest walk from its "
                "nearest street, so that rivers and tracks without a crossing divide catchments."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_stations(form, required=True)
        help_ = tr("The cells fill these polygons. Empty: a box around the stations.")
        form.layer("MASK", tr("Study area"), help_, [POLYGONS])
        help_ = tr("For catchments by walking. Empty: by straight line.")
        form.layer("STREETS", tr("Streets"), help_, [LINES])
        declare_joining(form)
        help_ = tr("One for each merged station: station_id, station and area_m2.")
        form.vector_output("OUTPUT", tr("Station cells"), help_, POLYGONS, required=True)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        stations, names = read_stations(job)
        mask = read_mask(job)
        xy = stations.xy
        progress = job.progress.part(0.1, 0.8)
        bounds = (
            Bounds.of(xy).padded(MARGIN, LEAST_MARGIN_METRES)
            if mask is None
            else Bounds(*mask.bounds)
        )
        if job.given("STREETS"):
            cells = walking_cells(_walks(job, xy), len(xy), bounds, progress)
        else:
            cells = voronoi_cells(xy, bounds, progress)
        areas = write_cells(job, "OUTPUT", cells, names, mask)
        if job.wants("REPORT"):
            report = Report(tr("Station cells"))
            detail = tr(
                "{rows:,} rows were merged into {stations:,} stations.",
                rows=len(stations.of_row),
                stations=len(xy),
            )
            report.verdict(tr("{count:,} cells cover the area.", count=len(areas)), detail)
            distribution_section(report, tr("Area (km²)"), np.array(areas) / 1e6)
            job.write_report(report)
        return {}


def _walks(job: Job, xy: Array) -> Tree:
    streets = read_lines(job, "STREETS", with_stations=False).prepared.network
    attached = attach_points(job, streets, xy, job.source("STATIONS").name)
    return Tree.grown(attached.network, length_matrix(attached.network), attached.nodes)
