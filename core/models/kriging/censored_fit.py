"""Fitting a covariance to censored observations.

Where expectation propagation has settled, the gradient of its likelihood is that of the equivalent
measurements (Rasmussen and Williams 2006, eq. 5.27). So the two are found in turns.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...base.progress import SILENT, Progress
from ...covariance.parameters import starting_at
from ...engine.estimation import screen
from ...engine.exact_likelihood import ExactLikelihood
from ...engine.truncation import Truncated
from ...engine.validation import Validation
from ..common.censoring import as_measurements, is_censored, log_densities
from ..common.kriging_model import KrigingModel
from ..common.training import Training
from .fitting import Fit, Plan, fit_covariance

MOST_ROUNDS = 6
# In log likelihood: a round that gains less is the last.
LEAST_GAIN = 0.05


def fit_any(training: Training, plan: Plan, progress: Progress = SILENT) -> Fit:
    """As ``fit_covariance``, for observations with or without limits."""
    if not is_censored(training.sites):
        return fit_covariance(training, plan, progress)
    stages = progress.stages(pilot=1, fit=1)
    problem = pilot_model(training, plan, stages["pilot"].quiet()).problem
    own = {name: problem.sites[name] for name in ("gap", "slack")}
    measured = replace(training, sites=training.sites.adding(**own), observed=problem.observed)
    return fit_covariance(measured, plan, stages["fit"])


def pilot_model(training: Training, plan: Plan, progress: Progress) -> KrigingModel:
    """The plan's first structure, roughly fitted to observations with limits."""
    centres = training.observed - training.residuals()
    variances = np.full(len(training), training.variance)
    sites, observed = as_measurements(training.sites, training.observed, centres, variances)
    plain = replace(
        plan,
        rivals=plan.rivals[:1],
        optional=(),
        network=None,
        second=None,
        averages=False,
        is_rough=True,
    )
    stages = progress.stages(first=1, rounds=3)
    start = replace(training, sites=sites, observed=observed)
    fitted = fit_covariance(start, plain, stages["first"]).best
    model = fitted.model
    parameters = fitted.estimate.parameters
    for _, part in stages["rounds"].parts(range(MOST_ROUNDS)):
        found = screen(model.problem, starting_at(parameters, model.values), part)
        before = model.validate()
        model = replace(model, values=found.values).settled(part.still())
        if not abs(_log_score(model.validate()) - _log_score(before)) > LEAST_GAIN:
            break
    return model


def log_evidence(model: KrigingModel) -> float:
    """The restricted log likelihood of censored observations (their eq. 3.65).

    It is that of the measurements, with each one's left-out density replaced by its side's chance.
    """
    problem = model.problem
    left_out = model.validate()
    rows = np.flatnonzero((problem.sites["side"] != 0) & np.isfinite(left_out.errors))
    own = left_out.take(rows)
    sites = problem.sites.take(rows)
    chances = Truncated.of(sites["side"], own.errors, own.variances).log_chances
    densities = log_densities(own.errors - sites["gap"], own.variances + sites["slack"] ** 2)
    score = ExactLikelihood(problem).score(model.values, (), profile=False, progress=SILENT)
    return float((chances - densities).sum() - score.value)


def _log_score(left_out: Validation) -> float:
    """The sum of the left-out log densities and log chances."""
    chances = Truncated.of(left_out.sides, left_out.errors, left_out.variances).log_chances
    densities = log_densities(left_out.errors, left_out.variances)
    return float(np.nansum(np.where(left_out.sides == 0, densities, chances)))
