"""A fitted kriging model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.caching import cached, preset
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.grid import TILE_SIDE
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...base.rows import distinct_rows
from ...base.storage import saved
from ...covariance.kernel import Outer, Sum, Values
from ...covariance.sites import Pairs, Sites, coincide
from ...engine import far_field, shared_neighbourhoods
from ...engine.buffers import leave_around
from ...engine.estimation import DEFAULT_NEIGHBOURS, local_trend, neighbours_for
from ...engine.exact import ExactSolver
from ...engine.neighbourhoods import NeighbourhoodSolver
from ...engine.pooling import local_solver
from ...engine.problem import Problem, TrendFit
from ...engine.simulation import draw_signal
from ...engine.truncation import Truncated
from ...engine.validation import Validation
from ...network.graph import SAME_PLACE
from ..common.coefficients import LocalCoefficients
from ..common.model import Model, cannot_simulate
from ..common.places import Places, SiteMaker
from ..common.prediction import Prediction
from ..common.trend import Coefficient
from .censoring import as_measurements, as_recorded, is_censored, with_sides
from .observation_model import ObservationModel
from .training import KNOWN_ERRORS, with_errors
from .transforms import Indicator
from .varying import coefficient_fields

# A small step on the scale of a transform.
NUDGE = 1e-3
# Censored observations have settled when a sweep moves their predictions by so many deviations.
SETTLED = 0.01
MOST_SWEEPS = 12
# The columns that tell sites apart, each with the factor that makes ``SAME_PLACE`` its tolerance.
# A millimetre tells places apart, but a thousandth of a day must not pass for the same time.
POSITION = {"departure": 1, "destination": 1, "time": 1e3, "trip": 1, "variable": 1, "xy": 1}


@saved("neighbourhoods")
@dataclass(frozen=True)
class Neighbourhoods:
    """What the large-data path needs besides the observations."""

    size: int
    trend: TrendFit

    @classmethod
    def of(
        cls, problem: Problem, values: Values, size: int | None, progress: Progress
    ) -> Neighbourhoods | None:
        """``None`` for exact kriging, which has no size."""
        if size is None:
            return None
        return cls(size, local_trend(problem, values, size, progress))


@saved("kriging_model")
@dataclass(frozen=True)
class KrigingModel(Model):
    """Universal kriging with any covariance."""

    problem: Problem
    """Its observed values are transformed, and less the known mean."""
    values: dict[str, float]
    maker: SiteMaker
    transform: ObservationModel
    known_mean: float = 0.0
    local: Neighbourhoods | None = None
    """Format 1 fixes this name. Read it through ``neighbours``."""
    honours_observations: bool = False
    labels: dict[str, str] = field(default_factory=dict)
    """Of the values, in the language of the fit. Older files have none."""

    has_area_means = True

    @cached_property
    def solver(self) -> ExactSolver | NeighbourhoodSolver:
        if self.local is None:
            return ExactSolver(self.problem, self.values)
        return local_solver(self.problem, self.values, self.local.size, self.local.trend)

    @property
    def xy(self) -> Array:
        return self.problem.sites["xy"]

    @property
    def times(self) -> Array:
        return self.problem.sites["time"]

    @property
    def neighbours(self) -> int | None:
        """The size of a neighbourhood, or ``None`` for exact kriging."""
        return None if self.local is None else self.local.size

    @property
    def is_exact(self) -> bool:
        return self.honours_observations

    @property
    def tile_side(self) -> int:
        """Shared neighbourhoods of the usual size leave too little work in a usual tile."""
        is_light = self.local is not None and self.local.size <= DEFAULT_NEIGHBOURS
        return 2 * TILE_SIDE if is_light else TILE_SIDE

    def sites(self, places: Places) -> tuple[Array, Sites]:
        """The rows that can be predicted, and their sites."""
        rows, sites = self.maker.complete_sites(places)
        known = [name for name in KNOWN_ERRORS if name in self.problem.sites.columns]
        sites = sites.adding(**dict.fromkeys(known, np.zeros(len(rows))))
        return rows, self.problem.covariance.located(sites)

    def noise(self, sites: Sites) -> Array:
        """The variance of a new observation's own noise, and of its unknown covariates' effects."""
        own = self.problem.covariance.noise(Pairs.diagonal(sites), self.values)
        return own + sites.columns.get("doubt", 0.0)

    def predict(self, places: Places) -> Prediction:
        centre, variance = np.full((2, len(places)), np.nan)
        rows, sites = self.sites(places)
        if len(rows):
            noise = self.noise(sites)
            centre[rows], signal = self._krige(sites, places.pixel_size)
            variance[rows] = signal + noise
        if len(rows) and self.honours_observations:
            hits, observed = self._observed_at(sites)
            centre[rows[hits]] = observed
            variance[rows[hits]] = 0.0
        return Prediction(centre + self.known_mean, variance, self.transform)

    def predict_areas(self, areas: Sequence[Places], progress: Progress = SILENT) -> Prediction:
        """Block kriging. An area's mean is known far better than any one point in it."""
        plain, of_mean = np.full((2, 2, len(areas)), np.nan)
        is_curved = not self.transform.is_linear
        for number, places in enumerate(progress.each(areas)):
            rows, sites = self.sites(places)
            if len(rows):
                plain[:, number] = self._average(sites)
            if len(rows) and is_curved:
                of_mean[:, number] = self._mean_in_units(sites, self.predict(places.take(rows)))
        in_units = Prediction(of_mean[0], of_mean[1], self.transform) if is_curved else None
        return Prediction(plain[0] + self.known_mean, plain[1], self.transform, in_units)

    def coefficients(self, places: Places) -> LocalCoefficients:
        rows, sites = self.sites(places)
        return coefficient_fields(self.solver, self.maker.trend, sites, rows, len(places))

    def simulate(
        self, places: Places, count: int, seed: int, with_noise: bool, progress: Progress = SILENT
    ) -> Array:
        return self.transform.invert_in_place(self.draw(places, count, seed, with_noise, progress))

    def draw(
        self, places: Places, count: int, seed: int, with_noise: bool, progress: Progress
    ) -> Array:
        """The realisations on the scale of the transform."""
        if isinstance(self.transform, Indicator):
            raise cannot_simulate()
        rows, sites = self.sites(places)
        if not len(rows):
            return np.full((len(places), count), np.nan)
        rng = np.random.default_rng(seed)
        scores = draw_signal(self.solver, sites, count, rng, progress)
        if with_noise:
            noise = rng.standard_normal(scores.shape)
            noise *= np.sqrt(self.noise(sites))[:, None]
            scores += noise
            del noise
        if self.honours_observations:
            hits, observed = self._observed_at(sites)
            scores[hits] = observed[:, None]
        scores += self.known_mean
        draws = np.full((len(places), count), np.nan)
        draws[rows] = scores
        return draws

    def validate(
        self,
        groups: Array | None = None,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
        wanted: Array | None = None,
    ) -> Validation:
        """Leave out each observation, or each group, with the covariance parameters held."""
        errors, variances = self.solver.leave_out(groups, progress, executor, wanted)
        return self._scored(slice(None), errors, variances)

    def validate_around(self, rows: Array, radii: Array, progress: Progress) -> Validation:
        """Leave out each of these observations with all that lie within its radius in metres."""
        errors, variances = leave_around(self.solver, rows, radii, progress)
        return self._scored(rows, errors, variances)

    def settled(self, progress: Progress = SILENT) -> KrigingModel:
        """With each censored observation as the measurement that suits all others.

        This is expectation propagation, whose cavity distributions are those of leave-one-out.
        """
        model = self
        if not is_censored(self.problem.sites):
            return model
        earlier = np.full(len(self.problem), np.inf)
        for _ in progress.each(range(MOST_SWEEPS)):
            left_out = model.validate()
            centres = left_out.predicted - self.known_mean
            moves = (centres - earlier) ** 2 / left_out.variances
            if np.nanmean(moves) < SETTLED**2:
                break
            earlier = centres
            problem = model.problem
            sites, observed = as_measurements(
                problem.sites, problem.observed, centres, left_out.variances
            )
            model = model._with_problem(replace(problem, sites=sites, observed=observed), progress)
        return model

    def filled(self, *, is_drawn: bool = False) -> KrigingModel:
        """With the expected score of each censored observation, or a drawn one, as if measured."""
        problem = self.problem
        if not is_censored(problem.sites):
            return self
        scores = self.validate().truths - self.known_mean if is_drawn else self._expected
        limits = problem.observed + problem.sites["gap"]
        sites = problem.sites.adding(**dict.fromkeys(("gap", "slack"), np.zeros(len(problem))))
        scores = np.where(np.isnan(scores), limits, scores)
        sites = with_sides(sites, np.zeros(len(problem)))
        return self._with_problem(replace(problem, sites=sites, observed=scores), SILENT)

    def contrast(self, places: Places, weights: Array) -> tuple[float, float]:
        """The mean and variance of a weighted sum of the surface at complete places."""
        return self.solver.predict_sum(self.sites(places)[1], weights)

    def check_targets(self, targets: Iterable[Array], progress: Progress) -> None:
        for kernel in self.problem.covariance.signal.walk():
            kernel.check_targets(self.problem.sites, self.values, targets, progress)

    def admissible(self, places: Places, progress: Progress) -> Array:
        rows, sites = self.sites(places)
        if not len(rows):
            return rows
        gaps = cKDTree(_position(self.problem.sites)).query(_position(sites))[0]
        if repeated := int(coincide(gaps).sum()):
            raise NetKrigError(
                tr(
                    "The model already has {count:,} of these places and times. Filter the layer "
                    "to the new period.",
                    count=repeated,
                )
            )
        self.check_targets([sites["xy"]], progress)
        return rows

    def extended(self, places: Places, values: Array, progress: Progress = SILENT) -> KrigingModel:
        """A factorisation that exists is appended to."""
        rows, sites = self.sites(places)
        values, sides = self.transform.censored(values[rows], places.sides[rows])
        scores = self.transform.forward(values) - self.known_mean
        sites = with_errors(sites, self.transform.errors(values), sites["doubt"])
        problem = self.problem
        if sides.any() and not is_censored(problem.sites):
            noise = problem.covariance.noise
            if "slack" not in problem.sites.columns:
                noise = Sum((noise, Outer("slack")))
            measured = with_sides(problem.sites, np.zeros(len(problem)), is_needed=True)
            covariance = replace(problem.covariance, noise=noise)
            problem = replace(problem, covariance=covariance, sites=measured)
        problem = replace(
            problem,
            sites=problem.sites.followed_by(with_sides(sites, sides, is_needed=True)),
            observed=np.append(problem.observed, scores),
        )
        size = self.neighbours or neighbours_for(len(problem), None)
        neighbourhoods = Neighbourhoods.of(problem, self.values, size, progress)
        maker = replace(self.maker, register=places.register or self.maker.register)
        model = replace(self, problem=problem, maker=maker, local=neighbourhoods)
        model = replace(model, transform=self.transform.admitting(values))
        if size is None and (solver := cached(self, "solver")):
            preset(model, solver=solver.extended(problem))
        return model.settled(progress.still())

    def is_non_negative(self) -> bool:
        scores = self.problem.observed + self.problem.sites.columns.get("gap", 0.0)
        return bool(self.transform.inverse(scores + self.known_mean).min() >= 0)

    def covariance_values(self) -> Mapping[str, float]:
        return self.values

    def covariance_labels(self) -> Mapping[str, str]:
        return self.labels

    def trend_coefficients(self) -> list[Coefficient]:
        return self.maker.trend.coefficients(self.solver.trend)

    def _scored(self, rows: Array | slice, errors: Array, variances: Array) -> Validation:
        """From the solver's errors, which for a censored row are those of its measurement."""
        observed = self.problem.observed[rows] + self.known_mean
        if not is_censored(self.problem.sites):
            return Validation(observed, errors, variances)
        sites = self.problem.sites.take(rows)
        own = np.maximum(variances - sites["slack"] ** 2, 1e-12 * variances)
        return as_recorded(sites, observed, observed - errors, own)

    def _with_problem(self, problem: Problem, progress: Progress) -> KrigingModel:
        local = Neighbourhoods.of(problem, self.values, self.neighbours, progress.still())
        return replace(self, problem=problem, local=local)

    @cached_property
    def _expected(self) -> Array:
        """The observed scores, with the mean of each censored one given all observations."""
        if not is_censored(self.problem.sites):
            return self.problem.observed
        left_out = self.validate()
        sides = self.problem.sites["side"]
        shifts = Truncated.of(sides, left_out.errors, left_out.variances).shifts
        is_kept = (sides == 0) | np.isnan(shifts)
        return np.where(is_kept, left_out.observed, left_out.predicted + shifts) - self.known_mean

    def _average(self, sites: Sites) -> tuple[float, float]:
        centre, variance = self.solver.predict_sum(sites, np.full(len(sites), 1 / len(sites)))
        return centre, variance + float(sites["doubt"].mean())

    def _mean_in_units(self, sites: Sites, each: Prediction) -> tuple[float, float]:
        """The centre and variance of a score whose way back has the mean of the points' means."""
        transform = self.transform
        means = transform.mean(each.centre, each.variance)
        # A point's error moves that mean by the slope of the way back, so high points weigh more.
        slopes = transform.mean(each.centre + NUDGE, each.variance) - means + 1e-300
        variance = np.array([self.solver.predict_sum(sites, slopes / slopes.sum())[1]])
        variance += sites["doubt"].mean()
        target = transform.forward(means.mean(keepdims=True))
        surplus = transform.forward(transform.mean(target, variance)) - target
        return float((target - surplus)[0]), float(variance[0])

    def _krige(self, sites: Sites, pixel_size: float | None) -> tuple[Array, Array]:
        solver = self.solver
        if pixel_size is None:
            return solver.predict(sites)
        if isinstance(solver, ExactSolver):
            return far_field.predict_pixels(solver, sites)
        return shared_neighbourhoods.predict_pixels(solver.of_places(), sites, pixel_size)

    def _observed_at(self, sites: Sites) -> tuple[Array, Array]:
        """The sites that coincide with observations, and the mean observed there.

        Where the covariates differ from the observed ones, the trend makes up the difference.
        """
        tree, residuals = self._distinct_observations
        distance, nearest = tree.query(_position(sites), distance_upper_bound=SAME_PLACE)
        hits = np.flatnonzero(np.isfinite(distance))
        trend = sites["design"][hits] @ self.solver.trend.coefficients
        return hits, residuals[nearest[hits]] + trend

    @cached_property
    def _distinct_observations(self) -> tuple[cKDTree, Array]:
        problem = self.problem
        places, which = distinct_rows(_position(problem.sites))
        residuals = self._expected - problem.design @ self.solver.trend.coefficients
        return cKDTree(places), np.bincount(which, residuals) / np.bincount(which)


def _position(sites: Sites) -> Array:
    return np.column_stack(
        [sites[name] * factor for name, factor in POSITION.items() if name in sites.columns]
    )
