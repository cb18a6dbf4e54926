"""Observations made ready for the engine, with the checks that every kind of kriging needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError, TooFewRows
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.kernel import NUGGET, Covariance, Kernel, Outer, Sum
from ...covariance.sites import Sites
from ...engine.problem import Problem
from ...engine.truncation import GOLDEN
from ...engine.validation import Validation
from .censoring import Tobit, as_recorded, is_censored, with_sides
from .copies import NO_COPIES, Copies
from .covariate_effects import bounding_prior, pooling_prior, with_domains
from .observation_model import ObservationModel
from .places import Places, SiteMaker, StationAccess, describe
from .transforms import OFFERS
from .trend import Trend, typical_value

KNOWN_ERRORS = ("error", "slack")
LEAST_MEASURED = 3


@dataclass(frozen=True)
class TrendSettings:
    """The scale on which values are modelled, and what is known of their mean."""

    transform: str = "none"
    """One of ``OFFERS``."""
    transform_value: float | None = None
    """The Box-Cox power or the indicator's threshold; by default estimated, or the median."""
    known_mean: float | None = None
    """For simple kriging, on the scale of the transform."""
    intercept: bool = True
    chosen: ObservationModel | None = None
    """What the automatic transform came to."""
    finds_zeros: bool = True
    """Whether the automatic transform may take zeros as censored, which only kriging can."""
    fits_empties: bool = True
    """Whether a covariate's empty cells may get an effect, which a local fit could not estimate."""
    on_trial: str = ""
    """A covariate that the user did not ask for, and that stays only if it predicts better."""
    is_robust: bool = False
    """Whether the model is ours to choose, so that it may hold wild values and pool rare ones."""


@dataclass(frozen=True)
class Training:
    """Observations as sites with a design, and values on the scale of the transform."""

    sites: Sites
    observed: Array
    """A censored one is what the trend expects beyond its limit."""
    maker: SiteMaker
    transform: ObservationModel
    known_mean: float
    variance: float
    """Of the residuals from least squares: the size to expect of a sill."""
    copies: Copies
    prior: Array | None = None
    """As that of a ``Problem``."""

    @classmethod
    def of(
        cls,
        places: Places,
        values: Array,
        settings: TrendSettings,
        access: StationAccess | None = None,
        progress: Progress = SILENT,
        parameters: int = 0,
    ) -> Training:
        """The places and values must be complete. Covariates may have empty cells.

        ``parameters`` is the number of those that the covariance will estimate.
        """
        sites, covariates = describe(places, access)
        has_mean = settings.intercept and settings.known_mean is None
        require_observations(len(values), max(3, has_mean + len(covariates) + parameters + 2))
        _require_variation(values)
        if settings.known_mean is not None and covariates:
            raise NetKrigError(
                tr(
                    "A known mean leaves no room for a trend. Empty it, or remove the covariates "
                    "and switch off the station trend."
                )
            )
        trend = Trend.fitted(
            covariates, len(values), has_mean, progress, fits_empties=settings.fits_empties
        )
        design = np.nan_to_num(trend.design(covariates, len(values)), copy=False)
        offered = OFFERS[settings.transform].model
        typical_values = _spread_beyond(values, places.sides)
        transform = settings.chosen or offered.fitted(
            typical_values, design, settings.transform_value
        )
        values, sides = transform.censored(values, places.sides)
        mean = settings.known_mean or 0.0
        observed = transform.forward(values) - mean
        if places.covariates:
            del design
            trend = with_domains(trend, covariates, observed, is_robust=settings.is_robust)
            design = trend.design(covariates, len(values))
        sites = with_errors(sites, transform.errors(values), trend.doubts(covariates, len(values)))
        typical = {
            name: typical_value(column)
            for name, column in places.covariates.items()
            if name in trend.covariates
        }
        maker = SiteMaker(trend, access, typical, register=places.register)
        variance = _residual_variance(design, observed)
        sites = with_sides(sites, sides)
        if is_censored(sites):
            require_measured(sides)
            tobit = Tobit.of(design, observed, sides)
            sites = sites.adding(gap=observed - tobit.filled)
            observed = tobit.filled
            variance = tobit.variance
        copies = Copies.among(places, values)
        prior = pooling_prior(trend, design, observed) if settings.is_robust else None
        if is_censored(sites) and trend.terms:
            bounding = bounding_prior(trend, design, observed)
            prior = bounding if prior is None else np.vstack([prior, bounding])
        sites = sites.adding(design=design)
        return cls(sites, observed, maker, transform, mean, variance, copies, prior)

    def __len__(self) -> int:
        return len(self.observed)

    def for_estimation(self) -> Training:
        """Without suspect copies: they would show a noise of zero, and so too narrow intervals."""
        if not self.copies.are_suspect:
            return self
        kept = np.delete(np.arange(len(self)), self.copies.rows)
        return replace(
            self, sites=self.sites.take(kept), observed=self.observed[kept], copies=NO_COPIES
        )

    def residuals(self) -> Array:
        """What least squares leaves."""
        return _residuals(self.sites["design"], self.observed)

    def recorded(self, validation: Validation) -> Validation:
        """The validation of a model that knows no limits, scored as ours are."""
        if is_censored(self.sites):
            centres = validation.predicted
            validation = as_recorded(self.sites, self.observed, centres, validation.variances)
        return self.transform.scored(validation)

    def problem(self, signal: Kernel, noise: Kernel = NUGGET) -> Problem:
        """Known errors, if the places had them, are added to the noise."""
        if known := [Outer(name) for name in KNOWN_ERRORS if name in self.sites.columns]:
            noise = Sum((noise, *known))
        covariance = Covariance(signal, noise)
        return Problem(covariance, covariance.located(self.sites), self.observed, self.prior)


def with_errors(sites: Sites, errors: Array | None, doubts: Array) -> Sites:
    """With the observation model's errors (n,), and the variances (n,) of unknown covariates."""
    if doubts.any():
        sites = sites.adding(doubt=doubts)
    elif errors is None:
        return sites
    own = np.hypot(0.0 if errors is None else errors, np.sqrt(doubts))
    return sites.adding(error=np.hypot(own, sites.columns.get("error", 0.0)))


def require_measured(sides: Array) -> None:
    if (measured := int((sides == 0).sum())) < LEAST_MEASURED:
        raise TooFewRows(
            tr(
                "Only {count} values were measured, and the others are zeros or limits. At least "
                "{minimum} are needed to map them.",
                count=measured,
                minimum=LEAST_MEASURED,
            )
        )


def _spread_beyond(values: Array, sides: Array) -> Array:
    """For fitting a transform: the censored values, spread over up to their size beyond it."""
    shares = np.arange(1, len(values) + 1) * GOLDEN % 1
    return values + sides * shares * np.abs(values)


def require_observations(count: int, minimum: int) -> None:
    """Refuse fewer than the minimum."""
    if count < minimum:
        raise TooFewRows(
            tr(
                "There are too few usable observations: {count:,}, where this model needs at least "
                "{minimum:,}. Add observations, or use fewer covariates.",
                count=count,
                minimum=minimum,
            )
        )


def _require_variation(values: Array) -> None:
    if np.ptp(values) <= 1e-14 * np.abs(values).max():
        raise NetKrigError(
            tr(
                "All values are equal to {value:g}, so there is nothing to map. Choose another "
                "field.",
                value=values[0],
            )
        )


def _residuals(design: Array, observed: Array) -> Array:
    basis = np.linalg.qr(design)[0]
    return observed - basis @ (basis.T @ observed)


def _residual_variance(design: Array, observed: Array) -> float:
    variance = float(np.mean(_residuals(design, observed) ** 2))
    if variance <= 1e-16 * observed.var():
        raise NetKrigError(
            tr(
                "The covariates explain the values exactly, so there is nothing to krige. Remove "
                "any covariate that was computed from the values."
            )
        )
    return variance
