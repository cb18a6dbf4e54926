"""Kulldorff's scan with circles, ellipses and cylinders."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Flag, Number
from ..base.progress import Progress
from ..scan.circles import circles
from ..scan.kinds import PERMUTATION
from ..scan.nested import Nested
from ..scan.search import SIGNIFICANCE, Limits, Search
from ..scan.study import Study
from ..tables.workspace import Workspace
from .inputs.parameter_file import ParameterFile, with_parameter_file
from .inputs.satscan_files import WITH_FILES, satscan_kinds
from .inputs.scans import ANALYSES, ScanInput, analysis_choice
from .method import Method
from .outputs.clusters import FIGURES, Scanned, ScanSettings, window_search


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
        needs=["shape=ellipses", "parameter_file"],
    )
    by_centre: bool = Flag(
        Phrase("Rank secondary clusters as SaTScan does"),
        Phrase(
            "Only the best window of each centre competes, and clusters may share locations if "
            "their periods are apart."
        ),
        advanced=True,
    )
    parameter_file: Path | None = ParameterFile(
        Phrase("SaTScan parameter file"),
        Phrase(
            "Runs the analysis of a .prm file, with the data files that it names. Whatever you "
            "change from its default here replaces the file's setting."
        ),
        satscan_kinds("prm"),
        needs=WITH_FILES,
    )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Scanned:
    """Try every window over every interval, in the data and in each replicate."""
    stages = progress.stages(read=1, scan=23)
    saved = None
    if settings.parameter_file is not None:
        settings, saved = with_parameter_file(settings, settings.parameter_file, workspace)
    inputs = ScanInput.read(settings, workspace, stages["read"], saved)
    study = inputs.study(stages["read"])
    limits = inputs.limits
    xy = inputs.locations.xy
    penalty = settings.penalty if settings.shape == "ellipses" else None

    def in_time(study: Study, _: Progress) -> Search:
        everywhere = Nested(np.arange(len(xy)), np.array([len(xy) - 1]))
        return window_search(study, [everywhere], limits)

    def in_space(study: Study, part: Progress, limits: Limits = limits) -> Search:
        sizes = study.expected.sum(axis=1)
        largest = limits.largest(study)
        by_centre = settings.by_centre
        places = xy if inputs.locations.on_sphere is None else inputs.locations.on_sphere
        groups = circles(
            places,
            sizes,
            largest,
            limits.radius,
            penalty,
            part,
            with_repeats=by_centre,
            one_by_one=saved is not None,
        )
        return window_search(study, groups, limits, by_centre=by_centre)

    if settings.analysis == "time":
        if inputs.model == PERMUTATION:
            raise NetKrigError(tr("A scan in time alone needs a population or controls."))
        if settings.secondary in ("gini", "both"):
            raise NetKrigError(tr("Gini's choice needs a scan in space."))
        idle = "shape", "max_radius", "max_share", "by_centre", "overdispersion"
        settings.warn_unused(idle, tr("The scan is in time alone."), progress.warn)
        found = settings.find(study, in_time, None, workspace.executor, stages["scan"])
        return Scanned.of(inputs, found, tr("time alone"), progress)
    reporting = None
    if saved is not None and saved.reported is not None:
        share, radius = map(min, saved.reported, (limits.share, limits.radius))
        reporting = partial(in_space, limits=replace(limits, share=share, radius=radius))
    found = settings.find(study, in_space, xy, workspace.executor, stages["scan"], reporting)
    is_full = len(found.clusters) == settings.max_clusters > 1
    if settings.parameter_file and is_full and found.scores["p_value"][-1] <= SIGNIFICANCE:
        option = settings.options()["max_clusters"].title
        progress.warn(tr("More clusters may be significant. Raise {option}.", option=option))
    return Scanned.of(inputs, found, tr("circles") if penalty is None else tr("ellipses"), progress)


METHOD = Method(Settings, run, FIGURES)
