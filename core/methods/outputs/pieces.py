"""A network in short pieces, each with what a model says of its middle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.options import Number
from ...base.progress import Progress
from ...base.settings import Settings
from ...base.wording import significant
from ...engine.neighbours import nearby_order
from ...models.common.places import Places
from ...models.kriging.network_model import NetworkModel
from ...network.edges import Cuts, EdgeGraph
from ...tables.options import LayerOutput
from ...tables.outputs import Features
from ...tables.table import LINES
from ...tables.workspace import Workspace
from ..inputs.network_sizes import claim_line_output
from ..inputs.sizes import SUMMARY_FIELDS
from ..inputs.targets import Covariates, Targets
from .predictions import CHUNK, Predicting
from .unusual import flag_column

# Left to itself, the network is cut so many times besides at its junctions, or at so many metres.
USUAL_CUTS = 4000
LEAST_USUAL_LENGTH = 10.0
MAX_PIECES = 5_000_000
# The fields line and length_m; and two dates, which take as much memory as so many numbers.
OWN_FIELDS = 2
DATE_FIELDS = 8


def pieces_output(label: Words, *, usual: bool) -> LayerOutput:
    help_ = Phrase(
        "The lines in short pieces, each with the result at its middle, the id or row number of "
        "its line, and its length_m. Rivers run downstream."
    )
    return LayerOutput(label, help_, "lines", usual=usual)


class PieceSettings(Settings):
    piece_length: float | None = Number(
        Phrase("Length of the pieces (m)"),
        Phrase(
            "Lines are cut at junctions and to at most this. Empty: a few thousand cuts in all."
        ),
        positive=True,
        advanced=True,
        needs=["output_network"],
    )


class PredictingOnNetwork(Predicting):
    """Near places share most of their work on a network, so they are predicted together."""

    def at_places(self, places: Places, progress: Progress) -> dict[str, Array]:
        order = np.concatenate(nearby_order(np.nan_to_num(places.xy), CHUNK // 4))
        back = np.argsort(order)
        columns = super().at_places(places.take(order), progress)
        return {name: column[back] for name, column in columns.items()}


@dataclass(frozen=True)
class Pieces:
    """The stretches of a model's network, and their middles as places."""

    model: NetworkModel
    cuts: Cuts
    places: Places
    note: str
    """Says which covariates are held; empty if none is."""

    @classmethod
    def of(cls, model: NetworkModel, covariates: Covariates, length: float | None) -> Pieces:
        require_changing(model.changing, covariates)
        graph = model.placing.graph
        step = _step(graph, length)
        _check_count(graph.cut_counts(step).sum())
        cuts = graph.cut(step)
        middles = (cuts.starts + cuts.stops) / 2
        places = covariates.places(graph.places(cuts.edges, middles))
        located = model.placing.located(places, cuts.edges, middles * graph.lengths[cuts.edges])
        return cls(model, cuts, located, _held_note(covariates))

    def predicted(self, predicting: Predicting, targets: Targets, progress: Progress) -> Features:
        """With a model in time, each piece comes once for each of the targets' times."""
        clock = self.model.clock
        rows = np.arange(len(self.places))
        _claim(self.model.placing.graph, len(rows), targets, predicting.workspace)
        if clock is None or targets.times is None:
            return self.features(predicting.at_places(self.places, progress), rows, progress)
        times = np.repeat(targets.times, len(rows))
        rows = np.tile(rows, len(targets.times))
        columns = predicting.at_places(self.places.take(rows).adding(time=times), progress)
        columns["pred_time"] = clock.shown(times)
        if clock.is_calendar:
            columns["pred_end"] = clock.spans(times, predicting.model.times)[1]
        return self.features(columns, rows, progress)

    def features(self, columns: Mapping[str, Any], rows: Array, progress: Progress) -> Features:
        """The pieces in these rows with the columns, of which the first is NaN for no result."""
        if self.note:
            progress.warn(self.note)
        if missing := int(np.isnan(next(iter(columns.values()))).sum()):
            progress.warn(
                tr(
                    "{count:,} pieces of the network got NULL, because they lack something that "
                    "the model needs.",
                    count=missing,
                )
            )
        placing = self.model.placing
        cuts = Cuts._make(column[rows] for column in self.cuts)
        lengths = (cuts.stops - cuts.starts) * placing.graph.lengths[cuts.edges]
        own = {"line": placing.ids[cuts.edges], "length_m": lengths}
        flags = {name: each[rows] for name, each in flag_column(self.model, self.places).items()}
        return Features({**own, **columns, **flags}, LINES, placing.graph.shapes(cuts))


def require_changing(changing: tuple[str, ...], covariates: Covariates) -> None:
    """No usual value can stand for a covariate that changes over time."""
    for name in set(changing) - covariates.supplied:
        raise NetKrigError(
            tr(
                'The covariate "{name}" changes over time. State its value under the covariate '
                "values, or skip the network output.",
                name=name,
            )
        )


def claim_pieces(
    graph: EdgeGraph, length: float | None, targets: Targets, workspace: Workspace
) -> None:
    """Refuse, before a fit, more pieces than there is room for."""
    _claim(graph, graph.cut_counts(_step(graph, length)).sum(), targets, workspace)


def _step(graph: EdgeGraph, length: float | None) -> float:
    usual = significant(float(graph.lengths.sum()) / USUAL_CUTS, 1)
    return length or max(usual, LEAST_USUAL_LENGTH)


def _claim(graph: EdgeGraph, pieces: float, targets: Targets, workspace: Workspace) -> None:
    times = 1 if targets.times is None else len(targets.times)
    _check_count(pieces * times)
    settings = workspace.settings
    output = "output_network" if settings and settings.is_set("output_network") else "output"
    levels = sum(len(getattr(settings, name, ())) for name in ("quantiles", "thresholds"))
    fields = OWN_FIELDS + SUMMARY_FIELDS + levels + (0 if targets.times is None else DATE_FIELDS)
    vertices = 2 * pieces + len(graph.xy)
    claim_line_output(workspace, output, pieces * times, vertices * times, fields)


def _check_count(count: float) -> None:
    if count > MAX_PIECES:
        raise NetKrigError(
            tr(
                "The network would have {count:,.0f} pieces, and the limit is {limit:,}. Make the "
                "pieces longer.",
                count=count,
                limit=MAX_PIECES,
            )
        )


def _held_note(covariates: Covariates) -> str:
    held = covariates.held_in_words(but=covariates.supplied)
    if not held:
        return ""
    return tr(
        "The lines lack some covariates, so the map of the network holds them at: {values}. To let "
        "them vary, give the lines fields, or give rasters, of the same names.",
        values=held,
    )
