"""Kriging with coefficients that vary over the map, in space or in space and time."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..models.common.coefficients import LocalCoefficients
from ..tables.options import Columns
from ..tables.workspace import Workspace
from . import krige, spacetimekrige
from .inputs.covariances import FieldSettings
from .inputs.panels import read_with_any_times
from .inputs.saved import model_output
from .method import Method, Result
from .outputs.coefficients import (
    CoefficientSettings,
    claim_coefficients,
    coefficient_outputs,
    coefficients_at,
)
from .plans.in_plane import InPlane


class Settings(spacetimekrige.Settings, krige.MapSettings, CoefficientSettings):
    """Of ``varyingkrige``."""

    family: str = FieldSettings.options()["family"]
    # Its coefficients vary instead.
    curved = "never"
    output_filled = False
    constant: tuple[str, ...] = Columns(
        Phrase("Covariates that do not vary"),
        Phrase("These keep one coefficient everywhere. Those from the network always vary."),
        "input",
        advanced=True,
    )
    output_model: bool = model_output(usual=False)

    def free_parameters(self) -> int:
        """Each effect that varies has a sill and a range."""
        return super().free_parameters() + 2 * len(set(self.covariates) - set(self.constant))


@dataclass(frozen=True)
class Varying(Result):
    """The result of kriging, and its coefficients."""

    kriged: krige.Kriged | spacetimekrige.Interpolated
    coefficients: LocalCoefficients | None
    """At the observations; computed only for an output that shows them."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Varying:
    """Krige with a field for each coefficient, and read those fields off the model."""
    stages = progress.stages(read=1, krige=17, coefficients=1, map=1)
    observations = read_with_any_times(settings)
    inputs = InPlane.of(settings, observations, stages["read"])
    _check_constant(settings, list(observations.places.covariates), progress)
    inputs = replace(inputs, constant=settings.constant)
    claim_coefficients(settings, settings.input, len(observations.rows), len(inputs.added))
    kriged: krige.Kriged | spacetimekrige.Interpolated
    if observations.clock is None:
        kriged = krige.krige(settings, inputs, workspace, stages["krige"])
    else:
        reason = tr("With times, the validation leaves out observations, sites or periods.")
        settings.warn_unused(["folds"], reason, progress.warn)
        kriged = spacetimekrige.interpolate(
            settings, inputs, observations.clock, workspace, stages["krige"], exact=settings.exact
        )
        kriged.outputs.update(
            krige.network_outputs(settings, inputs, kriged.targets, progress.still())
        )
    outputs = dict(kriged.outputs)
    coefficients = None
    if settings.report or settings.output_coefficients or settings.output_coefficient_map:
        model = kriged.predicting.model
        coefficients = coefficients_at(model, observations.places, stages["coefficients"])
        outputs |= coefficient_outputs(
            settings, model, coefficients, observations, None, kriged.targets, stages["map"]
        )
    return Varying(kriged.figures, outputs, kriged, coefficients)


def _check_constant(settings: Settings, covariates: list[str], progress: Progress) -> None:
    for name in settings.constant:
        if name not in covariates:
            progress.warn(
                tr('"{name}" is no covariate, so holding it constant had no effect.', name=name)
            )


METHOD = Method(Settings, run, krige.FIGURES, gives_fitted=True)
