"""Lines that values live on: their edges, their kind, and for a river its way to the sea."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag
from ...base.parsing.labels import is_missing, join_keys
from ...base.progress import Progress
from ...covariance.on_edges import LinearNetwork
from ...network import mouths, outlets, rivers
from ...network.edges import EdgeGraph
from ...network.graph import least_by_key
from ...network.joining import join_lines
from ...network.problems import Problems
from ...network.snapping import UNNAMED, Hints, Snapper
from ...tables.options import Column, Layer
from ...tables.table import Table
from .coordinates import CoordinateSettings
from .directions import direction_column, read_directions
from .networks import LineSettings, usable_lines, usable_points

KINDS = {
    "automatic": Phrase("Automatic"),
    "roads": Phrase("Roads"),
    "rivers": Phrase("Rivers"),
    "plain": Phrase("Plain network"),
}
OF_RIVERS = ("weight_field", "outlets", "keep_direction")
# Lengths that differ from the drawn ones by more than this factor are probably not metres.
PLAUSIBLE_LENGTHS = 3.0


def _line_field(label: Phrase, help_: Phrase) -> Column:
    return Column(label, help_, "network", advanced=True)


class LinearNetworkSettings(LineSettings, CoordinateSettings):
    """What the lines are, and what their attributes say of them."""

    kind: str = Choice(
        Phrase("Kind of network"),
        Phrase(
            "Roads add a term for places on the same road, and rivers one for places that the "
            "water joins. Automatic takes a network that branches like a tree for a river."
        ),
        KINDS,
        needs=["network"],
    )
    from_node_field: str = _line_field(
        Phrase("From-node field"),
        Phrase("With the to-node field, lines meet where their ids do, wherever they are drawn."),
    )
    to_node_field: str = _line_field(
        Phrase("To-node field"), Phrase("The node at which a line ends.")
    )
    length_field: str = _line_field(
        Phrase("Length field (m)"), Phrase("The true length of each line. Empty: the drawn one.")
    )
    direction_field: str = direction_column().put_back()
    weight_field: str = _line_field(
        Phrase("Weight field of a river"),
        Phrase(
            "The catchment area or the discharge of each line, by which inflows mix. Empty: the "
            "total length of stream above."
        ),
    )
    outlets: Table | None = Layer(
        Phrase("Outlets of a river"),
        Phrase(
            "Points at the mouths, which may lie in the middle of a line. Empty: they are told "
            "from the weights or from the drawing."
        ),
        "points",
        advanced=True,
        needs=["network"],
    )
    keep_direction: bool = Flag(
        Phrase("The river flows as it is drawn"),
        Phrase("No line is turned. For a delta or a canal, where the water has several ways out."),
        advanced=True,
        needs=["network"],
    )


@dataclass(frozen=True)
class LinearNetworkInput:
    """A network of one kind, with the faults found on the way."""

    network: LinearNetwork
    kind: str
    problems: list[Problems]


def read_graph(
    settings: LinearNetworkSettings,
    table: Table,
    names: Array,
    *,
    by_direction: bool,
    progress: Progress,
) -> tuple[EdgeGraph, list[Problems]]:
    """Lines on top of each other are one edge, unless their ``names`` or directions must differ."""
    lines, rows = usable_lines(table)
    if settings.from_node_field or settings.to_node_field:
        graph = _by_node_ids(settings, table, lines, rows)
    else:
        joined = join_lines(lines, settings.join_distance, settings.join_crossings, progress)
        graph = EdgeGraph.joined(joined, rows)
    lost = [lines[line][0] for line in np.flatnonzero(~np.isin(rows, graph.rows))]
    if settings.length_field:
        graph = graph.with_lengths(_stated_lengths(graph, table, settings.length_field))
    directions = read_directions(table, settings.direction_field, progress)[graph.rows]
    graph = replace(graph.turned(directions == -1), is_one_way=directions != 0)
    single, hidden = graph.without_duplicates(names[graph.rows], by_direction=by_direction)
    piece = single.pieces[single.tails]
    minor = np.delete(
        least_by_key(piece, -single.lengths), np.bincount(piece, single.lengths).argmax()
    )
    return single, [
        Problems("zero_length", np.reshape(lost, (-1, 2))),
        Problems("duplicate", graph.middles(hidden)),
        Problems("separate_piece", single.middles(minor)),
    ]


def read_linear_network(
    settings: LinearNetworkSettings, table: Table, graph: EdgeGraph, kind: str, progress: Progress
) -> LinearNetworkInput:
    """The graph as a network of this kind, or for ``automatic`` of the kind that it looks like."""
    if kind == "automatic":
        kind = _kind_of(graph, progress)
    if kind != "rivers":
        settings.warn_unused(OF_RIVERS, tr("The network is not taken as a river."), progress.warn)
        return LinearNetworkInput(LinearNetwork(graph), kind, [])
    graph, given = _with_given_outlets(settings, graph)
    weights = _weights(graph, table, settings.weight_field)
    if settings.keep_direction:
        settings.warn_unused(["outlets"], tr("The river flows as it is drawn."), progress.warn)
        _refuse_cycles(graph)
        is_turned = np.zeros(len(graph), dtype=bool)
    else:
        is_turned = rivers.running_upstream(graph, _outlets(graph, given, weights, progress))
    graph = graph.turned(is_turned)
    turned = np.flatnonzero(is_turned)
    one_for_a_line = turned[np.unique(graph.rows[turned], return_index=True)[1]]
    problems = [
        Problems("turned_line", graph.middles(one_for_a_line)),
        Problems("outlet", graph.vertex_xy[np.setdiff1d(graph.heads, graph.tails)]),
    ]
    return LinearNetworkInput(
        LinearNetwork(graph, rivers.Shares.of(graph, weights)), kind, problems
    )


def _kind_of(graph: EdgeGraph, progress: Progress) -> str:
    kind = "rivers" if rivers.looks_like_river(graph) else "roads"
    if graph.degrees.max() <= 2:
        kind = "plain"
    loops, ends = rivers.loops_and_ends(graph)
    progress.info(
        tr(
            "Kind of network: {kind}, as its largest piece has {loops:,} loops and {ends:,} dead "
            "ends. If that is wrong, choose the kind.",
            kind=KINDS[kind],
            loops=loops,
            ends=ends,
        )
    )
    return kind


def _by_node_ids(
    settings: LinearNetworkSettings, table: Table, lines: list[Array], rows: Array
) -> EdgeGraph:
    if not (settings.from_node_field and settings.to_node_field):
        raise NetKrigError(tr("Node ids need both the from-node field and the to-node field."))
    features, firsts = np.unique(rows, return_index=True)
    afters = [*firsts[1:].tolist(), len(lines)]
    whole = [np.vstack(lines[first:after]) for first, after in zip(firsts.tolist(), afters)]
    ids = []
    for field in (settings.from_node_field, settings.to_node_field):
        ids.append(join_keys(table.labels(field))[features])
        if missing := int(is_missing(ids[-1]).sum()):
            text = tr("{count:,} lines have no node id. Fill them in, or use none.", count=missing)
            raise table.refusal(field, text)
    tails, heads = np.unique(np.concatenate(ids).astype(str), return_inverse=True)[1].reshape(2, -1)
    graph = EdgeGraph.drawn(whole, features, tails, heads)
    if not graph.drawn_lengths.any():
        raise NetKrigError(tr("No line has any length. Choose a layer of lines."))
    return graph.redrawn(graph.drawn_backwards())


def _stated_lengths(graph: EdgeGraph, table: Table, field: str) -> Array:
    """A line's length is spread over its edges as they are drawn."""
    drawn = np.bincount(graph.rows, graph.lengths, len(table))[graph.rows]
    factors = table.numbers(field)[graph.rows] / drawn
    is_usable = np.nan_to_num(factors, nan=-1) >= 0
    if not is_usable.all():
        count = len(np.unique(graph.rows[~is_usable]))
        text = tr("{count:,} lines have no usable length and got the drawn one.", count=count)
        table.warn_about(field, text)
    factors[~is_usable] = 1
    usual = float(np.median(factors))
    if not 1 / PLAUSIBLE_LENGTHS < usual < PLAUSIBLE_LENGTHS:
        text = tr(
            "The lengths are {factor:.3g} times the drawn ones. Check that they are metres.",
            factor=usual,
        )
        table.warn_about(field, text)
    return graph.lengths * factors


def _weights(graph: EdgeGraph, table: Table, field: str) -> Array:
    if not field:
        return np.full(len(graph), np.nan)
    weights = table.numbers(field)[graph.rows]
    is_usable = np.nan_to_num(weights, nan=-1) >= 0
    if not is_usable.all():
        text = tr(
            "{count:,} lines have an empty or negative weight. At their confluences the length of "
            "stream above decides.",
            count=len(np.unique(graph.rows[~is_usable])),
        )
        table.warn_about(field, text)
    return np.where(is_usable, weights, np.nan)


def _outlets(graph: EdgeGraph, given: Array, weights: Array, progress: Progress) -> Array:
    """In each piece the given ones; else those of a sound drawing, the heaviest, the likeliest."""

    def or_else(found: Array, others: Array) -> Array:
        return np.append(found, others[~np.isin(graph.pieces[others], graph.pieces[found])])

    found = or_else(given, mouths.shared_mouths(graph, weights))
    but_deltas = len(found)
    found = or_else(found, mouths.delta_mouths(graph))
    if len(found) > but_deltas:
        progress.warn(
            tr(
                "As drawn, the river divides towards {count:,} mouths, which were all taken as "
                "outlets. Check them in the problems layer; if one is wrong, give outlets.",
                count=len(found) - but_deltas,
            )
        )
    found = or_else(found, outlets.largest_ends(graph, weights))
    sure = len(found)
    found = or_else(found, outlets.likeliest_outlets(graph))
    is_doubtful = np.isin(graph.pieces[graph.tails], graph.pieces[found[sure:]])
    if (rivers.running_upstream(graph, found) & is_doubtful).any():
        progress.warn(
            tr(
                "The river is not drawn downstream, so its outlets were told from its shape. Check "
                "them in the problems layer; if one is wrong, give outlets or a weight field."
            )
        )
    return found


def _with_given_outlets(
    settings: LinearNetworkSettings, graph: EdgeGraph
) -> tuple[EdgeGraph, Array]:
    """The graph with a vertex for each outlet, and those vertices."""
    if settings.outlets is None or settings.keep_direction:
        return graph, np.zeros(0, dtype=np.intp)
    xy = usable_points(settings.outlets)[1]
    snapped = Snapper(graph, np.full(len(graph), UNNAMED)).snap(
        xy, Hints.none(len(xy)), settings.reach
    )
    if far := int(np.isnan(snapped.along).sum()):
        raise NetKrigError(
            tr(
                "{count:,} outlets lie more than {snap:g} m from every line. Move them, or raise "
                "the snap distance.",
                count=far,
                snap=settings.reach,
            )
        )
    return mouths.with_mouths(graph, snapped)


def _refuse_cycles(graph: EdgeGraph) -> None:
    if count := int(rivers.in_cycles(graph).sum()):
        raise NetKrigError(
            tr(
                "As drawn, the water runs in a circle on {count:,} lines. Correct their direction, "
                "or let the lines be turned.",
                count=count,
            )
        )
