"""Kulldorff's scan with circles, ellipses and cylinders."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.scan.cylinders import CylinderSearch
from ...core.scan.records import PERMUTATION
from ...core.scan.windows import Nested, Windows, circles
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job
from .case_input import declare_cases
from .scanning import TEMPORAL, Scanning, declare_settings


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Finds where and when events concentrate, as SaTScan does. It tries circles of "
                "every size over every interval, and tests the best against the same search in "
                "data placed by chance."
            ),
            tr(
                "Dated events alone find outbreaks: places whose share of the events rose for a "
                "while. With a population, it finds high rates. With controls, it compares the two."
            ),
            tr(
                "A cluster with a p_value of 0.05 or less is unlikely to be chance; rel_risk is "
                "its rate over the rate outside. Its border is approximate. No significant cluster "
                "is a result too."
            ),
        ]

    def declare(self, form: Form) -> None:
        declare_cases(form)
        help_ = tr("Ellipses fit long clusters better, and take some 40 times as long.")
        form.choice("SHAPE", tr("Window shape"), help_, [tr("Circles"), tr("Ellipses")])
        help_ = tr("Favours round ellipses: 0 is no penalty, 0.5 a medium and 1 a strong one.")
        form.number(
            "PENALTY",
            tr("Penalty on long ellipses"),
            help_,
            0.5,
            minimum=0,
            maximum=5,
            advanced=True,
        )
        declare_settings(form, temporal=True)

    def execute(self, job: Job) -> dict[str, Any]:
        scanning = Scanning.read(job)
        study = scanning.study()
        limits = scanning.limits
        xy = scanning.cases.locations.xy
        groups: list[Windows]
        if job.choice("ANALYSIS") == TEMPORAL:
            if scanning.model == PERMUTATION:
                raise NetKrigError(tr("A scan in time alone needs a population or controls."))
            groups = [Nested(np.arange(len(xy)), np.array([len(xy) - 1]))]
            title = tr("time alone")
        else:
            penalty = job.number("PENALTY") if job.choice("SHAPE") else None
            sizes = study.expected.sum(axis=1)
            progress = job.progress.part(0.03, 0.15)
            groups = circles(xy, sizes, limits.largest(study), limits.radius, penalty, progress)
            title = tr("circles") if penalty is None else tr("ellipses")
        return scanning.write(scanning.test(CylinderSearch(study, groups, limits)), title)
