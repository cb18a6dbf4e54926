"""The layers that several network methods give: station cells, and problems."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.language import Phrase
from ...base.progress import Progress
from ...network.cells import clipped
from ...network.problems import Problems, problem_titles
from ...tables.options import LayerOutput
from ...tables.outputs import Features
from ...tables.table import POINTS, POLYGONS


def problems_output(*, usual: bool = False) -> LayerOutput:
    help_ = Phrase(
        "A point for each fault, such as a separate piece or a station far from any line."
    )
    return LayerOutput(Phrase("Network problems"), help_, "points", usual=usual)


def problem_points(found: Sequence[Problems]) -> Features:
    """A point for each fault, with its kind and that kind's title."""
    kinds = [each.kind for each in found for _ in each.xy]
    titles = problem_titles()
    columns = {
        "problem": np.array(kinds, dtype=object),
        "detail": np.array([titles[kind] for kind in kinds], dtype=object),
    }
    return Features(columns, POINTS, np.vstack([np.zeros((0, 2)), *(each.xy for each in found)]))


def cell_polygons(
    cells: Sequence[Any], names: Sequence[str], mask: Any, progress: Progress
) -> Features:
    """The stations' cells, as far as they are left inside any mask."""
    cells = cells if mask is None else clipped(cells, mask, progress.still())
    kept = [number for number, cell in enumerate(cells) if cell.area > 0]
    columns = {
        "station_id": np.array(kept, dtype=int) + 1,
        "station": [names[number] for number in kept],
        "area_m2": [cells[number].area for number in kept],
    }
    return Features(columns, POLYGONS, [cells[number] for number in kept])
