"""The extended shortest-path tree."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.language import tr
from ...core.network.tree import Tree
from ...layers import styles
from ...layers.writing import Geometries
from ...reports.network import distribution_section, network_section
from ...reports.page import Report
from ..shared.base import Algorithm
from ..shared.form import GEOMETRIES, LINES, Form
from ..shared.job import Job
from ..shared.network_input import attach_points, declare_lines, declare_stations, read_lines
from ..shared.network_output import declare_problems, write_problems
from ..shared.travel_input import declare_travel, read_travel


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Gives every place on the lines the cost of reaching it from its nearest root. A "
                "link that can be reached from both ends is cut where the two branches meet, so "
                "the tree covers loops as well."
            ),
            tr(
                "Each branch runs away from its root, from cost_from to cost_to; parent is the id "
                "of the branch before it. Give stations if lines connect only through transfers."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_lines(form, required=True)
        help_ = tr("Where the paths start. Each is put on its nearest line.")
        form.layer("ROOTS", tr("Roots"), help_, [GEOMETRIES], required=True)
        help_ = tr("Written to the field root. Empty: the row number, from 1.")
        form.field("ROOT_ID", tr("Root id field"), help_, "ROOTS")
        declare_travel(form)
        declare_stations(form, required=False)
        help_ = tr("Branches with id, root, parent, cost_from and cost_to.")
        form.vector_output("OUTPUT", tr("Shortest-path tree"), help_, LINES, required=True)
        declare_problems(form)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        given = read_lines(job)
        roots = job.source("ROOTS")
        travel = read_travel(job, given)
        xy = roots.points()
        ids = roots.ids(job.text("ROOT_ID"))
        roots.usable(xy, {})
        network, nodes, _, far = attach_points(job, given.prepared.network, xy, roots.name)
        tree = Tree.grown(network, travel.rates.matrix(network), nodes)
        job.progress.update(0.5)
        branches = tree.branches()
        ends = np.array([branch.cost_to for branch in branches])
        columns = {
            "id": np.arange(len(branches)) + 1,
            "root": ids[[branch.root for branch in branches]],
            "parent": np.ma.masked_equal(np.array([b.parent + 1 for b in branches], dtype=int), 0),
            "cost_from": np.array([branch.cost_from for branch in branches]),
            "cost_to": ends,
        }
        title = tr("Cost from the nearest root ({unit})", unit=travel.unit)
        lines = Geometries.lines([branch.xy for branch in branches])
        job.outputs.table("OUTPUT", columns, lines, title, styles.graduated("cost_to"))
        write_problems(job, [*given.prepared.problems, travel.problems, far])
        if job.wants("REPORT"):
            report = Report(tr("Shortest-path tree"))
            share = tree.network.lengths.sum() / network.without_duplicates().lengths.sum()
            report.verdict(tr("The roots reach {share:.1%} of the lines.", share=share))
            distribution_section(report, title, ends)
            network_section(report, given.prepared, [travel.problems, far])
            job.write_report(report)
        return {}
