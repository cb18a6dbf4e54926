"""Model files as the parameters ``MODEL`` and ``OUTPUT_MODEL``."""

from __future__ import annotations

from typing import Any

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.storage import SavedModel, load_model, save_model
from ...layers.frame import Frame
from .form import Form
from .job import Job


def _model_files() -> str:
    return tr("NetKrig models (*.nkm)")


def declare_model_output(form: Form, create: bool = False, required: bool = False) -> None:
    help_ = tr("The fitted model with its data, for Predict. It needs none of the input layers.")
    label = tr("Model file")
    form.file_output("OUTPUT_MODEL", label, help_, _model_files(), create, required=required)


def write_model(job: Job, kind: str, model: Any, field: str) -> None:
    if job.wants("OUTPUT_MODEL"):
        save_model(job.outputs.file("OUTPUT_MODEL"), SavedModel(kind, model, field, job.frame.wkt))


def declare_model(form: Form) -> None:
    help_ = tr("A model file that another NetKrig tool saved.")
    form.file("MODEL", tr("Model file"), help_, _model_files(), required=True)


def read_model(job: Job) -> SavedModel:
    """Read ``MODEL``, and make its frame the job's. Call it before any layer is read."""
    path = job.file("MODEL")
    if path is None:
        raise NetKrigError(tr("Choose a model file."))
    saved = load_model(path)
    job.frame = Frame.from_wkt(saved.crs, job.context.transformContext())
    return saved
