"""The trend: from covariates, numeric or categorical, to the columns of a design matrix."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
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
        if self.category is not None:
            values = values == self.category
        return (values - self.centre) / self.scale

    @property
    def name(self) -> str:
        """For the names of fields."""
        stem = self.covariate.lstrip("@")
        return stem if self.category is None else f"{stem}_{self.category}"

    @property
    def title(self) -> str:
        """For reports and messages, in the user's language."""
        if self.category is not None:
            return f"{self.covariate} = {self.category}"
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


@saved("trend")
@dataclass(frozen=True)
class Trend:
    """The recipe for a design matrix: the intercept if any, then a column for each term."""

    terms: tuple[TrendTerm, ...]
    categories: dict[str, tuple[str, ...]]
    """The categories that were seen, commonest first. The first is the reference."""
    intercept: bool = True

    @classmethod
    def fitted(
        cls,
        covariates: Mapping[str, Array],
        count: int,
        intercept: bool = True,
        progress: Progress = SILENT,
    ) -> Trend:
        """The terms that the data can estimate. Any other is left out, with a warning.

        Each covariate is (count,), and holds categories if its dtype is ``object``.
        """
        categories = {
            name: _categories(name, column)
            for name, column in covariates.items()
            if column.dtype == object
        }
        # Orthonormal columns that span the terms so far, beginning with the intercept if any.
        basis = np.full((count, int(intercept)), count**-0.5)
        terms = []
        for name in covariates:
            levels: tuple[str | None, ...] = categories[name][1:] if name in categories else (None,)
            if not levels:
                progress.warn(constant_warning(name))
            elif name in categories and (covariates[name] == levels[-1]).sum() == 1:
                progress.warn(_lone(name, categories[name][-1]))
            for level in levels:
                progress.check()
                raw = TrendTerm(name, level).column(covariates)
                centre = float(raw.mean()) if intercept else 0.0
                centred = raw - centre
                spread = float(np.linalg.norm(centred))
                rest = centred - basis @ (basis.T @ centred)
                if spread <= _CONSTANT * np.linalg.norm(raw):
                    progress.warn(constant_warning(TrendTerm(name).title))
                elif np.linalg.norm(rest) <= COLLINEAR * spread:
                    progress.warn(_collinear(TrendTerm(name, level).title))
                else:
                    terms.append(TrendTerm(name, level, centre, scale=spread * count**-0.5))
                    basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
        used = {term.covariate for term in terms}
        used_categories = {name: seen for name, seen in categories.items() if name in used}
        return cls(tuple(terms), used_categories, intercept)

    @property
    def covariates(self) -> list[str]:
        """The names of the covariates in use, each once."""
        return list(dict.fromkeys(term.covariate for term in self.terms))

    def design(self, covariates: Mapping[str, Array], count: int) -> Array:
        """The matrix (count, p). A row that lacks a covariate or has a new category holds NaN."""
        design = np.ones((count, int(self.intercept) + len(self.terms)))
        for number, term in enumerate(self.terms, start=int(self.intercept)):
            design[:, number] = term.column(covariates)
        for name, seen in self.categories.items():
            known = set(seen)
            is_unseen = np.array([label not in known for label in covariates[name]], dtype=bool)
            design[is_unseen] = np.nan
        return design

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
    return _by_frequency(column)[0] if column.dtype == object else float(np.median(column))


def _by_frequency(labels: Array) -> tuple[str, ...]:
    counts = Counter(labels.tolist())
    return tuple(sorted(counts, key=lambda label: (-counts[label], label)))


def _categories(name: str, labels: Array) -> tuple[str, ...]:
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
    return categories


def constant_warning(name: str) -> str:
    return tr('The covariate "{name}" is constant, so it was left out of the trend.', name=name)


def _lone(name: str, label: str) -> str:
    return tr(
        'In the covariate "{name}", only one observation has the category "{label}", so it cannot '
        "be validated. Check the spelling, or merge it with another.",
        name=name,
        label=label,
    )


def _collinear(name: str) -> str:
    return tr(
        'The covariate "{name}" is collinear with the ones before it, so it was left out of the '
        "trend.",
        name=name,
    )
