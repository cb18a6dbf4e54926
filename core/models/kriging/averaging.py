"""Which candidates the automatic model averages, and with what weights.

With a few hundred observations the likeliest candidate is often a fluke. So those that are
not clearly worse are averaged.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.progress import Progress
from ...covariance.families import Family
from ...covariance.parameters import starting_at
from ...covariance.term import Structure, Survey
from ...engine.estimation import SCREENING_TERMS, SMALL
from ...engine.exact import ExactSolver
from ...engine.problem import NotPositiveDefinite
from ..common import tuning
from .selection import Finish, Trial


def most_members(count: int) -> int:
    """Each costs a map of its own, and more observations leave less doubt of the family."""
    return int(np.clip(tuning.ROWS_OF_ALL_MEMBERS // count, 1, tuning.MOST_MEMBERS))


def is_hopeless(family: Family, trials: Sequence[Trial]) -> bool:
    """Whether the data have refused a rougher family as too smooth. Only many data can tell."""
    if not trials or most_members(len(trials[0].estimate.problem)) > 1:
        return False
    tried = [(each.structure.main.family.smoothness, _merit(each)) for each in trials]
    best_smoothness, best = max(tried, key=lambda each: each[1])
    return any(
        best_smoothness < smoothness < family.smoothness and merit < best - tuning.PLAUSIBLE
        for smoothness, merit in tried
    )


def anisotropic_twins(trials: Sequence[Trial], survey: Survey, progress: Progress) -> list[Trial]:
    """The likeliest of these, each with a direction. The first finds it, and the others follow.

    If the first finds none, there are none.
    """
    count = len(survey.sites)
    if count < tuning.LEAST_FOR_ANISOTROPY or trials[0].structure.main.is_anisotropic:
        return []
    ranked = sorted(trials, key=_merit, reverse=True)[: most_members(count)]
    # A likelihood that varies more by chance is a weaker witness, so the priors count for more.
    dispersion = dispersion_of(trials[0])
    survey = replace(
        survey,
        log_priors={
            name: dispersion * prior_slope for name, prior_slope in survey.log_priors.items()
        },
    )
    twins: list[Trial] = []
    for trial, part in progress.parts(ranked):
        structure, found = trial
        turned = replace(structure, main=replace(structure.main, is_anisotropic=True))
        starts = dict(found.values)
        if twins:
            starts.update({name: twins[0].estimate.values[name] for name in ("angle", "ratio")})
            starts["range"] /= starts["ratio"] ** 0.5
        elif count > SMALL:
            # From nearly round, the first step turns towards the best direction from any other.
            starts.update(angle=45.0, ratio=0.8)
        try:
            twin = trial.varied(turned, starting_at(turned.parameters(survey), starts), part)
        except NotPositiveDefinite:
            continue
        if twin.estimate.values["ratio"] <= tuning.ROUND:
            twins.append(twin)
        elif not twins:
            break
    return twins


def weighed(trials: Sequence[Trial]) -> list[tuple[float, Trial]]:
    """The plausible ones with weights that add up to one, the heaviest first.

    Each weighs as exp(−Δ/T), where Δ is its merit below the best, and T the temperature.
    """
    dispersion = dispersion_of(trials[0])
    merits = np.array([_merit(trial, dispersion) for trial in trials])
    order = np.argsort(-merits, kind="stable")[: most_members(len(trials[0].estimate.problem))]
    behind = merits.max() - merits[order]
    is_kept = behind < tuning.PLAUSIBLE
    weights = np.exp(-behind[is_kept] / tuning.TEMPERATURE)
    weights /= weights.sum()
    return [(float(weight), trials[row]) for weight, row in zip(weights, order[is_kept])]


def beside(
    lead: Trial, rival: Trial, survey: Survey, finish: Finish, progress: Progress
) -> Trial | None:
    """The lead with the rival's main field: its further terms and its network, fitted anew."""
    structure = replace(lead.structure, main=rival.structure.main)
    if structure != rival.structure:
        of_lead = {each.name for each in lead.structure.main.parameters(survey)}
        own = Structure(structure.main).parameters(survey)
        parameters = [*own, *(p for p in lead.estimate.parameters if p.name not in of_lead)]
        starts = {**lead.estimate.values, **rival.estimate.values}
        try:
            rival = lead.varied(structure, starting_at(parameters, starts), progress)
        except NotPositiveDefinite:
            return None
    # Up to that size the screening is exact, and a member needs no more digits than it gives.
    return finish.of(rival, progress) if len(rival.estimate.problem) > SMALL else rival


def dispersion_of(trial: Trial) -> float:
    """How many times more the log likelihood varies by chance than with usual errors.

    That is var(z²)/mean(z²)² of the left-out z-scores, over its usual size.
    With a few wild values, a clear lead may rest on those alone. Among many they drown.
    """
    if most_members(len(trial.estimate.problem)) == 1:
        return 1.0
    errors, variances = ExactSolver(trial.estimate.problem, trial.estimate.values).leave_out()
    squares = errors**2 / variances
    return max(1.0, float(np.nanvar(squares) / np.nanmean(squares) ** 2) / tuning.USUAL_SCATTER)


def _merit(trial: Trial, dispersion: float = 1.0) -> float:
    """The quasi log likelihood, less the cost of any direction."""
    cost = tuning.ANISOTROPY_COST_OF_A_ROW * min(len(trial.estimate.problem), SCREENING_TERMS)
    return trial.estimate.log_likelihood / dispersion - cost * trial.structure.main.is_anisotropic
