"""Kulldorff's scan with circles, ellipses and cylinders."""

from __future__ import annotations

import numpy as np

from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..scan.cylinders import CylinderSearch
from ..scan.records import PERMUTATION
from ..scan.windows import Nested, Windows, circles
from ..tables.workspace import Workspace
from .inputs.scans import ANALYSES, ScanInput, analysis_choice
from .method import Method
from .outputs.clusters import FIGURES, Scanned, ScanSettings


class Settings(ScanSettings):
    """Of ``scan``."""

    analysis: str = analysis_choice({**ANALYSES, "time": Phrase("Time")})
    shape: str = Choice(
        Phrase("Window shape"),
        Phrase("Ellipses fit long clusters better, and take some 40 times as long."),
        {"circles": Phrase("Circles"), "ellipses": Phrase("Ellipses")},
    )
    penalty: float = Number(
        Phrase("Penalty on long ellipses"),
        Phrase("Favours round ellipses: 0 is no penalty, 0.5 a medium and 1 a strong one."),
        0.5,
        minimum=0,
        maximum=5,
        advanced=True,
        needs=["shape=ellipses"],
    )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Scanned:
    """Try every window over every interval, in the data and in each replicate."""
    stages = progress.stages(read=1, windows=3, test=20)
    inputs = ScanInput.read(settings, workspace, stages["read"])
    study = inputs.study(stages["read"])
    limits = inputs.limits
    xy = inputs.locations.xy
    groups: list[Windows]
    if settings.analysis == "time":
        if inputs.model == PERMUTATION:
            raise NetKrigError(tr("A scan in time alone needs a population or controls."))
        in_space = "shape", "max_radius", "max_share"
        settings.warn_unused(in_space, tr("The scan is in time alone."), progress.warn)
        # One window, which holds every location.
        groups = [Nested(np.arange(len(xy)), np.array([len(xy) - 1]))]
        title = tr("time alone")
    else:
        penalty = settings.penalty if settings.shape == "ellipses" else None
        sizes = study.expected.sum(axis=1)
        groups = circles(
            xy, sizes, limits.largest(study), limits.radius, penalty, stages["windows"]
        )
        title = tr("circles") if penalty is None else tr("ellipses")
    found = settings.test(CylinderSearch(study, groups, limits), workspace.executor, stages["test"])
    return Scanned.of(inputs, found, title, progress)


METHOD = Method(Settings, run, FIGURES)
