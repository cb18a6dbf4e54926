"""The verdicts on how far a map can be trusted, and where it cannot."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.engine.validation import Validation
from ..core.models.common.transforms import Indicator
from ..core.models.kriging.assessment import Assessment, NewPlaces, failing
from . import sections
from .page import Report
from .verdict import Verdict

# Targets beyond this many times the distance that could be tested are not vouched for.
UNTESTED = 1.5
NOTABLE_SHARE = 0.05
MOST = 0.5


def verdicts(assessment: Assessment, new_places: NewPlaces, field: str) -> Iterator[Verdict]:
    """The error at new places, and then whether the intervals hold in every part of the data."""
    transform = assessment.model.transform
    reach = max(UNTESTED * float(new_places.gaps.max()), 1.0)
    untested = float(np.mean(new_places.target_gaps > reach))
    figures = {
        "gap": show_number(float(np.median(new_places.target_gaps)), 2),
        "new": show_number(new_places.validation.rmse),
        "rmse": show_number(assessment.validation.rmse),
        "scale": transform.scale_name(field),
    }
    if untested < MOST:
        detail = tr(
            "That holds at new places like those mapped, which lie typically {gap} m from an "
            "observation. The RMSE there is {new} in {scale}, against {rmse} when one observation "
            "at a time is left out.",
            **figures,
        )
        yield Verdict(sections.typical_error(new_places.validation, transform), detail)
    else:
        detail = tr(
            "Those places lie typically {gap} m from an observation. The model expects an RMSE of "
            "{new} there in {scale}, and the truth may be far worse. It is {rmse} when one "
            "observation at a time is left out.",
            **figures,
        )
        yield Verdict(tr("At most of the places mapped, the error is unknown."), detail, good=False)
    if not isinstance(transform, Indicator):
        coverage = _coverage_verdict(assessment, new_places)
        if coverage.good and untested >= NOTABLE_SHARE:
            headline = tr("The 95% intervals can be trusted near the observations.")
            coverage = coverage._replace(headline=headline)
        yield coverage
    if untested >= NOTABLE_SHARE:
        yield _reach_verdict(reach, untested)


def _coverage_verdict(assessment: Assessment, new_places: NewPlaces) -> Verdict:
    failed = failing(assessment.parts(new_places))
    if not failed:
        return sections.coverage_verdict(assessment.of_places)
    listed = "; ".join(f"{part.title}: {part.coverage:.0%}" for part in failed)
    detail = tr(
        "They held {coverage:.1%} of all left-out observations, but too few here: {parts}.",
        coverage=assessment.of_places.coverage,
        parts=listed,
    )
    return Verdict(tr("Do not trust the 95% intervals everywhere."), detail, good=False)


def _reach_verdict(reach: float, share: float) -> Verdict:
    headline = tr(
        "Do not trust the map more than {reach} m from an observation.", reach=show_number(reach, 2)
    )
    detail = tr("{share:.0%} of it lies that far out, where nothing could be tested.", share=share)
    return Verdict(headline, detail, good=False)


def coverage_table(report: Report, assessment: Assessment, new_places: NewPlaces) -> None:
    """The coverage and the error in each part of the data."""
    if parts := assessment.parts(new_places):
        report.paragraph(tr("Whether the intervals hold in each part of the data:"))
        report.table(
            [tr("Part of the data"), tr("Left out"), "RMSE", tr("Inside the 95% interval (%)")],
            [(part.title, part.size, part.rmse, 100 * part.coverage) for part in parts],
        )


def network_verdict(without: Validation, with_trend: Validation, hybrid: Validation) -> Verdict:
    """By the whole gain, and with the shares that the trend and the covariance have in it."""
    difference = hybrid.rmse_above(without)
    detail = tr(
        "The leave-one-out RMSE is {without} without the network, {trend} with its distances in "
        "the trend, and {hybrid} with its covariance too: in all {change:+.1%}, give or take "
        "{margin:.1%}.",
        without=show_number(without.rmse, 4),
        trend=show_number(with_trend.rmse, 4),
        hybrid=show_number(hybrid.rmse, 4),
        **sections.change_and_margin(difference, without.rmse),
    )
    return sections.network_headline(difference, without.rmse, detail)


def covariance_verdict(with_trend: Validation, hybrid: Validation) -> Verdict:
    """Where both models have the network's distances in their trend, and no other was fitted."""
    difference = hybrid.rmse_above(with_trend)
    detail = tr(
        "The leave-one-out RMSE is {trend} with the network's distances in the trend, and {hybrid} "
        "with its covariance too: {change:+.1%}, give or take {margin:.1%}. The report also "
        "measures what those distances gain.",
        trend=show_number(with_trend.rmse, 4),
        hybrid=show_number(hybrid.rmse, 4),
        **sections.change_and_margin(difference, with_trend.rmse),
    )
    good = sections.has_helped(difference, with_trend.rmse)
    headlines = {
        True: tr("The network's covariance helped."),
        None: tr("The network's covariance did not clearly help."),
        False: tr("The network's covariance made the predictions worse."),
    }
    return Verdict(headlines[good], detail, good)
