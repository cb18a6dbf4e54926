"""Scans for clusters of any connected shape."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..scan.adjacency import neighbour_matrix, touching
from ..scan.flexible import flexible_windows, nearest_areas
from ..scan.hierarchical import HierarchicalSearch
from ..scan.kinds import NORMAL, OF_MARKS
from ..scan.locations import Locations
from ..scan.restricted import RestrictedSearch
from ..scan.search import Limits, Search
from ..scan.study import Study
from ..tables.options import Column, Layer
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.cases import joined
from .inputs.scans import ScanInput
from .method import Method
from .outputs.clusters import FIGURES, Scanned, ScanSettings, window_search

SEARCHES = {
    "hierarchical": Phrase("Hierarchical (Inoue)"),
    "tango": Phrase("Flexible (Tango)"),
    "restricted": Phrase("Restricted flexible (Tango)"),
}
USUAL_NEAREST = {"tango": 10, "restricted": 50}
USUAL_ALPHA = 0.2
# Among so few areas × periods chance cannot build a large cluster, and a restriction would only
# lose some real ones.
FEW_UNITS = 50
_PAIR_HELP = Phrase("The id of one area of the pair. Empty: the table's first two fields are used.")


class Settings(ScanSettings):
    """Of ``flexiblescan``."""

    search: str = Choice(
        Phrase("Search"), Phrase("Only the first lets the shape change in time."), SEARCHES
    )
    max_areas: int | None = Number(
        Phrase("Most areas in a cluster"),
        Phrase(
            "The hierarchical search counts an area once for each period. Empty: no limit for "
            "it, 10 for Tango's scan and 50 for the restricted one."
        ),
        minimum=1,
        whole=True,
    )
    alpha: float | None = Number(
        Phrase("Restriction alpha"),
        Phrase(
            "An area may join only if its own p-value is below this. Empty: 0.2, but none for "
            "the hierarchical search of up to 50 areas × periods. With 1 that search is as "
            "Inoue prints it, and sprawls where events are dense."
        ),
        positive=True,
        maximum=1,
        advanced=True,
        needs=["search=hierarchical", "search=restricted"],
    )
    adjacency: Table | None = Layer(
        Phrase("Table of neighbours"),
        Phrase("A row for each pair. Empty: polygons that touch, or points' Voronoi cells."),
        "tables",
        advanced=True,
    )
    adjacency_from: str = Column(
        Phrase("First id field of the neighbours"), _PAIR_HELP, "adjacency", advanced=True
    )
    adjacency_to: str = Column(
        Phrase("Second id field of the neighbours"), _PAIR_HELP, "adjacency", advanced=True
    )
    tolerance: float | None = Number(
        Phrase("Widest sliver (m)"),
        Phrase("Polygons this close are neighbours. Empty: 1% of the usual width of an area."),
        minimum=0,
        advanced=True,
    )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Scanned:
    """Search among connected sets of areas. Points stand for their Voronoi cells."""
    stages = progress.stages(read=1, cells=1, neighbours=1, scan=22)
    inputs = ScanInput.read(settings, workspace, stages["read"])
    if inputs.model in OF_MARKS and inputs.model != NORMAL and settings.search != "tango":
        raise NetKrigError(
            tr("For categories and survival times, choose Tango's flexible scan (SEARCH 1).")
        )
    study = inputs.study(stages["read"])
    areas = inputs.locations.as_areas(stages["cells"])
    pairs = _pairs(settings, inputs.locations, areas, stages["neighbours"])
    neighbours = neighbour_matrix(len(areas.xy), pairs)
    if islands := int((neighbours.getnnz(axis=1) == 0).sum()):
        progress.warn(
            tr("{count:,} areas have no neighbour, and can be a cluster only alone.", count=islands)
        )

    def searching(study: Study, part: Progress) -> Search:
        return _search(settings, study, areas.xy, neighbours, inputs.limits, part)

    found = settings.find(study, searching, areas.xy, workspace.executor, stages["scan"])
    shapes = [areas.drawn(cluster) for cluster in found.clusters]
    return Scanned.of(inputs, found, str(SEARCHES[settings.search]), progress, shapes)


def _search(
    settings: Settings,
    study: Study,
    xy: Array,
    neighbours: sparse.csr_matrix,
    limits: Limits,
    progress: Progress,
) -> Search:
    if settings.search == "hierarchical":
        alpha = settings.alpha or (1.0 if study.expected.size <= FEW_UNITS else USUAL_ALPHA)
        return HierarchicalSearch(
            study, xy, neighbours, limits, settings.max_areas or math.inf, alpha
        )
    nearest = nearest_areas(xy, settings.max_areas or USUAL_NEAREST[settings.search], limits.radius)
    if settings.search == "restricted":
        return RestrictedSearch(study, nearest, neighbours, limits, settings.alpha or USUAL_ALPHA)
    sizes = study.expected.sum(axis=1)
    groups = flexible_windows(nearest, neighbours, sizes, limits.largest(study), progress)
    return window_search(study, groups, limits)


def _pairs(settings: Settings, locations: Locations, areas: Locations, progress: Progress) -> Array:
    """(pairs, 2): the areas that are neighbours."""
    table = settings.adjacency
    if table is None and locations.shapes is not None:
        return touching(locations.shapes, settings.tolerance, progress)
    reason = tr("The neighbours do not come from polygons.")
    settings.warn_unused(["tolerance"], reason, progress.warn)
    if table is None:
        return touching(areas.shapes or [], 0.0, progress)
    first, second = table.leading_fields(2)
    fields = settings.adjacency_from or first, settings.adjacency_to or second
    pairs = np.column_stack([joined(settings, table, field, locations) for field in fields])
    return pairs[(pairs >= 0).all(axis=1)]


METHOD = Method(Settings, run, FIGURES)
