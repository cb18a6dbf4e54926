"""What the studio knows of a fitted model, and what follows from editing its parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.grid import Bounds, Grid, Tile
from ...core.base.language import tr
from ...core.covariance.links import Links
from ...core.covariance.network import NetworkKernel, node_ranges_are_valid, node_ranges_refusal
from ...core.covariance.sites import Pairs
from ...core.engine.validation import Validation
from ...core.engine.variogram import Variogram
from ...core.models.kriging.diagnostics import fitted_variograms
from ...core.models.kriging.hybrid import through_station_note
from ...core.models.kriging.model import KrigingModel
from ...core.models.kriging.places import Places, describe

# Few enough observations for the curves to follow each keystroke.
SAMPLE = 700


@dataclass(frozen=True)
class ModelState:
    fitted: KrigingModel
    validation: Validation
    values: dict[str, float]

    @property
    def links(self) -> Links | None:
        kernels = self.fitted.problem.covariance.signal.walk()
        return next((each.links for each in kernels if isinstance(each, NetworkKernel)), None)

    def variograms(self) -> list[Variogram]:
        """With the curve of the edited parameters, then that of the fitted ones."""
        edited = replace(self.fitted, values=self.values)
        vars(edited)["solver"] = self.fitted.solver
        return fitted_variograms([edited, self.fitted], self.links, sample=SAMPLE)

    def checks(self) -> list[tuple[bool, str]]:
        """Whether each rule of the network covariance holds, and a sentence that says so."""
        links = self.links
        values = self.values
        if links is None:
            return []
        nodes = False, node_ranges_refusal(values["r_node1"], values["r_node2"])
        if node_ranges_are_valid(values["r_node1"], values["r_node2"]):
            nodes = (
                True,
                f"{tr('The rule r_node1 ≤ (π/2)·r_node2 holds.')} "
                f"{through_station_note(values) or ''}",
            )
        if links.certifies(np.unique(self.fitted.problem.sites["cell"]), values["r_link"]):
            return [nodes, (True, tr("The covariance is certified at this r_link."))]
        return [
            nodes,
            (
                False,
                tr(
                    "The shortest path is not certified at this r_link; a run will use resistance "
                    "distance."
                ),
            ),
        ]

    def correlation(self, xy: Array) -> tuple[Grid, Array]:
        """Of the signal at one place with that at each pixel."""
        model = self.fitted
        grid = Grid.covering(Bounds.of(model.xy).padded(0.03))
        signal = model.problem.covariance.signal
        here, pixels = (
            describe(Places(each), model.maker.access)[0]
            for each in (xy[None], grid.centres(Tile(0, 0, grid.rows, grid.columns)))
        )
        return grid, signal(Pairs.grid(here, pixels), self.values)[0] / signal(
            Pairs.diagonal(here), self.values
        )[0]
