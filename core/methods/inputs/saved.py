"""Model files, in and out."""

from __future__ import annotations

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.progress import Progress
from ...base.settings import Settings
from ...base.storage import SavedModel
from ...models.common.model import Model
from ...tables.options import FileOutput, ModelFile
from ...tables.workspace import Workspace
from .placing import read_targets_on
from .site_matching import remembered_by
from .targets import Observed, Targets, TargetSettings, read_targets

MODEL_FILES = Phrase("NetKrig models (*.nkm)")
ON_NETWORK = "network"
"""The kind of a saved model whose sites lie on edges."""


def model_output(*, usual: bool, required: bool = False, label: Phrase | None = None) -> FileOutput:
    help_ = Phrase(
        "The fitted model with its data, for Predict. It needs none of the input layers."
    )
    return FileOutput(
        label or Phrase("Model file"), help_, MODEL_FILES, usual=usual, required=required
    )


class ModelSettings(Settings):
    model: SavedModel = ModelFile(
        Phrase("Model file"),
        Phrase("A model file that another NetKrig tool saved."),
        MODEL_FILES,
        required=True,
    )


def open_model(settings: ModelSettings, workspace: Workspace) -> SavedModel:
    """The model, whose frame becomes the workspace's. Call it before any table is read."""
    workspace.work_in(settings.model.crs, settings.model.input_crs)
    return settings.model


def to_save(model: Model, field: str, workspace: Workspace, kind: str = "") -> SavedModel:
    """Unless its kind is named, a model is of space, or with a clock of space and time."""
    usual = "kriging" if model.clock is None else "spacetime"
    frame = workspace.frame
    input_crs = frame.input_crs.wkt if frame.is_reprojected else ""
    return SavedModel(kind or usual, model, field, frame.crs.wkt, input_crs)


def wants_pieces(saved: SavedModel, settings: Settings) -> bool:
    """Whether the model has a network, and that is asked for as an output."""
    return saved.kind == ON_NETWORK and settings.is_set("output_network")


def read_targets_of(
    saved: SavedModel, settings: TargetSettings, workspace: Workspace, progress: Progress
) -> Targets:
    """There must be some, and the model must be valid at all of them."""
    model = saved.model
    times = None if model.clock is None else model.times
    register = None if settings.targets is None else remembered_by(model)
    observed = Observed(model.xy, model.maker.typical, model.clock, times, model.changing, register)
    if saved.kind == ON_NETWORK:
        targets = read_targets_on(model.placing, settings, observed, workspace)
        if targets.raster is not None and not wants_pieces(saved, settings):
            progress.warn(
                tr(
                    "A raster has values only where a pixel is on the network. For a map of the "
                    'lines, ask for the output "{label}".',
                    label=settings.options()["output_network"].label,
                )
            )
    else:
        reason = tr("The model is not one on roads or rivers.")
        settings.warn_unused(["output_network"], reason, progress.warn)
        ahead = model.is_asymmetric or model.looks_ahead
        targets = read_targets(settings, observed, workspace, ahead=ahead)
    if targets.is_empty and not wants_pieces(saved, settings):
        raise NetKrigError(
            tr("There is nothing to do. Ask for the raster, or give features and their output.")
        )
    for name in targets.covariates.surfaces.keys() - model.maker.typical.keys():
        progress.warn(
            tr('The model has no covariate "{name}", so its raster had no effect.', name=name)
        )
    model.check_targets(targets, progress)
    return targets
