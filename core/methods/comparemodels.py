"""Cross-validating several methods on the same folds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Flag, Number
from ..base.progress import Progress
from ..base.settings import Several
from ..engine.validation import Difference, random_folds
from ..models.common.model import Model
from ..models.kriging.comparison import (
    Candidate,
    beside_baselines,
    ranked,
    spatial_blocks,
    spatial_candidates,
)
from ..models.kriging.fitting import Plan
from ..models.local.candidates import local_candidates
from ..tables.options import Column, LayerOutput
from ..tables.outputs import Features
from ..tables.table import Table
from ..tables.workspace import Workspace
from .hold_out import OWN, HoldOut, Testing
from .inputs.kriging import SpatialSettings
from .inputs.networks import LineSettings
from .inputs.observations import Observations, read_observations
from .inputs.on_network import EdgeSettings, OnNetworkSettings
from .inputs.saved import ON_NETWORK, model_output, to_save
from .method import Computing, Figure, Method, Reporting, Result, Seeded
from .pipeline import Kriging, choose_model
from .plans.in_plane import InPlane
from .plans.on_lines import OnLines
from .sample import Sample

SCHEMES = {
    "leave_one_out": Phrase("Leave one out"),
    "random": Phrase("Random folds"),
    "blocks": Phrase("Spatial blocks"),
    "groups": Phrase("By group"),
}
OF_THE_PLANE = ("curved", "anisotropy", "family_2", "station_trend", "link_metric", "every_cell")
SCORES = ("rmse", "mae", "bias", "crps", "coverage", "count")


class Settings(SpatialSettings, OnNetworkSettings, Testing, Seeded, Computing, Reporting):
    """Of ``comparemodels``. Lines without stations are a network that the values lie on."""

    _put_back = Several(
        lambda: [EdgeSettings.options()[name].put_back() for name in ("kind", "line_covariates")]
    )

    local_models: bool = Flag(
        Phrase("Also try local models"),
        Phrase("Adds GWR, GWR-kriging and varying-coefficient kriging. They take longer."),
    )
    validation: str = Choice(
        Phrase("Validation"), Phrase("Which observations are left out together."), SCHEMES
    )
    group_field: str = Column(
        Phrase("Group field, for validation by group"),
        Phrase("Observations with the same value are left out together."),
        "input",
        needs=["validation=groups"],
    )
    folds: int = Number(
        Phrase("Folds"),
        Phrase("For random folds and spatial blocks."),
        5,
        minimum=2,
        maximum=100,
        whole=True,
        advanced=True,
        needs=["validation=random", "validation=blocks"],
    )
    block_size: float | None = Number(
        Phrase("Block size (m)"),
        Phrase("The side of a square. Empty: about five squares for each fold."),
        positive=True,
        advanced=True,
        needs=["validation=blocks"],
    )
    output: bool = LayerOutput(
        Phrase("Model comparison"),
        Phrase(
            "A row for each model, best first: rmse, mae, bias, crps, coverage, and diff with "
            "diff_se, its RMSE above the best and the standard error of that."
        ),
        "tables",
        required=True,
    )
    output_model: bool = model_output(usual=True)


@dataclass(frozen=True)
class Compared(Result):
    """The candidates, best first, each with its distance from the best."""

    ranking: list[tuple[Candidate, Difference]]
    scale: str
    scheme: str
    """The title of the validation."""
    hold_out: HoldOut | None
    """With each candidate under its key."""


class _Split(NamedTuple):
    folds: Array | None = None
    """What is left out together; ``None`` for each observation alone."""
    clusters: Array | None = None
    """Within each of these, errors depend on each other."""


class _Contest(NamedTuple):
    """Observations, and the candidates that any part of them gives in some folds."""

    sample: Sample
    candidates: Callable[[Sample, Array | None, Progress], list[Candidate]]


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Compared:
    """Fit each candidate once, and score them all on the same left-out observations."""
    if settings.known_mean is not None:
        raise NetKrigError(tr("Models are compared with an estimated mean. Empty the known mean."))
    stages = progress.stages(read=1, compare=12, test=12)
    if settings.network is not None and settings.stations is None:
        sample, candidates = _on_network(settings, settings.network, workspace, stages["read"])
    else:
        sample, candidates = _in_the_plane(settings, workspace, stages["read"])
    folds, clusters = _split(settings, sample.observations)
    ranking = ranked(candidates(sample, folds, stages["compare"]), clusters)
    best = ranking[0][0]

    def refit(known: Sample, rows: Array, part: Progress) -> dict[str, Model]:
        models = {each.key: each.model for each in candidates(known, None, part)}
        if best.key not in models:
            raise NetKrigError(best.title)
        return {OWN: models[best.key], **models}

    kind = ON_NETWORK if best.key == ON_NETWORK else ""
    return Compared(
        {"best": best.key, "rmse": best.validation.rmse},
        {
            "output": Features(_columns(ranking)),
            "output_model": to_save(best.model, settings.field, workspace, kind),
        },
        ranking,
        sample.training.transform.scale_name(settings.field),
        str(SCHEMES[settings.validation]),
        HoldOut.of(settings, sample, refit, stages["test"]),
    )


def _in_the_plane(settings: Settings, workspace: Workspace, progress: Progress) -> _Contest:
    whole = InPlane.of(settings, read_observations(settings), progress)
    if whole.network is not None:
        # The API gives the direction of a directed graph by itself.
        others = {*LineSettings.options(), *settings.fixable_names(), "direction_field"}
        of_edges = [name for name in EdgeSettings.options() if name not in others]
        settings.warn_unused(of_edges, tr("It is for lines without stations."), progress.warn)

    def candidates(sample: Sample, folds: Array | None, part: Progress) -> list[Candidate]:
        stages = part.stages(fit=7, validate=2, local=9 if settings.local_models else 0)
        inputs = replace(whole, sample=sample)
        training = sample.training
        plan = replace(inputs.plan(), calibrates=False).covering(whole.sample.training)
        fit = Kriging.of(sample, plan, stages["fit"]).fit
        found = spatial_candidates(training, fit, folds, stages["validate"], workspace.executor)
        if settings.local_models:
            plain = replace(inputs.plan_of(settings.spatial_rivals()), optional=())
            found += local_candidates(training, plain, folds, stages["local"], workspace.executor)
        return found

    return _Contest(whole.sample, candidates)


def _on_network(
    settings: Settings, lines: Table, workspace: Workspace, progress: Progress
) -> _Contest:
    reason = tr("The values lie on lines without stations.")
    settings.warn_unused(OF_THE_PLANE, reason, progress.warn)
    whole = OnLines.of(settings, lines, progress)
    executor = workspace.executor

    def candidates(sample: Sample, folds: Array | None, part: Progress) -> list[Candidate]:
        stages = part.stages(fit=7, validate=2, local=9 if settings.local_models else 0)
        training = sample.training
        fit = choose_model(sample, replace(whole, sample=sample).plan(), stages["fit"])
        models = {
            ON_NETWORK: (tr("Kriging on the network"), fit.best),
            "euclidean": (tr("Euclidean kriging"), fit.euclidean),
        }
        found = [
            replace(each, model=whole.on_lines(each.model)) if each.key == ON_NETWORK else each
            for each in beside_baselines(training, models, folds, stages["validate"], executor)
        ]
        if settings.local_models:
            plan = Plan([fit.euclidean.structure], neighbours=settings.neighbours)
            found += local_candidates(training, plan, folds, stages["local"], executor)
        return found

    return _Contest(whole.sample, candidates)


def _split(settings: Settings, observations: Observations) -> _Split:
    xy = observations.places.xy
    if settings.validation == "leave_one_out":
        return _Split()
    if settings.validation == "random":
        return _Split(random_folds(np.arange(len(xy)), settings.folds, settings.seed))
    if settings.validation == "blocks":
        clusters = spatial_blocks(xy, settings.folds, settings.block_size)
        folds = random_folds(clusters, settings.folds, settings.seed)
    elif settings.group_field:
        labels = observations.table.labels(settings.group_field)[observations.rows]
        folds = clusters = np.unique([label or "" for label in labels], return_inverse=True)[1]
    else:
        raise NetKrigError(tr("Validation by group needs a group field. Choose one."))
    if not clusters.any():
        raise NetKrigError(
            tr("All observations fall in one block or group. Use smaller blocks or another field.")
        )
    return _Split(folds, clusters)


def _columns(ranking: list[tuple[Candidate, Difference]]) -> dict[str, list[Any]]:
    return {
        "rank": list(range(1, len(ranking) + 1)),
        "model": [each.key for each, _ in ranking],
        "title": [each.title for each, _ in ranking],
        **{name: [getattr(each.validation, name) for each, _ in ranking] for name in SCORES},
        "diff": [gap.value for _, gap in ranking],
        "diff_se": [gap.standard_error for _, gap in ranking],
    }


METHOD = Method(
    Settings,
    run,
    {
        "best": Figure(Phrase("The best model"), str),
        "rmse": Figure(Phrase("RMSE of the best model")),
    },
)
