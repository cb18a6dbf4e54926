"""The one driver that fits every covariance: in space, in space and time, and over trips.

It screens the rival structures, tries each optional term, and finishes the likeliest on the full
likelihood. Then come any stations or lines, and any second variable.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.families import Family
from ...covariance.parameters import Parameter, starting_at
from ...covariance.sites import Pairs
from ...covariance.term import Structure, Survey, Term
from ...covariance.terms.along_network import AlongNetwork
from ...engine.estimation import Estimate, Screening, estimate, neighbours_for
from ...engine.exact_likelihood import ExactLikelihood
from ...engine.problem import NotPositiveDefinite
from ...engine.validation import Validation
from ...engine.variogram import sample_rows
from ..common import tuning
from ..common.censoring import is_censored
from ..common.kriging_model import KrigingModel, Neighbourhoods
from ..common.training import Training, require_observations
from .averaging import anisotropic_twins, beside, is_hopeless, most_members, weighed
from .cokriging import SecondVariable
from .ensemble import Ensemble
from .hybrid import HybridFit, NetworkPlan, fit_hybrid
from .selection import Finish, Trial, with_terms

SHARE_SAMPLE = 500


@dataclass(frozen=True)
class Plan:
    """What to fit."""

    rivals: Sequence[Structure]
    """They differ in the family of their main field."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """The parameters to hold fixed, by name."""
    neighbours: int | None = None
    """As asked for. ``None`` is exact kriging up to a size, and neighbourhoods beyond it."""
    optional: Sequence[Term] = ()
    """Each joins if it makes the fit clearly likelier."""
    lines: Structure | None = None
    """For values on lines: the terms there. The rivals are then only compared with."""
    on_lines: Mapping[Term, Term] = field(default_factory=dict)
    """For optional terms: what joins those on the lines, if they join a rival."""
    network: NetworkPlan | None = None
    second: SecondVariable | None = None
    averages: bool = False
    """Whether to average the plausible rivals, also with anisotropy, rather than choose one."""
    calibrates: bool = False
    """Whether the model is ours to choose, and so its intervals ours to calibrate."""
    is_rough: bool = False
    """Whether the screened estimate will do, as for a model that is only compared with."""
    log_priors: Mapping[str, float] = field(default_factory=dict)
    """Priors, by the names of their parameters. Without any the fit is plain REML."""

    def covering(self, training: Training) -> Plan:
        """With any certificate also for the cells of these observations."""
        if self.network is None:
            return self
        cells = np.union1d(training.sites["cell"], self.network.target_cells)
        return replace(self, network=replace(self.network, target_cells=cells))

    def adding(self, terms: Sequence[Term]) -> Plan:
        """With these terms in every rival."""
        return replace(self, rivals=[replace(s, others=(*s.others, *terms)) for s in self.rivals])


@dataclass(eq=False)
class Fitted:
    """A model with the structure and the estimate that it came from."""

    structure: Structure
    estimate: Estimate
    model: KrigingModel
    others: Sequence[Fitted] = ()
    weights: tuple[float, ...] = (1.0,)
    """For an average: its lighter members, and the weights of this one and of those."""
    _validation: Validation | None = None

    @property
    def ensemble(self) -> Ensemble:
        """All members together."""
        return Ensemble((self.model, *(each.model for each in self.others)), self.weights)

    def variance_shares(self) -> list[float]:
        """What each term, and lastly the noise, adds to the differences between the observations.

        That is the mean of its semivariance, C(i, i) − C(i, j). Sills would mislead: with a long
        range most of a sill is shared by all, like the mean.
        """
        problem = self.estimate.problem
        values = self.estimate.values
        sites = problem.sites.take(sample_rows(len(problem), SHARE_SAMPLE))
        every = Pairs.grid(sites, sites)
        matrices = (term.kernel()(every, values) for term in self.structure.terms)
        parts = [max(float(each.diagonal().mean() - each.mean()), 0.0) for each in matrices]
        measured = Pairs.diagonal(sites.adding(slack=np.zeros(len(sites))))
        parts.append(float(problem.covariance.noise(measured, values).mean()))
        return list(np.array(parts) / sum(parts))

    def log_likelihood(self) -> float | None:
        """The restricted one, with covariates in their own units; ``None`` if it is not exact."""
        model = self.model
        if model.neighbours is not None or is_censored(model.problem.sites):
            return None
        value = self.estimate.log_likelihood
        if math.isnan(value) or self.estimate.problem is not model.problem:
            likelihood = ExactLikelihood(model.problem)
            value = -likelihood.score(model.values, (), profile=False, progress=SILENT).value
        return value - sum(math.log(term.scale) for term in model.maker.trend.terms)

    def leave_one_out(self, progress: Progress = SILENT, executor: Executor = SERIAL) -> Validation:
        """Computed once. Cokriging leaves out both variables, as a new place has neither."""
        if self._validation is None:
            sites = self.model.problem.sites
            if self.model.maker.has_second_variable:
                both = self.model.validate(sites["row"], progress, executor)
                found = self.model.transform.scored(both.take(sites["variable"] == 0))
            else:
                found = self.ensemble.validate(None, progress, executor)
            self._validation = found
        return self._validation


@dataclass(frozen=True)
class Fit:
    """Each step of a fit. A step that had nothing to add is the one before it."""

    euclidean: Fitted
    alone: Fitted
    """With the network, but without the second variable."""
    best: Fitted
    hybrid: HybridFit | None
    families: dict[Family, float]
    """The screening log likelihood of each rival, without the network."""

    def models(self) -> dict[str, Fitted]:
        """The hybrid and the Euclidean one, by title."""
        hybrid = {} if self.hybrid is None else {tr("Hybrid kriging"): self.alone}
        return {**hybrid, tr("Euclidean kriging"): self.euclidean}


def fit_covariance(training: Training, plan: Plan, progress: Progress = SILENT) -> Fit:
    """Estimate by REML whatever the plan leaves free."""
    neighbours = neighbours_for(len(training), plan.neighbours)
    progress.info(path_title(len(training), neighbours))
    stages = progress.stages(
        screen=3,
        anisotropy=1 if plan.averages else 0,
        optional=2 if plan.optional else 0,
        polish=4,
        network=0 if plan.network is None else 9,
        lines=0 if plan.lines is None else 24,
        members=3 if plan.averages and most_members(len(training)) > 1 else 0,
        second=0 if plan.second is None else 9,
    )
    distinct = training.for_estimation()
    survey = Survey(distinct.sites, training.variance, plan.fixed, plan.log_priors)
    # A model that is only compared with has no parameter fixed, so that the comparison is fair.
    of_rivals = survey if plan.lines is None else replace(survey, fixed={})
    rivals = _screen_rivals(distinct, plan, of_rivals, stages["screen"])
    if plan.averages:
        twins = anisotropic_twins(rivals, survey, stages["anisotropy"])
        members = weighed([*rivals, *twins])
    else:
        members = [(1.0, max(rivals, key=lambda t: _merit(t, rivals[0])))]
    likeliest = members[0][1]
    lead = with_terms(likeliest, plan.optional, survey, stages["optional"])
    finish = Finish(neighbours, plan.is_rough)
    lead = finish.of(lead, stages["polish"])
    averaging = _Averaging(training, members, survey, finish)
    steps = stages["members"].stages(euclidean=1, hybrid=0 if plan.network is None else 2)
    euclidean = alone = averaging.around(lead, steps["euclidean"])
    hybrid = None
    if plan.network is not None:
        # Beside a network the plainest family often wins after all, so it gets a second chance.
        is_settled = likeliest is rivals[0] or len(members) > 1
        bases = [lead] if is_settled or lead.structure != likeliest.structure else [rivals[0], lead]
        hybrid = fit_hybrid(bases, plan.network, survey, finish, stages["network"])
        alone = averaging.around(hybrid.trial, steps["hybrid"])
    if plan.lines is not None and (plan.lines.terms != lead.structure.terms or plan.fixed):
        joined = [plan.on_lines[term] for term in lead.structure.others if term in plan.optional]
        lines = replace(plan.lines, others=(*plan.lines.others, *joined))
        on_lines = _on_lines(lead, lines, survey, finish, stages["lines"])
        alone = averaging.around(on_lines, steps["hybrid"])
    best = alone
    if plan.second is not None:
        best = _cokriged(training, alone, plan.second, plan.fixed, stages["second"])
    _warn_of_faults(best.estimate, plan, progress)
    families = {each.structure.main.family: each.estimate.log_likelihood for each in rivals}
    return Fit(euclidean, alone, best, hybrid, families)


def _on_lines(
    euclidean: Trial, lines: Structure, survey: Survey, finish: Finish, progress: Progress
) -> Trial:
    """The first try starts from the model of straight lines, if that is among the terms."""
    known = _with_nugget(euclidean.estimate, survey.variance) if lines.has_main else {}
    parameters = [
        replace(p, starts=(known[p.name], *(p.starts[1:] or p.starts))) if p.name in known else p
        for p in lines.parameters(survey)
    ]
    stages = progress.stages(screen=3, polish=4)
    rough = euclidean.varied(lines, parameters, stages["screen"])
    return finish.of(rough, stages["polish"])


@dataclass(frozen=True)
class _Averaging:
    training: Training
    members: Sequence[tuple[float, Trial]]
    survey: Survey
    finish: Finish

    def around(self, lead: Trial, progress: Progress) -> Fitted:
        """The finished heaviest member, with the others brought up to it."""
        weights = [self.members[0][0]]
        others = []
        for (weight, rival), part in progress.parts(self.members[1:]):
            if trial := beside(lead, rival, self.survey, self.finish, part):
                weights.append(weight)
                others.append(_fitted(self.training, trial, self.finish.neighbours, part))
        fitted = _fitted(self.training, lead, self.finish.neighbours, progress)
        return replace(fitted, others=others, weights=tuple(w / sum(weights) for w in weights))


def _merit(trial: Trial, first: Trial) -> float:
    return trial.estimate.log_likelihood + tuning.RIVAL_MARGIN * (trial is first)


def estimate_jointly(training: Training, plan: Plan, progress: Progress = SILENT) -> Estimate:
    """The last step alone, exactly and from a rough start, for those who need no model."""
    if plan.second is None:
        raise ValueError("the plan has no second variable")
    stages = progress.stages(alone=2, joint=7)
    survey = Survey(training.sites, training.variance, plan.fixed)
    alone = _screen_rivals(training, plan, survey, stages["alone"])[0].estimate
    joint = _join(training, alone, plan.second, plan.fixed, None, stages["joint"])
    _warn_of_faults(joint, plan, progress)
    return joint


def path_title(count: int, neighbours: int | None) -> str:
    """Says whether kriging is exact."""
    if neighbours is None:
        return tr("Exact kriging on {count:,} observations.", count=count)
    return tr(
        "Approximate kriging on {count:,} observations: a Vecchia likelihood, and the "
        "{neighbours} most correlated neighbours of each place.",
        count=count,
        neighbours=neighbours,
    )


def _screen_rivals(
    training: Training, plan: Plan, survey: Survey, progress: Progress
) -> list[Trial]:
    """A rough fit of each. The later ones start from the first, and may fail."""
    trials: list[Trial] = []
    screening = Screening()
    for structure, part in progress.parts(plan.rivals):
        if not plan.averages:
            # In time, the neighbours that suit the first one's start may suit no fitted rival.
            screening = Screening()
        elif is_hopeless(structure.main.family, trials):
            continue
        parameters = structure.parameters(survey)
        _require_enough(training, parameters, plan)
        if trials:
            starts = _starts_from(trials[0], structure.main.family, survey)
            parameters = starting_at(parameters, starts)
        try:
            rough = screening.of(training.problem(structure.signal()), parameters, part)
        except NotPositiveDefinite:
            if not trials:
                raise
        else:
            trials.append(Trial(structure, rough))
    return trials


def _require_enough(training: Training, parameters: Sequence[Parameter], plan: Plan) -> None:
    free = sum(parameter.fixed is None for parameter in parameters)
    if plan.network is not None:
        free += sum(fixable.name not in plan.fixed for fixable in AlongNetwork.fixable)
    require_observations(len(training), training.sites["design"].shape[1] + free + 2)


def _starts_from(first: Trial, family: Family, survey: Survey) -> dict[str, float]:
    values = _with_nugget(first.estimate, survey.variance)
    reach = (
        min(values["range"], survey.scales.extent) * first.structure.main.family.practical_range()
    )
    return {**values, "range": reach / family.practical_range()}


def _with_nugget(found: Estimate, variance: float) -> dict[str, float]:
    return {
        **found.values,
        "nugget": max(found.values["nugget"], tuning.LEAST_STARTING_NUGGET * variance),
    }


def _cokriged(
    training: Training,
    alone: Fitted,
    second: SecondVariable,
    fixed: Mapping[str, float],
    progress: Progress,
) -> Fitted:
    neighbours = neighbours_for(len(training) + len(second.values), alone.model.neighbours)
    joint = _join(training, alone.estimate, second, fixed, neighbours, progress)
    padded = replace(training, maker=replace(training.maker, has_second_variable=True))
    return _fitted(padded, Trial(alone.structure, joint), neighbours, progress)


def _join(
    training: Training,
    alone: Estimate,
    second: SecondVariable,
    fixed: Mapping[str, float],
    neighbours: int | None,
    progress: Progress,
) -> Estimate:
    problem = second.joint_problem(training, alone.problem.covariance)
    parameters = starting_at(alone.parameters, _with_nugget(alone, training.variance))
    parameters += second.parameters(training.variance, fixed)
    return estimate(problem, parameters, neighbours, progress)


def _fitted(training: Training, trial: Trial, neighbours: int | None, progress: Progress) -> Fitted:
    structure, found = trial
    problem = found.problem
    if len(problem) < len(training):
        sites = problem.covariance.located(training.sites)
        problem = replace(problem, sites=sites, observed=training.observed)
    if problem is found.problem and found.trend is not None and neighbours is not None:
        local: Neighbourhoods | None = Neighbourhoods(neighbours, found.trend)
    else:
        local = Neighbourhoods.of(problem, found.values, neighbours, progress.still())
    model = KrigingModel(
        problem,
        found.values,
        training.maker,
        training.transform,
        training.known_mean,
        local,
        labels=found.labels,
    )
    return Fitted(structure, found, model.settled(progress.still()))


def _warn_of_faults(found: Estimate, plan: Plan, progress: Progress) -> None:
    if not found.converged:
        progress.warn(
            tr(
                "The fit stopped before it had converged, so the parameters are rough. Hold some "
                "of them fixed, or choose a simpler model."
            )
        )
    main = plan.rivals[0].main
    known = {*found.values, *(each.name for each in main.fixable if plan.lines is None)}
    unused = [name for name in plan.fixed if name not in known]
    of_network = [fixable.name for fixable in AlongNetwork.fixable if fixable.name in unused]
    if of_network and found.problem.sites.columns.get("cell") is None:
        names = ", ".join(of_network).upper()
        progress.warn(tr("There is no network, so {names} had no effect.", names=names))
        unused = [name for name in unused if name not in of_network]
    if unused:
        names = ", ".join(unused).upper()
        progress.warn(tr("This model has no {names}, which had no effect.", names=names))
