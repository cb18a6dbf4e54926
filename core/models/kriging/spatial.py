"""The main job: fit a Euclidean model and, given a network, the hybrid one, and validate both."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.families import Family
from ...covariance.parameters import starting_at
from ...engine.estimation import Estimate, neighbours_for, polish, screen
from ...engine.exact import ExactSolver
from ...engine.problem import NotPositiveDefinite
from ...engine.validation import Validation
from .baselines import validate_trend
from .euclidean import CovarianceSettings, Scales
from .hybrid import Base, HybridFit, NetworkSettings, fit_hybrid
from .model import KrigingModel
from .training import Training, require_observations

# The exponential is the most forgiving family, so another must beat its log likelihood by this.
FAMILY_MARGIN = 2.0
NETWORK_PARAMETERS = ("network_share", "r_link", "r_node1", "r_node2")
ILL_CONDITIONED = 1e10
# Kriging that does not cut the trend's error by this share has found no spatial structure.
LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Fitted:
    """A model with the estimate that it came from and its leave-one-out validation."""

    estimate: Estimate
    model: KrigingModel
    validation: Validation

    @classmethod
    def of(
        cls,
        training: Training,
        estimate: Estimate,
        neighbours: int | None,
        progress: Progress,
        executor: Executor,
    ) -> Fitted:
        model = training.model(estimate, neighbours, progress)
        return cls(estimate, model, model.validate(None, progress, executor))


@dataclass(frozen=True)
class SpatialFit:
    best: Fitted
    """The hybrid model if there is a network, else the Euclidean one."""
    euclidean: Fitted
    trend_alone: Validation
    family: Family
    """That of the best model's Euclidean part."""
    families: dict[Family, float]
    """The screening log likelihood of each family that was tried in the Euclidean model."""
    hybrid: HybridFit | None

    def models(self) -> dict[str, Fitted]:
        """By title, the best first."""
        hybrid = {} if self.hybrid is None else {tr("Hybrid kriging"): self.best}
        return {**hybrid, tr("Euclidean kriging"): self.euclidean}


def fit_spatial(
    training: Training,
    settings: CovarianceSettings,
    network: NetworkSettings | None = None,
    neighbours: int | None = None,
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
) -> SpatialFit:
    neighbours = announce_path(len(training), neighbours, progress)
    share = 1.0 if network is None else 0.45
    rough = screen_families(training, settings, network is not None, progress.part(0, 0.4 * share))
    family = _likeliest(rough)
    plainest = next(iter(rough))
    estimate = polish(rough[family], neighbours, progress.part(0.4 * share, 0.85 * share))
    best = euclidean = Fitted.of(
        training, estimate, neighbours, progress.part(0.85 * share, share), executor
    )
    hybrid = None
    if network is not None:
        starts = {plainest: rough[plainest], family: estimate}
        bases = {f: Base(e, settings.correlation(f), settings.signal) for f, e in starts.items()}
        hybrid = fit_hybrid(list(bases.values()), network, neighbours, progress.part(share, 0.92))
        family = next(f for f, base in bases.items() if base is hybrid.base)
        best = Fitted.of(training, hybrid.estimate, neighbours, progress.part(0.92, 1), executor)
    trend_alone = validate_trend(training.sites["design"], training.observed)
    warn_of_weaknesses(best, trend_alone, progress)
    likelihoods = {f: each.log_likelihood for f, each in rough.items()}
    return SpatialFit(best, euclidean, trend_alone, family, likelihoods, hybrid)


def announce_path(count: int, asked: int | None, progress: Progress) -> int | None:
    """The size of a neighbourhood, or ``None`` for exact kriging. The log says which."""
    neighbours = neighbours_for(count, asked)
    progress.info(path_title(count, neighbours))
    return neighbours


def path_title(count: int, neighbours: int | None) -> str:
    if neighbours is None:
        return tr("Exact kriging on {count:,} observations.", count=count)
    return tr(
        "Approximate kriging on {count:,} observations: a Vecchia likelihood, and the "
        "{neighbours} most correlated neighbours of each place.",
        count=count,
        neighbours=neighbours,
    )


def screen_families(
    training: Training, settings: CovarianceSettings, with_network: bool, progress: Progress
) -> dict[Family, Estimate]:
    """A rough Euclidean fit of each candidate family. The later ones start from the first."""
    scales = Scales.of(training.sites["xy"])
    rough = dict[Family, Estimate]()
    for family, part in progress.parts(settings.families()):
        parameters = settings.parameters(family, scales, training.variance)
        names = [p.name for p in parameters] + list(NETWORK_PARAMETERS if with_network else ())
        free = sum(name not in settings.given for name in names)
        require_observations(len(training), training.sites["design"].shape[1] + free + 2)
        if rough:
            first, found = next(iter(rough.items()))
            reach = min(found.values["range"], scales.extent) * first.reach() / family.reach()
            nugget = max(found.values["nugget"], 0.02 * training.variance)
            parameters = starting_at(parameters, {**found.values, "range": reach, "nugget": nugget})
        problem = training.problem(settings.signal(settings.correlation(family)))
        try:
            rough[family] = screen(problem, parameters, part)
        except NotPositiveDefinite:
            if not rough:
                raise
    return rough


def warn_of_weaknesses(fitted: Fitted, trend_alone: Validation, progress: Progress) -> None:
    if not fitted.estimate.converged:
        progress.warn(
            tr(
                "The fit stopped before it had converged, so the parameters are rough. Hold some "
                "of them fixed, or choose a simpler model."
            )
        )
    if fitted.validation.rmse > (1 - LEAST_GAIN) * trend_alone.rmse:
        progress.warn(
            tr(
                "The fit is close to a pure nugget: near observations are no more alike than far "
                "ones, and the map shows little but the trend. Try a log transform, look for "
                "outliers, or add closer observations."
            )
        )
    solver = fitted.model.solver
    if isinstance(solver, ExactSolver) and solver.condition() > ILL_CONDITIONED:
        progress.warn(
            tr(
                "The model is ill-conditioned, so predictions may swing wildly between "
                "observations. Raise the nugget, or choose the exponential family."
            )
        )


def _likeliest(rough: dict[Family, Estimate]) -> Family:
    first = next(iter(rough))
    return max(rough, key=lambda f: rough[f].log_likelihood + FAMILY_MARGIN * (f == first))
