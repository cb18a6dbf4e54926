"""Cross-validating several methods on the same folds."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.engine.validation import Difference, random_folds
from ...core.models.kriging.comparison import Candidate, ranked, spatial_blocks, spatial_candidates
from ...core.models.local.candidates import local_candidates
from ...reports.comparison import comparison_report
from ..shared.base import Algorithm
from ..shared.computing import declare_computing
from ..shared.form import TABLES, Form
from ..shared.job import Job
from ..shared.model_file import declare_model_output, write_model
from ..shared.observations import Observations
from ..shared.spatial_input import SpatialInput, declare_spatial_fit, network_settings

ONE_OUT, RANDOM, BLOCKS, GROUPS = range(4)


def _schemes() -> list[str]:
    return [tr("Leave one out"), tr("Random folds"), tr("Spatial blocks"), tr("By group")]


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Tries least squares, inverse distance, Euclidean kriging and, with a network, "
                "hybrid kriging on the same left-out observations. It ranks them, says whether the "
                "differences are more than chance, and saves the best for Predict."
            ),
            tr(
                "Leave one out tells how well gaps between observations are filled. Spatial blocks "
                "tell how well a whole unobserved district is predicted. Leave out by group when "
                "observations come in clusters, such as sales in one building."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_spatial_fit(form)
        help_ = tr("Adds GWR, GWR-kriging and varying-coefficient kriging. They take longer.")
        form.flag("LOCAL_MODELS", tr("Also try local models"), help_)
        help_ = tr("Which observations are left out together.")
        form.choice("VALIDATION", tr("Validation"), help_, _schemes())
        help_ = tr("Observations with the same value are left out together.")
        form.field("GROUP_FIELD", tr("Group field, for validation by group"), help_, "INPUT")
        help_ = tr("For random folds and spatial blocks.")
        form.number(
            "FOLDS", tr("Folds"), help_, 5, minimum=2, maximum=100, whole=True, advanced=True
        )
        help_ = tr("The side of a square. Empty: about five squares for each fold.")
        form.number("BLOCK_SIZE", tr("Block size (m)"), help_, minimum=0, advanced=True)
        form.seed()
        declare_computing(form)
        form.vector_output(
            "OUTPUT",
            tr("Model comparison"),
            tr(
                "A row for each model, best first: rmse, mae, bias, crps, coverage, and diff with "
                "diff_se, its RMSE above the best and the standard error of that."
            ),
            TABLES,
            required=True,
        )
        declare_model_output(form, create=True)
        form.report()
        form.result("BEST", tr("The best model"), str)
        form.result("RMSE", tr("RMSE of the best model"))

    def execute(self, job: Job) -> dict[str, Any]:
        given = SpatialInput.read(job)
        observations = given.observations
        training = given.training
        if training.sites["design"].shape[1] == 0:
            raise NetKrigError(
                tr("Models are compared with an estimated mean. Empty the known mean.")
            )
        scheme, folds, clusters = _folds(job, observations)
        fit = given.fit(None, job.progress.part(0.05, 0.4))
        candidates = spatial_candidates(
            training, fit, folds, job.progress.part(0.4, 0.5), job.executor
        )
        if job.flag("LOCAL_MODELS"):
            network = network_settings(job, given.network, None)
            last = job.progress.part(0.5, 0.95)
            candidates += local_candidates(
                training, fit.euclidean.model, given.covariance, network, folds, last, job.executor
            )
        ranking = ranked(candidates, clusters)
        best = ranking[0][0]
        job.outputs.table("OUTPUT", _columns(ranking), title=tr("Model comparison"))
        write_model(job, "kriging", best.model, observations.field)
        if job.wants("REPORT"):
            scale = training.transform.scale_name(observations.field)
            job.write_report(comparison_report(ranking, scale, _schemes()[scheme]))
        return {"BEST": best.key, "RMSE": best.validation.rmse}


def _folds(job: Job, observations: Observations) -> tuple[int, Array | None, Array | None]:
    """The scheme, what is left out together, and the clusters whose errors depend on each other."""
    scheme = job.choice("VALIDATION")
    field = job.text("GROUP_FIELD")
    count = job.integer("FOLDS")
    seed = job.integer("SEED")
    xy = observations.places.xy
    if field and scheme != GROUPS:
        job.warn(tr("The group field had no effect, because the validation is not by group."))
    if scheme == ONE_OUT:
        return scheme, None, None
    if scheme == RANDOM:
        return scheme, random_folds(np.arange(len(xy)), count, seed), None
    if scheme == BLOCKS:
        clusters = spatial_blocks(xy, count, job.positive_number("BLOCK_SIZE"))
    elif field:
        labels = observations.source.labels(field)[observations.rows]
        clusters = np.unique([label or "" for label in labels], return_inverse=True)[1]
    else:
        raise NetKrigError(tr("Validation by group needs a group field. Choose one."))
    if not clusters.any():
        raise NetKrigError(
            tr("All observations fall in one block or group. Use smaller blocks or another field.")
        )
    return scheme, random_folds(clusters, count, seed) if scheme == BLOCKS else clusters, clusters


def _columns(ranking: list[tuple[Candidate, Difference]]) -> dict[str, list[Any]]:
    scores = ("rmse", "mae", "bias", "crps", "coverage", "count")
    return {
        "rank": list(range(1, len(ranking) + 1)),
        "model": [each.key for each, _ in ranking],
        "title": [each.title for each, _ in ranking],
        **{name: [getattr(each.validation, name) for each, _ in ranking] for name in scores},
        "diff": [gap.value for _, gap in ranking],
        "diff_se": [gap.standard_error for _, gap in ranking],
    }
