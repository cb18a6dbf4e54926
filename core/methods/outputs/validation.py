"""The layer of validation residuals."""

from __future__ import annotations

from ...base.arrays import Array
from ...base.language import Phrase
from ...engine.validation import Validation
from ...models.common.observation_model import ObservationModel
from ...tables.options import LayerOutput
from ...tables.outputs import Annotated
from ..inputs.observations import Observations
from ..method import Figure

LEAVE_ONE_OUT_RMSE = Figure(Phrase("Leave-one-out RMSE"))
COVERAGE = Figure(Phrase("Share inside the 95% intervals"))


def validation_output(*, usual: bool = True) -> LayerOutput:
    return LayerOutput(
        Phrase("Validation residuals"),
        Phrase(
            "Each observation with its prediction from all the others: pred, std_err, residual "
            "(observed minus predicted, on the transformed scale), z_score, and suspicious where "
            "the residual is too large to be chance."
        ),
        "geometries",
        usual=usual,
    )


def residuals(
    observations: Observations, validation: Validation, transform: ObservationModel
) -> Annotated:
    """The observations with their predictions from the others."""
    seen = validation.at_the_limits()
    columns: dict[str, Array] = {
        "pred": transform.inverse(validation.predicted),
        "std_err": transform.standard_error(validation.predicted, validation.variances),
        "residual": seen.misses,
        "z_score": seen.z_scores,
        "suspicious": validation.suspicious.astype(int),
    }
    if observations.clock is not None:
        columns["pred_time"] = observations.clock.shown(observations.places.extra["time"])
    return Annotated(observations.table, columns, observations.rows)
