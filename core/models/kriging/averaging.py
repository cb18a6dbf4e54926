"""Which candidates the automatic model averages, and with what weights.

With a few hundred observations the likeliest candidate is often a fluke. So those that are
clearly worse are dropped, and the others weigh nearly alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.progress import Progress
from ...covariance.families import Family
from ...covariance.parameters import starting_at
from ...covariance.term import Structure, Survey
from ...engine.estimation import SMALL, polish, screen
from ...engine.exact import ExactSolver
from ...engine.problem import NotPositiveDefinite
from .hybrid import Trial

# A candidate is dropped if its log likelihood is this far below the best.
PLAUSIBLE = 6.0
# Weights follow the likelihood to the power of one over this.
TEMPERATURE = 4.0
# What the two parameters of anisotropy cost in log likelihood, for small and for large data.
ANISOTROPY_COST = 1.0
ANISOTROPY_COST_OF_MANY = 8.0
# The variance of squared z-scores. It is 2 for normal errors, and often twice that in real data.
USUAL_SCATTER = 4.0
# So many members at most, up to so many observations. Each costs a map of its own.
MOST_MEMBERS = ((SMALL, 8), (1000, 3), (math.inf, 1))
# Fewer observations than this cannot tell a direction from chance.
LEAST_FOR_ANISOTROPY = 40
# An ellipse with a larger ratio of its axes is a circle, which is a candidate already.
ROUND = 0.95


def most_members(count: int) -> int:
    return next(members for limit, members in MOST_MEMBERS if count <= limit)


def is_hopeless(family: Family, trials: Sequence[Trial]) -> bool:
    """Whether the data have refused a rougher family as too smooth. Only many data can tell."""
    if not trials or most_members(len(trials[0].estimate.problem)) > 1:
        return False
    tried = [(each.structure.main.family.smoothness, _merit(each)) for each in trials]
    best_smoothness, best = max(tried, key=lambda each: each[1])
    return any(
        best_smoothness < smoothness < family.smoothness and merit < best - PLAUSIBLE
        for smoothness, merit in tried
    )


def anisotropic_twins(trials: Sequence[Trial], survey: Survey, progress: Progress) -> list[Trial]:
    """The likeliest of these, each with a direction. The first finds it, and the others follow.

    If the first finds none, there are none.
    """
    count = len(survey.sites)
    if count < LEAST_FOR_ANISOTROPY or trials[0].structure.main.is_anisotropic:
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
    for (structure, found), part in progress.parts(ranked):
        turned = replace(structure, main=replace(structure.main, is_anisotropic=True))
        starts = dict(found.values)
        if twins:
            starts.update({name: twins[0].estimate.values[name] for name in ("angle", "ratio")})
            starts["range"] /= starts["ratio"] ** 0.5
        elif count > SMALL:
            # From nearly round, the first step turns towards the best direction from any other.
            starts.update(angle=45.0, ratio=0.8)
        covariance = replace(found.problem.covariance, signal=turned.signal())
        problem = replace(found.problem, covariance=covariance)
        try:
            rough = screen(problem, starting_at(turned.parameters(survey), starts), part)
        except NotPositiveDefinite:
            continue
        if rough.values["ratio"] <= ROUND:
            twins.append(Trial(turned, rough))
        elif not twins:
            break
    return twins


def weighed(trials: Sequence[Trial], first_margin: float) -> list[tuple[float, Trial]]:
    """The plausible ones with weights that add up to one, the heaviest first.

    The first trial is the most forgiving, and is credited with the margin.
    """
    dispersion = dispersion_of(trials[0])
    merits = np.array([_merit(trial, dispersion) for trial in trials])
    merits += first_margin * np.array(
        [t.structure.main.family == trials[0].structure.main.family for t in trials]
    )
    order = np.argsort(-merits, kind="stable")[: most_members(len(trials[0].estimate.problem))]
    behind = merits.max() - merits[order]
    kept = order[behind < PLAUSIBLE]
    weights = np.exp(-behind[behind < PLAUSIBLE] / TEMPERATURE)
    return [(float(weight), trials[row]) for weight, row in zip(weights / weights.sum(), kept)]


def beside(
    lead: Trial, rival: Trial, survey: Survey, neighbours: int | None, progress: Progress
) -> Trial | None:
    """The lead with the rival's main field: its further terms and its network, fitted anew."""
    structure = replace(lead.structure, main=rival.structure.main)
    rough = rival.estimate
    if structure != rival.structure:
        of_lead = {each.name for each in lead.structure.main.parameters(survey)}
        own = Structure(structure.main).parameters(survey)
        parameters = [*own, *(p for p in lead.estimate.parameters if p.name not in of_lead)]
        starts = {**lead.estimate.values, **rough.values}
        problem = lead.estimate.problem
        problem = replace(
            problem, covariance=replace(problem.covariance, signal=structure.signal())
        )
        try:
            rough = screen(problem, starting_at(parameters, starts), progress)
        except NotPositiveDefinite:
            return None
    # Up to that size the screening is exact, and a member needs no more digits than it gives.
    if len(rough.problem) > SMALL:
        rough = polish(rough, neighbours, progress)
    return Trial(structure, rough)


def dispersion_of(trial: Trial) -> float:
    """How many times more the log likelihood varies by chance than with usual errors.

    With a few wild values, a clear lead may rest on those alone. Among many they drown.
    """
    if most_members(len(trial.estimate.problem)) == 1:
        return 1.0
    errors, variances = ExactSolver(trial.estimate.problem, trial.estimate.values).leave_out()
    squares = errors**2 / variances
    return max(1.0, float(np.nanvar(squares) / np.nanmean(squares) ** 2) / USUAL_SCATTER)


def _merit(trial: Trial, dispersion: float = 1.0) -> float:
    is_small = len(trial.estimate.problem) <= MOST_MEMBERS[1][0]
    cost = ANISOTROPY_COST if is_small else ANISOTROPY_COST_OF_MANY
    return trial.estimate.log_likelihood / dispersion - cost * trial.structure.main.is_anisotropic
