"""Adding observations to a saved space-time model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..base.storage import SavedModel
from ..engine.validation import Validation
from ..models.common.clock import Clock
from ..models.common.model import cannot_extend
from ..tables.options import Column, Layer
from ..tables.table import Table
from ..tables.workspace import Workspace
from .hold_out import scored_on
from .inputs.coordinates import CoordinateSettings
from .inputs.observations import Observations
from .inputs.panels import PanelSettings, read_panel
from .inputs.saved import ModelSettings, model_output, open_model, to_save
from .inputs.site_matching import remembered_by
from .method import Figure, Method, Reporting, Result


class Settings(ModelSettings, CoordinateSettings, PanelSettings, Reporting):
    """Of ``updatemodel``."""

    input: Table = Layer(
        Phrase("New observations"),
        Phrase("Only the new ones, with the model's covariates as fields of the same names."),
        "geometries",
        required=True,
    )
    field: str = Column(Phrase("Value field"), Phrase("Empty: named as in the model."), "input")
    output_model: bool = model_output(usual=True, required=True, label=Phrase("Updated model file"))


@dataclass(frozen=True)
class Updated(Result):
    """The model with its new observations."""

    saved: SavedModel
    foreseen: Validation | None
    """How the model had predicted them; computed only for a report."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Updated:
    """Append the observations, and keep the parameters."""
    stages = progress.stages(read=1, foresee=6, extend=2)
    saved = open_model(settings, workspace)
    model = saved.model
    new = _new_observations(settings, saved, stages["read"])
    with new.table.blame(new.field):
        scores = model.transform.forward(new.values)
    foreseen = None
    if settings.report:
        foreseen = scored_on(new, model, stages["foresee"])
    updated = model.extended(new.places, new.values, stages["extend"])
    saved = to_save(updated, saved.field, workspace)
    return Updated({"added": len(scores)}, {"output_model": saved}, saved, foreseen)


def _new_observations(settings: Settings, saved: SavedModel, progress: Progress) -> Observations:
    model = saved.model
    if model.clock is None:
        raise cannot_extend()
    known = remembered_by(model)
    every = read_panel(settings, model.clock, saved.field, model.maker.typical, known)[0]
    rows = model.admissible(every.places, progress)
    if unseen := len(every.values) - len(rows):
        progress.warn(
            tr(
                "{count:,} observations have a category that the model lacks, and were skipped.",
                count=unseen,
            )
        )
    if not len(rows):
        raise NetKrigError(tr('Layer "{layer}" has no complete row.', layer=every.table.name))
    new = every.take(rows)
    _warn_of_odd_times(np.unique(new.places.extra["time"]), model.times, model.clock, progress)
    return new


def _warn_of_odd_times(times: Array, observed: Array, clock: Clock, progress: Progress) -> None:
    """A mistyped date would become the last one, from which every forecast starts."""
    last = clock.label(observed.max())
    off_schedule = times[clock.are_off_schedule(times, observed)]
    if len(off_schedule):
        progress.warn(
            tr(
                "The model's times fall on one day of the month, as {last} does, but {time} does "
                "not. It became a period of its own. If it means a period of the model, date it "
                "alike and update the earlier model again.",
                last=last,
                time=clock.label(off_schedule[0]),
            )
        )
    gaps = np.diff([observed.max(), *times[times > observed.max()]])
    if (gaps > np.ptp(observed)).any():
        progress.warn(
            tr(
                "The model's times ran from {first} to {last}, and now end at {time}, after a "
                "longer gap than that. Forecasts start from there. Check the new times.",
                first=clock.label(observed.min()),
                last=last,
                time=clock.label(times.max()),
            )
        )


METHOD = Method(Settings, run, {"added": Figure(Phrase("Observations added"))})
