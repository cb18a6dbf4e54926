"""Conditional simulation from a saved model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.grid import Tile
from ..base.language import Phrase, tr
from ..base.memory import COMPUTING
from ..base.options import Flag, Number
from ..base.progress import Progress
from ..base.storage import SavedModel
from ..models.common.model import cannot_simulate
from ..models.common.places import Places
from ..tables.options import LayerOutput, MapOutput
from ..tables.outputs import Annotated, Map, Piece
from ..tables.workspace import Workspace
from .inputs.network_sizes import claim_line_output
from .inputs.saved import ON_NETWORK, ModelSettings, open_model, read_targets_of, wants_pieces
from .inputs.sizes import NUMBER_BYTES, claim_layer
from .inputs.targets import Targets, TargetSettings
from .method import Method, Reporting, Result, Seeded
from .outputs.pieces import OWN_FIELDS, Pieces, PieceSettings, pieces_output

MAX_PLACES = 1_000_000
MAX_VALUES = 100_000_000
# Of the neighbours of a place and their weights.
PLACE_BYTES = 700


class Settings(ModelSettings, TargetSettings, PieceSettings, Seeded, Reporting):
    """Of ``simulate``."""

    realisations: int = Number(
        Phrase("Realisations"),
        Phrase("Each becomes a band or a field: sim_1, sim_2 and so on."),
        20,
        minimum=1,
        maximum=1000,
        whole=True,
    )
    with_nugget: bool = Flag(
        Phrase("Include the nugget"),
        Phrase("On: simulate new observations. Off: simulate the surface without their noise."),
        default=True,
        advanced=True,
    )
    exact_map = False
    output: bool = MapOutput(Phrase("Simulated maps"), Phrase("A band for each realisation."))
    output_targets: bool = LayerOutput(
        Phrase("Simulations at features"),
        Phrase("The features, with a field for each realisation."),
        "geometries",
    )
    output_network: bool = pieces_output(Phrase("Simulations on the network"), usual=False)


@dataclass(frozen=True)
class Simulated(Result):
    """Realisations of a saved model."""

    saved: SavedModel
    draws: Array
    """(places, realisations): the features, the pieces of a network, then the pixels."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Simulated:
    """Features and pixels are drawn together, so that the two outputs agree."""
    stages = progress.stages(read=1, draw=17, map=2)
    saved = open_model(settings, workspace)
    if saved.kind not in ("kriging", ON_NETWORK) or saved.model.clock is not None:
        raise cannot_simulate()
    count = settings.realisations
    targets = read_targets_of(saved, settings, workspace, stages["read"])
    lines = None
    if wants_pieces(saved, settings):
        lines = Pieces.of(saved.model, targets.covariates, settings.piece_length)
        size = len(lines.places)
        claim_line_output(workspace, "output_network", size, 2 * size, OWN_FIELDS + count)
    places = _all_places(saved, targets, lines, count)
    _claim_memory(len(places), len(saved.model.xy), count, workspace)
    if targets.features is not None:
        claim_layer("output_targets", targets.features.table, len(targets.features.places), count)
    draws = saved.model.simulate(places, count, settings.seed, settings.with_nugget, stages["draw"])
    names = [f"sim_{number}" for number in range(1, count + 1)]
    outputs: dict[str, Any] = {}
    first_pixel = 0
    if targets.features is not None:
        first_pixel = len(targets.features.places)
        columns = dict(zip(names, draws[:first_pixel].T))
        outputs["output_targets"] = Annotated(targets.features.table, columns)
    if lines is not None:
        rows = np.arange(len(lines.places))
        columns = dict(zip(names, draws[first_pixel + rows].T))
        outputs["output_network"] = lines.features(columns, rows, progress)
        first_pixel += len(rows)
    if targets.raster is not None:
        grid = targets.raster.grid
        whole = Tile(0, 0, grid.rows, grid.columns)
        bands = stages["map"].each(range(count))
        pieces = (Piece(whole, [draws[first_pixel:, band]], band) for band in bands)
        outputs["output"] = Map(grid, names, pieces)
    return Simulated({}, outputs, saved, draws)


def _all_places(saved: SavedModel, targets: Targets, lines: Pieces | None, count: int) -> Places:
    parts = [each.places for each in (targets.features, lines) if each is not None]
    grid = None if targets.raster is None else targets.raster.grid
    _check_size(sum(map(len, parts)) + (0 if grid is None else grid.rows * grid.columns), count)
    if targets.raster is not None and grid is not None:
        centres = targets.raster.centres(Tile(0, 0, grid.rows, grid.columns))
        parts.append(targets.covariates.covered(centres))
    if saved.kind == ON_NETWORK:
        parts = [saved.model.placing.on_network(part) for part in parts]
    covariates = _stacked([part.covariates for part in parts])
    extra = _stacked([part.extra for part in parts])
    return Places(np.vstack([part.xy for part in parts]), covariates, extra)


def _stacked(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _check_size(places: int, count: int) -> None:
    if places > MAX_PLACES or places * count > MAX_VALUES:
        raise NetKrigError(
            tr(
                "{count:,} realisations of {places:,} places are too many: the limits are "
                "{max_places:,} places and {max_values:,} values. Use larger pixels or fewer "
                "realisations.",
                count=count,
                places=places,
                max_places=MAX_PLACES,
                max_values=MAX_VALUES,
            )
        )


def _claim_memory(places: int, observations: int, count: int, workspace: Workspace) -> None:
    """Three tables of the draws while they are made, and a row for each observation."""
    advice = tr(
        "Most is for {count:,} realisations of {places:,} places, given {observations:,} "
        "observations. Draw fewer at a time, each run with a seed of its own.",
        count=count,
        places=places,
        observations=observations,
    )
    size = NUMBER_BYTES * count * (3 * places + observations) + PLACE_BYTES * places
    workspace.memory.claim(COMPUTING, "draws", size, advice)


METHOD = Method(Settings, run)
