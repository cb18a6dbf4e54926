"""Scans for clusters of any connected shape."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import match_keys
from ...core.scan.adjacency import neighbour_matrix, touching
from ...core.scan.cylinders import CylinderSearch
from ...core.scan.flexible import flexible_windows, nearest_areas
from ...core.scan.hierarchical import HierarchicalSearch
from ...core.scan.locations import Locations
from ...core.scan.restricted import RestrictedSearch
from ...core.scan.search import Search
from ..shared.base import Algorithm
from ..shared.form import TABLES, Form
from ..shared.job import Job
from .case_input import declare_cases
from .scanning import Scanning, declare_settings

HIERARCHICAL, TANGO, RESTRICTED = range(3)
USUAL_NEAREST = {TANGO: 10, RESTRICTED: 50}
USUAL_ALPHA = 0.2
FEW_UNITS = 50
"""Among so few, chance cannot build a large cluster, and a restriction would only lose some."""


def _searches() -> list[str]:
    return [tr("Hierarchical (Inoue)"), tr("Flexible (Tango)"), tr("Restricted flexible (Tango)")]


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Finds clusters made of neighbouring areas, in any shape: along a river, a coast "
                "or a road, where a circle would take in much that is ordinary."
            ),
            tr(
                "The hierarchical search joins areas and periods that have events, so its clusters "
                "may grow, move and shrink. Tango's scan tries every connected set of a few areas. "
                "His restricted scan reaches larger sets, using only areas whose own rate is high."
            ),
            tr(
                "Free shapes fit chance too, so judge by p_value and not by rel_risk. If a cluster "
                "sprawls, limit its size or lower alpha."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_cases(form)
        form.choice(
            "SEARCH", tr("Search"), tr("Only the first lets the shape change in time."), _searches()
        )
        form.number(
            "MAX_AREAS",
            tr("Most areas in a cluster"),
            tr(
                "The hierarchical search counts an area once for each period. Empty: no limit for "
                "it, 10 for Tango's scan and 50 for the restricted one."
            ),
            minimum=1,
            whole=True,
        )
        form.number(
            "ALPHA",
            tr("Restriction alpha"),
            tr(
                "An area may join only if its own p-value is below this. Empty: 0.2, but none for "
                "the hierarchical search of up to 50 areas × periods. With 1 that search is as "
                "Inoue prints it, and sprawls where events are dense."
            ),
            minimum=0,
            maximum=1,
            advanced=True,
        )
        help_ = tr("A row for each pair. Empty: polygons that touch, or points' Voronoi cells.")
        form.layer("ADJACENCY", tr("Table of neighbours"), help_, [TABLES], advanced=True)
        help_ = tr("The id of one area of the pair. Empty: the table's first two fields are used.")
        form.field("ADJACENCY_FROM", tr("Its first id field"), help_, "ADJACENCY", advanced=True)
        form.field("ADJACENCY_TO", tr("Its second id field"), help_, "ADJACENCY", advanced=True)
        help_ = tr("Polygons this close are neighbours. Empty: 1% of the usual width of an area.")
        form.number("TOLERANCE", tr("Widest sliver (m)"), help_, minimum=0, advanced=True)
        declare_settings(form)

    def execute(self, job: Job) -> dict[str, Any]:
        scanning = Scanning.read(job)
        kind = job.choice("SEARCH")
        study = scanning.study()
        limits = scanning.limits
        progress = job.progress.part(0.08, 0.15)
        areas = scanning.cases.locations.as_areas(job.progress.part(0, 0.04))
        neighbours = neighbour_matrix(len(areas.xy), _pairs(job, scanning.cases.locations, areas))
        if islands := int((neighbours.getnnz(axis=1) == 0).sum()):
            job.warn(
                tr(
                    "{count:,} areas have no neighbour, and can be a cluster only alone.",
                    count=islands,
                )
            )
        count = job.optional_integer("MAX_AREAS")
        is_free = kind == HIERARCHICAL and study.expected.size <= FEW_UNITS
        alpha = job.positive_number("ALPHA") or (1.0 if is_free else USUAL_ALPHA)
        search: Search
        if kind == HIERARCHICAL:
            search = HierarchicalSearch(
                study, areas.xy, neighbours, limits, count or math.inf, alpha
            )
        else:
            nearest = nearest_areas(areas.xy, count or USUAL_NEAREST[kind], limits.radius)
        if kind == RESTRICTED:
            search = RestrictedSearch(study, nearest, neighbours, limits, alpha)
        if kind == TANGO:
            sizes = study.expected.sum(axis=1)
            groups = flexible_windows(nearest, neighbours, sizes, limits.largest(study), progress)
            search = CylinderSearch(study, groups, limits)
        return scanning.write(scanning.test(search), _searches()[kind], areas.drawn)


def _pairs(job: Job, locations: Locations, areas: Locations) -> Array:
    table = job.optional_source("ADJACENCY")
    if table is None:
        tolerance = 0.0 if locations.shapes is None else job.optional_number("TOLERANCE")
        return touching(areas.shapes or [], tolerance, job.progress.part(0.04, 0.08))
    if job.given("INPUT") and not job.given("AREA_ID" if job.given("AREAS") else "ID_FIELD"):
        raise NetKrigError(tr("To join a table by id, choose the id field of the areas too."))
    usual = [name for name in table.fields.names() if name != "fid"] + ["", ""]
    fields = job.text("ADJACENCY_FROM") or usual[0], job.text("ADJACENCY_TO") or usual[1]
    known = np.array(locations.names, dtype=object)
    pairs = np.column_stack(
        [match_keys(table.labels(f), known, table.name, job.warn) for f in fields]
    )
    return pairs[(pairs >= 0).all(axis=1)]
