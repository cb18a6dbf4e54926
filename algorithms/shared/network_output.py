"""The layers that several network tools write."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from shapely.ops import unary_union

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.network.cells import clipped
from ...core.network.problems import Problems, problem_titles
from ...layers import styles
from ...layers.writing import Geometries
from ...reports.plots import COLOURS, GREY
from .form import POINTS, Form
from .job import Job


def read_mask(job: Job) -> Any:
    """``MASK`` as one shapely geometry, or ``None``."""
    source = job.optional_source("MASK")
    if source is None:
        return None
    mask = unary_union(source.shapes())
    if not mask.area > 0:
        raise NetKrigError(tr('The mask "{layer}" has no area. Use polygons.', layer=source.name))
    return mask


def write_cells(
    job: Job, name: str, cells: Sequence[Any], names: Sequence[str], mask: Any
) -> list[float]:
    """Write the cells that are left inside the mask, and return their areas."""
    cells = cells if mask is None else clipped(cells, mask, job.progress.part(0, 0))
    kept = [number for number, cell in enumerate(cells) if cell.area > 0]
    areas = [cells[number].area for number in kept]
    columns = {
        "station_id": np.array(kept, dtype=int) + 1,
        "station": [names[number] for number in kept],
        "area_m2": areas,
    }
    shapes = Geometries.polygons([cells[number] for number in kept])
    job.outputs.table(name, columns, shapes, tr("Station cells"), styles.cells())
    return areas


def declare_problems(form: Form, create: bool = False) -> None:
    help_ = tr("A point for each fault, such as a separate piece or a station far from any line.")
    form.vector_output("OUTPUT_PROBLEMS", tr("Network problems"), help_, POINTS, create)


def write_problems(job: Job, found: Sequence[Problems]) -> None:
    kinds = [each.kind for each in found for _ in each.xy]
    titles = problem_titles()
    columns = {
        "problem": np.array(kinds, dtype=object),
        "detail": np.array([titles[kind] for kind in kinds], dtype=object),
    }
    places = Geometries.points(np.vstack([np.zeros((0, 2)), *(each.xy for each in found)]))
    colours = zip(titles.items(), [*COLOURS, GREY, "#000000"])
    classes = [(kind, title, colour) for (kind, title), colour in colours if kind in kinds]
    style = styles.categorized("problem", classes)
    job.outputs.table("OUTPUT_PROBLEMS", columns, places, tr("Network problems"), style)
