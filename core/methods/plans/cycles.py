"""The cycles that a plan in time tries."""

from __future__ import annotations

from dataclasses import replace

from ...base.language import tr
from ...covariance.on_edges import EdgeTerm
from ...covariance.terms.cycle_effects import CycleEffects
from ...engine.estimation import MAX_EXACT
from ...models.common.clock import Clock
from ...models.common.training import Training
from ...models.kriging.fitting import Fit, Plan
from ...models.spacetime.finding_cycles import likely_cycles
from ...models.spacetime.model import timing_of
from ...tables.workspace import Workspace
from ..inputs.covariances import FieldSettings
from ..inputs.cycles import CycleSettings

# A third more than usual, since half of them go to the same phase of other cycles.
NEIGHBOURS = 64


def seeks_cycles(settings: FieldSettings) -> bool:
    choice = settings.cycles if isinstance(settings, CycleSettings) else "never"
    return choice == "always" or (choice == "automatic" and settings.is_automatic)


def with_cycles(
    plan: Plan, training: Training, clock: Clock, along: EdgeTerm | None = None
) -> Plan:
    """With each likely cycle on trial. On lines, ``along`` says which places share theirs."""
    timing = timing_of(training, clock)
    terms = [CycleEffects(cycle, timing) for cycle in likely_cycles(training, clock)]
    is_large = bool(terms) and len(training) > MAX_EXACT
    return replace(
        plan,
        optional=[*terms, *plan.optional],
        on_lines={term: replace(term, along=along) for term in terms},
        neighbours=plan.neighbours or (NEIGHBOURS if is_large else None),
    )


def cycles_of(fit: Fit) -> list[CycleEffects]:
    """Those that joined the model."""
    return [term for term in fit.best.structure.terms if isinstance(term, CycleEffects)]


def note_cycles(fit: Fit, workspace: Workspace) -> None:
    if found := cycles_of(fit):
        titles = "; ".join(str(term.label) for term in found)
        workspace.note(tr("The values come round. The model has: {cycles}.", cycles=titles))
