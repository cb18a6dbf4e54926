"""A structure on trial, and the one rule by which a term joins it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...base.progress import Progress
from ...covariance.parameters import Parameter, starting_at
from ...covariance.term import Structure, Survey, Term
from ...engine.estimation import Estimate, polish, screen
from ..common import tuning


class Trial(NamedTuple):
    """A structure with the estimate of its parameters."""

    structure: Structure
    estimate: Estimate

    def varied(
        self, structure: Structure, parameters: Sequence[Parameter], progress: Progress
    ) -> Trial:
        """Another structure for the same observations, roughly fitted."""
        problem = self.estimate.problem
        covariance = replace(problem.covariance, signal=structure.signal())
        problem = replace(problem, covariance=covariance, sites=covariance.located(problem.sites))
        return Trial(structure, screen(problem, parameters, progress))


class Finish(NamedTuple):
    """The last step of a fit."""

    neighbours: int | None
    is_rough: bool

    def of(self, trial: Trial, progress: Progress) -> Trial:
        """On the full likelihood, unless the screened estimate will do."""
        if self.is_rough:
            return trial
        is_loose = any(term.has_many_parameters for term in trial.structure.terms)
        found = polish(trial.estimate, self.neighbours, progress, is_loose=is_loose)
        return Trial(trial.structure, found)


def with_terms(trial: Trial, terms: Sequence[Term], survey: Survey, progress: Progress) -> Trial:
    """Forward selection: each joins if it raises the log likelihood by a margin."""
    for term, part in progress.parts(terms):
        structure = trial.structure.adding(term)
        parameters = starting_at(structure.parameters(survey), trial.estimate.values)
        wider = trial.varied(structure, parameters, part)
        if wider.estimate.log_likelihood > trial.estimate.log_likelihood + tuning.TERM_MARGIN:
            trial = wider
    return trial
