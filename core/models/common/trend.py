"""The trend: from covariates, numeric or categorical, to the columns of a design matrix."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.labels import is_missing
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...engine.problem import TrendFit

# The names of covariates that NetKrig makes. No field is likely to be called so.
TO_STATION = "@station_km"
TO_HUB = "@hub_km"
DISTANCE = "@distance"
MAX_CATEGORIES = 200
# A column is collinear when the earlier ones leave less than this share of its spread.
COLLINEAR = 1e-6
# A column is constant when its spread is less than this share of its size.
_CONSTANT = 1e-12
# The category of an empty cell. No label is so.
EMPTY = ""
# A number's empty cells get an effect of their own from so many on.
LEAST_EMPTY = 5
# Beyond its limit, a number's effect is in doubt by at most so many of its standard deviations.
FARTHEST = 3.0


@saved("term")
@dataclass(frozen=True)
class TrendTerm:
    """One column: a covariate, or the indicator of one of its categories, centred and scaled."""

    covariate: str
    category: str | None = None
    centre: float = 0.0
    scale: float = 1.0

    def column(self, covariates: Mapping[str, Array]) -> Array:
        """Its column (n,) of the design, from covariates (n,) by name."""
        values = covariates[self.covariate]
        if self.category == EMPTY:
            values = is_missing(values)
        elif self.category is not None:
            values = values == self.category
        return (values - self.centre) / self.scale

    def standardised(self, covariates: Mapping[str, Array], *, is_centred: bool) -> TrendTerm:
        """With the centre and the scale of these values."""
        raw = replace(self, centre=0.0, scale=1.0).column(covariates)
        centre = float(np.nanmean(raw)) if is_centred else 0.0
        spread = float(np.linalg.norm(np.nan_to_num(raw - centre)))
        return replace(self, centre=centre, scale=spread * len(raw) ** -0.5)

    @property
    def name(self) -> str:
        """For the names of fields."""
        stem = self.covariate.lstrip("@")
        return stem if self.category is None else f"{stem}_{self.category or 'empty'}"

    @property
    def title(self) -> str:
        """For reports and messages, in the user's language."""
        if self.category is not None:
            return f"{self.covariate} = {self.category or tr('(empty)')}"
        titles = {
            TO_STATION: tr("Distance to the station (km)"),
            DISTANCE: tr("Distance, or its logarithm"),
            TO_HUB: tr("Network distance to the hub (km)"),
        }
        return titles.get(self.covariate, self.name)


class Coefficient(NamedTuple):
    """One row of a report's table of the trend, in the covariate's own units."""

    title: str
    estimate: float
    standard_error: float

    @property
    def t_value(self) -> float:
        """The estimate in its standard errors."""
        return self.estimate / self.standard_error


@saved("domain")
@dataclass(frozen=True)
class Domain:
    """What the observations show of one of the user's covariates."""

    doubt: float = 0.0
    """The variance of its effect, which is the error of a prediction that does not know it."""
    observed: tuple[float, float] = (0.0, 0.0)
    """Of a number: its least and its greatest value."""
    limits: tuple[float, float] = (0.0, 0.0)
    """Beyond these its effect grows no more."""
    width: float = 0.0
    """Of the middle nine tenths of its values."""

    def excess(self, values: Array) -> Array:
        """How far each number (n,) lies beyond both the observed values and the limits."""
        low = min(self.observed[0], self.limits[0])
        high = max(self.observed[1], self.limits[1])
        return np.abs(values - np.clip(values, low, high))


@saved("trend")
@dataclass(frozen=True)
class Trend:
    """The recipe for a design matrix: the intercept if any, then a column for each term."""

    terms: tuple[TrendTerm, ...]
    categories: dict[str, tuple[str, ...]]
    """The categories that were seen, commonest first. The first is the reference."""
    intercept: bool = True
    domains: dict[str, Domain] = field(default_factory=dict)
    """Of the user's covariates. Early files have none."""
    rare: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The categories that were seen too seldom to speak for their covariate."""

    @classmethod
    def fitted(
        cls,
        covariates: Mapping[str, Array],
        count: int,
        intercept: bool = True,
        progress: Progress = SILENT,
        *,
        fits_empties: bool = True,
    ) -> Trend:
        """The terms that the data can estimate. Any other is left out, with a warning.

        Each covariate is (count,), and holds categories if its dtype is ``object``.
        """
        # Orthonormal columns that span the terms so far, beginning with the intercept if any.
        basis = np.full((count, int(intercept)), count**-0.5)
        terms = []
        counts = {}
        for name, values in covariates.items():
            known = values if fits_empties else values[~is_missing(values)]
            if values.dtype == object:
                counts[name] = _categories(name, known, progress)
            for level in list(counts[name])[1:] if name in counts else _parts_of_number(known):
                progress.check()
                term = TrendTerm(name, level).standardised(covariates, is_centred=intercept)
                if not term.scale > _CONSTANT * abs(term.centre):
                    progress.warn(constant_warning(TrendTerm(name).title))
                    continue
                column = np.nan_to_num(term.column(covariates))
                rest = column - basis @ (basis.T @ column)
                if np.linalg.norm(rest) > COLLINEAR * count**0.5:
                    terms.append(term)
                    basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
                elif level != EMPTY:
                    progress.warn(_collinear(term.title))
        used = {name: each for name, each in counts.items() if name in _names(terms)}
        rare = {
            name: tuple(label for label, size in each.items() if size < common_count(count))
            for name, each in used.items()
        }
        seen = {name: tuple(each) for name, each in used.items()}
        return cls(tuple(terms), seen, intercept, rare=rare)

    @property
    def covariates(self) -> list[str]:
        """The names of the covariates in use, each once."""
        return _names(self.terms)

    def columns_of(self, name: str) -> list[int]:
        """Those of the design that a covariate has."""
        numbered = enumerate(self.terms, start=int(self.intercept))
        return [number for number, term in numbered if term.covariate == name]

    def within(self, domains: Mapping[str, Domain], covariates: Mapping[str, Array]) -> Trend:
        """With other limits for some numbers, and standardised for the values that those leave."""
        trend = replace(self, domains={**self.domains, **domains})
        held = trend._held(covariates)
        terms = [
            term.standardised(held, is_centred=True) if term.covariate in domains else term
            for term in self.terms
        ]
        return replace(trend, terms=tuple(terms))

    def design(self, covariates: Mapping[str, Array], count: int) -> Array:
        """The matrix (count, p). An empty cell gets the mean effect of the observations, and a new
        category that of the common categories. Without a domain both give NaN.
        """
        held = self._held(covariates)
        design = np.ones((count, int(self.intercept) + len(self.terms)))
        for number, term in enumerate(self.terms, start=int(self.intercept)):
            design[:, number] = term.column(held)
            if term.covariate in self.domains:
                design[np.isnan(design[:, number]), number] = 0.0
        for name in self.categories:
            rows = np.flatnonzero(~_is_among(covariates[name], self.categories[name]))
            if len(rows):
                is_empty = is_missing(covariates[name][rows])[:, None]
                unseen = np.where(is_empty, 0.0, self._pooled(name))
                design[np.ix_(rows, self.columns_of(name))] = unseen if self.domains else np.nan
        return design

    def unusual(self, covariates: Mapping[str, Array]) -> dict[str, Array]:
        """By covariate, whether each value (n,) is empty, rare, new or far outside the observed."""
        found = {}
        for name, domain in self.domains.items():
            values = covariates[name]
            if name in self.categories:
                found[name] = ~_is_among(values, self._common(name)) | is_missing(values)
            else:
                found[name] = ~(domain.excess(values) == 0)
        return found

    def doubts(self, covariates: Mapping[str, Array], count: int) -> Array:
        """The variance (count,) that empty, new and far values add to a prediction."""
        total = np.zeros(count)
        for name, domain in self.domains.items():
            values = covariates[name]
            if name in self.categories:
                total += domain.doubt * ~_is_among(values, self.categories[name])
            else:
                scale = self.terms[self.columns_of(name)[0] - self.intercept].scale
                beyond = np.minimum(domain.excess(values) / scale, FARTHEST)
                total += domain.doubt * np.nan_to_num(beyond, nan=1.0) ** 2
        return total

    def _held(self, covariates: Mapping[str, Array]) -> dict[str, Array]:
        numbers = [name for name in self.domains if name not in self.categories]
        held = {name: np.clip(covariates[name], *self.domains[name].limits) for name in numbers}
        return {**covariates, **held}

    def _common(self, name: str) -> list[str]:
        return [label for label in self.categories[name] if label not in self.rare.get(name, ())]

    def _pooled(self, name: str) -> Array:
        """A covariate's columns for the mean of its common categories."""
        common = self._common(name)
        own = [term for term in self.terms if term.covariate == name]
        share = 1 / max(len(common), 1)
        return np.array([(share * (t.category in common) - t.centre) / t.scale for t in own])

    def to_own_units(self) -> Array:
        """The matrix (p, p) that turns coefficients of the design into those of the covariates."""
        change = np.diag([1.0] * int(self.intercept) + [1 / term.scale for term in self.terms])
        if self.intercept:
            change[0, 1:] = [-term.centre / term.scale for term in self.terms]
        return change

    def coefficients(self, fit: TrendFit) -> list[Coefficient]:
        """The coefficients for the covariates in their own units."""
        change = self.to_own_units()
        # The fit may have further coefficients after the trend's. They are not reported.
        further = len(fit.coefficients) - len(change)
        change = np.pad(change, ((0, 0), (0, further)))
        titles = [tr("Intercept")] * int(self.intercept) + [term.title for term in self.terms]
        errors = np.sqrt(fit.variance(change))
        estimates = change @ fit.coefficients
        return [
            Coefficient(title, estimate, error)
            for title, estimate, error in zip(titles, estimates, errors)
        ]


def typical_value(column: Array) -> float | str:
    """The median of a covariate (n,), or its commonest category."""
    known = column[~is_missing(column)]
    return next(iter(_by_frequency(known))) if column.dtype == object else float(np.median(known))


def common_count(observations: int) -> float:
    """A category with fewer observations than this is rare."""
    return min(10.0, observations / 100)


def _names(terms: Iterable[TrendTerm]) -> list[str]:
    return list(dict.fromkeys(term.covariate for term in terms))


def _is_among(labels: Array, categories: Iterable[str]) -> Array:
    known = set(categories)
    return np.array([(label or EMPTY) in known for label in labels], dtype=bool)


def _parts_of_number(values: Array) -> list[str | None]:
    return [None, EMPTY] if np.isnan(values).sum() >= LEAST_EMPTY else [None]


def _by_frequency(labels: Array) -> dict[str, int]:
    counts = Counter(label or EMPTY for label in labels.tolist())
    return dict(sorted(counts.items(), key=lambda each: (-each[1], each[0])))


def _categories(name: str, labels: Array, progress: Progress) -> dict[str, int]:
    """The count of each, commonest first."""
    categories = _by_frequency(labels)
    limit = min(MAX_CATEGORIES, max(2, len(labels) // 2))
    if len(categories) > limit:
        raise NetKrigError(
            tr(
                'The covariate "{name}" is text with {count:,} categories, and these data allow at '
                "most {limit:,}. Merge categories, or leave it out.",
                name=name,
                count=len(categories),
                limit=limit,
            )
        )
    rarest = list(categories)[-1]
    if len(categories) == 1:
        progress.warn(constant_warning(name))
    elif categories[rarest] == 1 and rarest != EMPTY:
        progress.warn(_lone(name, rarest))
    return categories


def constant_warning(name: str) -> str:
    return tr('The covariate "{name}" is constant, so it was left out of the trend.', name=name)


def _lone(name: str, label: str) -> str:
    return tr(
        'In the covariate "{name}", only one observation has the category "{label}", so its effect '
        "is uncertain. Check the spelling, or merge it with another.",
        name=name,
        label=label,
    )


def _collinear(name: str) -> str:
    return tr(
        'The covariate "{name}" is collinear with the ones before it, so it was left out of the '
        "trend.",
        name=name,
    )
