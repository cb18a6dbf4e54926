"""What the studio knows of a fitted model, and what follows from editing its parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...core.base.arrays import Array
from ...core.base.grid import Bounds, Grid, Tile
from ...core.covariance.kernel import Finding
from ...core.covariance.links import Links
from ...core.covariance.sites import Pairs, Sites
from ...core.engine.validation import Validation
from ...core.engine.variogram import Variogram
from ...core.methods.inputs.targets import MARGIN
from ...core.methods.krige import Kriged, Settings
from ...core.models.common.places import Places, describe
from ...core.models.kriging.diagnostics import fitted_variograms
from ...core.models.kriging.model import KrigingModel
from ...core.tables.frame import Frame

# Few enough observations for the curves to follow each keystroke.
SAMPLE = 700


@dataclass(frozen=True)
class ModelState:
    """A fitted model, and its parameters as they are edited."""

    fitted: KrigingModel
    validation: Validation
    values: dict[str, float]
    family: dict[str, Any]
    """The settings that ask for the fitted family."""
    links: Links | None
    frame: Frame

    @classmethod
    def of(cls, result: Kriged) -> ModelState:
        best = result.fit.best
        return cls(
            best.model,
            result.assessment.validation,
            dict(best.model.values),
            best.structure.main.family.settings(),
            None if result.fit.hybrid is None else result.fit.hybrid.links,
            result.predicting.workspace.frame,
        )

    def edited(self, name: str, value: float) -> ModelState:
        return replace(self, values={**self.values, name: value})

    def settings(self) -> dict[str, Any]:
        """Those of ``krige`` that give the model as it is shown."""
        held = Settings.held_names()
        return {**self.family, **{k: value for k, value in self.values.items() if k in held}}

    def variograms(self) -> list[Variogram]:
        """With the curve of the edited parameters, then that of the fitted ones."""
        covariance = self.fitted.problem.covariance
        curves = [(covariance, self.values), (covariance, self.fitted.values)]
        return fitted_variograms(self.fitted, curves, self.links, sample=SAMPLE)

    def findings(self) -> list[Finding]:
        """How the edited parameters fare under the covariance's rules of validity."""
        problem = self.fitted.problem
        return problem.covariance.findings(problem.sites, self.values)

    def correlation(self, xy: Array) -> tuple[Grid, Array]:
        """Of the signal at one place with that at each pixel."""
        grid = Grid.covering(Bounds.of(self.fitted.xy).padded(MARGIN))
        here = self._sites(xy[None])
        pixels = self._sites(grid.centres(Tile(0, 0, grid.rows, grid.columns)))
        signal = self.fitted.problem.covariance.signal
        variance = signal(Pairs.diagonal(here), self.values)[0]
        return grid, signal(Pairs.grid(here, pixels), self.values)[0] / variance

    def _sites(self, xy: Array) -> Sites:
        sites = describe(Places(xy), self.fitted.maker.access)[0]
        return self.fitted.problem.covariance.located(sites)
