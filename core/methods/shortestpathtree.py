"""The extended shortest-path tree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..network.prepared import PreparedNetwork
from ..network.problems import Problems
from ..network.tree import Tree
from ..tables.options import Column, Layer, LayerOutput
from ..tables.outputs import Features
from ..tables.table import LINES, Table
from ..tables.workspace import Workspace
from .inputs.network_sizes import claim_line_output
from .inputs.networks import RailSettings, attach_points, network_lines, read_network
from .inputs.travel import TravelSettings, read_travel
from .method import Method, Reporting, Result
from .outputs.networks import problem_points, problems_output


class Settings(TravelSettings, RailSettings, Reporting):
    """Of ``shortestpathtree``."""

    network: Table = network_lines(required=True)
    roots: Table = Layer(
        Phrase("Roots"),
        Phrase("Where the paths start. Each is put on its nearest line."),
        "geometries",
        required=True,
    )
    root_id: str = Column(
        Phrase("Root id field"),
        Phrase("Written to the field root. Empty: the row number, from 1."),
        "roots",
    )
    output: bool = LayerOutput(
        Phrase("Shortest-path tree"),
        Phrase("Branches with id, root, parent, cost_from and cost_to."),
        "lines",
        required=True,
    )
    output_problems: bool = problems_output()


@dataclass(frozen=True)
class Grown(Result):
    """The tree of branches."""

    title: str
    """Of the costs, with their unit."""
    reached: float
    """The share of the length of the lines."""
    network: PreparedNetwork
    problems: list[Problems]
    """Beyond those of the network itself."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Grown:
    """Reach every place on the lines from its nearest root."""
    stages = progress.stages(read=3, attach=2, grow=5)
    lines = read_network(settings.network, settings, stages["read"])
    joined = lines.prepared.network
    # Each loop is cut where two branches meet.
    loops = max(len(joined.tails) - len(joined.xy), 0)
    claim_line_output(workspace, "output", joined.runs + loops, len(joined.xy), fields=5)
    travel = read_travel(settings, lines, progress)
    roots = settings.roots
    xy = roots.points()
    ids = roots.ids(settings.root_id)
    roots.usable(xy)
    network, nodes, _, far = attach_points(
        joined, xy, roots.name, settings.snap_distance, stages["attach"]
    )
    tree = Tree.grown(network, travel.rates.matrix(network), nodes)
    stages["grow"].update(0.5)
    branches = tree.branches()
    parents = np.array([branch.parent + 1 for branch in branches], dtype=int)
    columns = {
        "id": np.arange(len(branches)) + 1,
        "root": ids[[branch.root for branch in branches]],
        "parent": np.ma.masked_equal(parents, 0),
        "cost_from": np.array([branch.cost_from for branch in branches]),
        "cost_to": np.array([branch.cost_to for branch in branches]),
    }
    problems = [travel.problems, far]
    outputs = {
        "output": Features(columns, LINES, [branch.xy for branch in branches]),
        "output_problems": problem_points([*lines.prepared.problems, *problems]),
    }
    title = tr("Cost from the nearest root ({unit})", unit=travel.unit)
    reached = tree.network.lengths.sum() / network.without_duplicates().lengths.sum()
    return Grown({}, outputs, title, reached, lines.prepared, problems)


METHOD = Method(Settings, run)
