"""Leaving out the covariates that say nothing, and counting the empty cells of the others."""

from __future__ import annotations

from collections.abc import Mapping

from ...base.arrays import Array
from ...base.language import tr
from ...base.parsing.labels import is_missing
from ...base.progress import Progress
from ...models.common.trend import constant_warning

# Among fewer complete rows any covariate may look constant, and no model can be fitted anyway.
LEAST_COMPLETE = 3


def informative(
    covariates: Mapping[str, Array], is_observed: Array, progress: Progress
) -> dict[str, Array]:
    """The covariates (n,) that vary among the usable rows. A warning names each of the others.

    ``is_observed`` (n,) marks the rows that have a place and a value.
    """
    if is_observed.sum() < LEAST_COMPLETE:
        return dict(covariates)
    is_filled = {name: is_observed & ~is_missing(column) for name, column in covariates.items()}
    varying = [name for name, column in covariates.items() if _varies(column[is_filled[name]])]
    for name in covariates:
        if name not in varying:
            progress.warn(_why_left_out(name, is_filled[name], is_observed))
        elif empty := int(is_observed.sum() - is_filled[name].sum()):
            progress.warn(
                tr(
                    'The covariate "{name}" is empty at {count:,} observations. They were kept, '
                    "without its effect. If an empty cell means something, such as 0, fill it in.",
                    name=name,
                    count=empty,
                )
            )
    return {name: covariates[name] for name in varying}


def _varies(values: Array) -> bool:
    return bool((values[1:] != values[:-1]).any())


def _why_left_out(name: str, is_filled: Array, is_observed: Array) -> str:
    if not is_filled.any():
        return tr(
            'The covariate "{name}" is empty, or holds a word such as "none" or "NA", at every '
            "observation, so it was left out.",
            name=name,
        )
    if is_filled.sum() < is_observed.sum():
        return tr(
            'The covariate "{name}" is constant wherever it is not empty, so it was left out. If '
            "an empty cell means something, such as 0, fill it in.",
            name=name,
        )
    return constant_warning(name)
