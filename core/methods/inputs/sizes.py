"""The memory that observations, targets and their output layers will take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...base.arrays import Array
from ...base.language import tr
from ...base.memory import COMPUTING, KEPT, WRITING
from ...base.settings import Settings
from ...models.common.places import Places
from ...models.common.trend import MAX_CATEGORIES
from ...tables.table import MAX_FEATURES, Table

# Bytes for each observation, and for each of its cells in the design: kept, and more during a fit.
OBSERVATION_BYTES = {KEPT: 100, COMPUTING: 300}
DESIGN_BYTES = {KEPT: 24, COMPUTING: 44}
# For each target's place, and for each of its covariates and results.
TARGET_BYTES = 80
NUMBER_BYTES = 8
# A result is held in parts, then whole, and once more with its gaps.
RESULT_BYTES = 3 * NUMBER_BYTES
# The fields pred, std_err, lower and upper; pred_time and pred_end; those of the validation.
SUMMARY_FIELDS = 4
TIME_FIELDS = 2
VALIDATION_FIELDS = 5


def claim_targets(settings: Settings) -> None:
    """For a method that predicts at features, before any layer is read."""
    table: Table | None = getattr(settings, "targets", None)
    if table is None or not settings.is_set("output_targets"):
        return
    table.refuse_above(MAX_FEATURES)
    table.claim_memory()
    rows = table.expected_count
    levels = [getattr(settings, name, ()) for name in ("quantiles", "thresholds")]
    added = SUMMARY_FIELDS + sum(map(len, levels))
    times = getattr(settings, "target_times", None)
    if times is not None and not settings.is_set("target_time_field"):
        rows *= len(set(times.values.tolist()))
        added += TIME_FIELDS
    claim_layer("output_targets", table, rows, added)


class FitSize(NamedTuple):
    """How many observations a fit has, and how many coefficients in its trend."""

    observations: int
    coefficients: int

    @classmethod
    def expected(cls, table: Table, covariates: Sequence[str]) -> FitSize:
        """Before anything is read: every feature counts, and each covariate as a number."""
        table.refuse_above(MAX_FEATURES)
        table.claim_memory()
        return cls(table.expected_count, 1 + len(covariates))

    @classmethod
    def of(cls, places: Places) -> FitSize:
        """If no covariate is collinear."""
        return cls(len(places), 1 + sum(map(_columns_of, places.covariates.values())))


def claim_observations(table: Table, size: FitSize) -> None:
    """For a fit on the table's features, and for their validation if it is asked for."""
    advice = tr(
        "Most is for {count:,} observations with {coefficients:,} coefficients in the trend. Use "
        "fewer observations or covariates, or merge categories.",
        count=size.observations,
        coefficients=size.coefficients,
    )
    for stage in (KEPT, COMPUTING):
        each = OBSERVATION_BYTES[stage] + size.coefficients * DESIGN_BYTES[stage]
        table.workspace.memory.claim(stage, "observations", size.observations * each, advice)
    settings = table.workspace.settings
    if settings is not None and settings.is_set("output_validation"):
        is_timed = getattr(settings, "is_timed", False)
        claim_layer("output_validation", table, size.observations, VALIDATION_FIELDS + is_timed)


def claim_layer(output: str, table: Table, rows: int, added: int) -> None:
    """For the output of this name: so many rows of the table's features, with more fields."""
    memory = table.workspace.memory
    advice = tr(
        'Most is for an output of {rows:,} rows and {fields:,} fields, from layer "{layer}". Run '
        "it in parts, with fewer features, times or fields in each. A file takes less than a "
        "temporary layer.",
        rows=rows,
        fields=len(table.field_names) + added,
        layer=table.name,
    )
    size = table.holder.bytes_to_write(rows, added, is_held=output not in memory.on_disk)
    memory.claim(WRITING, output, size + rows * (TARGET_BYTES + added * RESULT_BYTES), advice)


def _columns_of(covariate: Array) -> int:
    """In the design. Text with too many categories is refused later, by name."""
    if covariate.dtype != object:
        return 1
    categories = len(set(covariate))
    return categories - 1 if categories <= MAX_CATEGORIES else 0
