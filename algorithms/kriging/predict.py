"""Applying a saved model of any kind."""

from __future__ import annotations

from typing import Any

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ..shared.base import Algorithm
from ..shared.computing import declare_computing
from ..shared.form import TABLES, Form
from ..shared.job import Job
from ..shared.model_file import declare_model, read_model
from ..shared.observations import declare_covariate_rasters
from ..shared.targets import declare_prediction_outputs, declare_summary, declare_targets
from ..spacetime import applying as in_time
from ..trips import applying as of_trips
from ..trips.trip_input import declare_trip_ends
from . import applying

# For each kind of model, the module that applies it.
KINDS = {"kriging": applying, "spacetime": in_time, "trips": of_trips}


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Applies a model file to new features or to a raster, without fitting again. The "
                "file holds its observations and its network, so the layers that it was made from "
                "are not needed."
            ),
            tr(
                "The targets need the model's covariates, as fields of the same names or as "
                "rasters. The outputs are those of the tool that saved the model."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_model(form)
        declare_targets(form, TABLES)
        declare_trip_ends(form, "TARGETS")
        of_trips.declare_trip_targets(form, advanced=True)
        in_time.declare_target_times(form)
        declare_covariate_rasters(form)
        declare_summary(form)
        declare_computing(form)
        declare_prediction_outputs(form)
        of_trips.declare_trip_outputs(form, create=False)
        form.report()

    def execute(self, job: Job) -> dict[str, Any]:
        saved = read_model(job)
        if saved.kind not in KINDS:
            raise NetKrigError(tr("This kind of model needs a newer NetKrig. Update the plugin."))
        job.write_report(KINDS[saved.kind].apply(job, saved))
        return {}
