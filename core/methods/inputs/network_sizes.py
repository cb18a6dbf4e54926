"""The memory that a network, its factorisations and the lines made of it will take."""

from __future__ import annotations

from collections.abc import Iterable

from ...base.language import tr
from ...base.memory import COMPUTING, KEPT, WRITING
from ...covariance.edge_terms import EDGE_TERMS
from ...covariance.on_edges import vertex_dissection
from ...network.edges import EdgeGraph
from ...tables.table import Table
from ...tables.workspace import Workspace
from .sizes import NUMBER_BYTES

# Bytes for each line and each vertex: kept, and more while they are joined and searched.
LINE_BYTES = {KEPT: 450, COMPUTING: 200}
VERTEX_BYTES = {KEPT: 70, COMPUTING: 230}
# For each line of an output, each of its vertices and each value; and more in a temporary layer.
OUTPUT_BYTES = (400, 20, 50)
HELD_OUTPUT_BYTES = (380, 20, 16)
# For each junction, besides its labels, in the sparse factors. So few junctions are not weighed.
FACTOR_BYTES = 2500
FEW_JUNCTIONS = 5000


def claim_lines(table: Table, lines: int, vertices: int) -> None:
    """For the network that is made of the table, besides the table itself."""
    advice = tr(
        'Most is for the {count:,} lines of layer "{layer}". Clip them to the study area, or '
        "simplify them.",
        count=lines,
        layer=table.name,
    )
    for stage in (KEPT, COMPUTING):
        size = lines * LINE_BYTES[stage] + vertices * VERTEX_BYTES[stage]
        table.workspace.memory.claim(stage, ("network", id(table)), size, advice)


def claim_line_output(
    workspace: Workspace, output: str, lines: float, vertices: float, fields: int
) -> None:
    """For the output of this name."""
    rates = [OUTPUT_BYTES]
    if output not in workspace.memory.on_disk:
        rates.append(HELD_OUTPUT_BYTES)
    size = sum(lines * (line + fields * value) + vertices * vertex for line, vertex, value in rates)
    advice = tr(
        "Most is for an output of {count:,.0f} lines. Clip the network, make any pieces longer, or "
        "save to a file, which takes less than a temporary layer.",
        count=lines,
    )
    workspace.memory.claim(WRITING, output, size, advice)


def claim_terms(table: Table, graph: EdgeGraph, keys: Iterable[str]) -> None:
    """For the labels that these terms give every junction of the table's lines."""
    junctions = len(graph.degrees)
    tables = sum(EDGE_TERMS[key].label_tables for key in set(keys) & EDGE_TERMS.keys())
    if junctions <= FEW_JUNCTIONS or not tables:
        return
    width = int(vertex_dissection(graph).columns.max()) + 1
    advice = tr(
        'Most is for the {count:,} junctions of layer "{layer}". Clip the lines to the study area, '
        "or leave out the minor roads.",
        count=junctions,
        layer=table.name,
    )
    memory = table.workspace.memory
    memory.claim(KEPT, "labels", junctions * width * tables * NUMBER_BYTES, advice)
    memory.claim(COMPUTING, ("network", id(table)), junctions * FACTOR_BYTES, advice)
