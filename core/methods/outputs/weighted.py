"""What GWR and GWR-kriging share: their inputs, their weights and their outputs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Flag, Number
from ...base.progress import Progress
from ...covariance.links import SHORTEST_PATH, Links
from ...engine.validation import Validation
from ...models.common.coefficients import LocalCoefficients
from ...models.common.model import Model
from ...models.common.training import Training
from ...models.local.weights import Bandwidth, Weighting
from ...models.spacetime.model import SpaceTimeModel, changing_covariates
from ...network.stations_graph import StationGraph
from ...tables.workspace import Workspace
from ..hold_out import HoldOut, Testing
from ..inputs.cycles import NEEDS_TIMES
from ..inputs.kriging import observed_by
from ..inputs.networks import RailSettings, attach_points, read_network
from ..inputs.observations import Observations, ObservationSettings
from ..inputs.panels import PanelSettings
from ..inputs.saved import model_output, to_save
from ..inputs.targets import Targets, TimedTargetSettings, read_targets
from ..method import Computing, Figure, Reporting, Result
from ..sample import Sample
from .coefficients import CoefficientSettings, coefficient_outputs
from .predictions import Predicting, SummarySettings
from .validation import LEAVE_ONE_OUT_RMSE, residuals, validation_output

_BANDWIDTH = Phrase("Bandwidth (m, or neighbours)")
_TIME_BANDWIDTH = Phrase("Bandwidth in time")
UNWEIGHTED = "unweighted"
FIGURES = {
    "rmse": LEAVE_ONE_OUT_RMSE,
    "fitted_bandwidth": Figure(_BANDWIDTH),
    "fitted_time_bandwidth": Figure(_TIME_BANDWIDTH),
}


class _KernelSettings(ObservationSettings, PanelSettings):
    kernel: str = Choice(
        Phrase("Kernel"),
        Phrase("The Gaussian is exp(−(d/δ)²), so δ is √2 times the bandwidth of GWR4 and mgwr."),
        {"gaussian": Phrase("Gaussian"), "bisquare": Phrase("Bisquare")},
    )
    adaptive: bool = Flag(
        Phrase("Adaptive bandwidth"),
        Phrase(
            "The bandwidth is then a number of neighbours. Use it where the density varies much."
        ),
    )
    bandwidth: float | None = Number(_BANDWIDTH, Phrase("Empty: searched for."), positive=True)
    time_bandwidth: float | None = Number(
        _TIME_BANDWIDTH,
        Phrase(
            "In years if the times are years or months, else in days or your own numbers. With an "
            "adaptive bandwidth, the metres that one such unit counts as. Empty: searched for."
        ),
        positive=True,
        advanced=True,
        needs=NEEDS_TIMES,
    )


class WeightedSettings(
    _KernelSettings,
    RailSettings,
    TimedTargetSettings,
    CoefficientSettings,
    SummarySettings,
    Testing,
    Computing,
    Reporting,
):
    """What both methods take. Their maps take no short cuts."""

    exact_map = False
    finds_zeros = False
    fits_empties = False
    output_validation: bool = validation_output()
    output_model: bool = model_output(usual=False)


@dataclass(frozen=True)
class WeightedInput:
    """Observations with their weights and their targets."""

    settings: WeightedSettings
    sample: Sample
    weighting: Weighting
    targets: Targets

    @property
    def observations(self) -> Observations:
        return self.sample.observations

    @property
    def training(self) -> Training:
        return self.sample.training

    @classmethod
    def read(
        cls,
        settings: WeightedSettings,
        observations: Observations,
        progress: Progress,
        parameters: int = 0,
    ) -> WeightedInput:
        """``parameters`` is the number of those that a covariance will estimate."""
        workspace = observations.table.workspace
        sample = Sample.of(observations, progress, parameters)
        observations = sample.observations
        if observations.places.sides.any():
            workspace.warn(
                tr(
                    "This tool puts the expected value in place of each limit, which makes its "
                    "intervals too narrow. Varying-coefficient kriging takes limits as they are."
                )
            )
        links = _read_links(settings, observations, progress)
        weighting = Weighting(settings.kernel == "bisquare", settings.adaptive, links)
        targets = read_targets(
            settings, observed_by(sample.training, observations.clock), workspace
        )
        return cls(settings, sample, weighting, targets)

    def predicting(self, model: Model, workspace: Workspace) -> Predicting:
        """With the clock, if the observations have times."""
        clock = self.observations.clock
        if clock is not None:
            model = SpaceTimeModel(model, clock, changing_covariates(self.training))
        return Predicting(model, self.observations.field, self.settings.summary, workspace)

    def outputs(
        self,
        predicting: Predicting,
        coefficients: LocalCoefficients,
        validation: Validation,
        progress: Progress,
    ) -> dict[str, Any]:
        """All layers, and the model."""
        stages = progress.stages(features=2, map=5, coefficients=3)
        model = predicting.model
        observations = self.observations
        return {
            **predicting.outputs(self.targets, stages["features"], stages["map"]),
            **coefficient_outputs(
                self.settings,
                model,
                coefficients,
                observations,
                self.sample.copies,
                self.targets,
                stages["coefficients"],
            ),
            "output_validation": residuals(observations, validation, model.transform),
            "output_model": to_save(model, observations.field, predicting.workspace),
        }

    def in_time(self, bandwidth: Bandwidth) -> float:
        """The bandwidth in time as users give it: δt, or φ if the kernel is adaptive."""
        return bandwidth.pace if self.weighting.is_adaptive else bandwidth.in_time

    def fitted(self, bandwidth: Bandwidth) -> dict[str, float | None]:
        """The figures of the bandwidth."""
        in_time = None if self.observations.clock is None else self.in_time(bandwidth)
        return {"fitted_bandwidth": bandwidth.size, "fitted_time_bandwidth": in_time}


@dataclass(frozen=True)
class Weighted(Result):
    """A geographically weighted model, beside the same with coefficients that do not vary."""

    inputs: WeightedInput
    predicting: Predicting
    coefficients: LocalCoefficients
    validation: Validation
    unweighted: Validation
    hold_out: HoldOut | None
    """With the same coefficients everywhere as ``UNWEIGHTED``."""
    scores: dict[Bandwidth, float]
    """The criterion at each bandwidth that was tried."""


def _read_links(
    settings: RailSettings, observations: Observations, progress: Progress
) -> Links | None:
    """Between stations if there are any; else between the places on the lines by the points."""
    if settings.network is None and settings.stations is not None:
        raise NetKrigError(tr("A network needs both its lines and its stations. Give both."))
    if settings.network is None:
        return None
    lines = read_network(settings.network, settings, progress)
    if lines.prepared.stations is not None:
        return Links(lines.graph, SHORTEST_PATH)
    xy = observations.places.xy
    name = observations.table.name
    attached = attach_points(lines.prepared.network, xy, name, settings.snap_distance, progress)
    nodes = attached.nodes[attached.nodes >= 0]
    return Links(StationGraph.at_junctions(attached.network, nodes), SHORTEST_PATH)
