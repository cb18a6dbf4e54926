"""The verdicts on how far a map can be trusted, and where it cannot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.covariance.sites import coincide
from ..core.methods.inputs.targets import Targets
from ..core.methods.pipeline import Kriging
from ..core.models.common.transforms import Indicator
from ..core.models.kriging.assessment import Assessment, NewPlaces, failing
from ..core.models.kriging.splits import NEW_PLACE, OBSERVED_PLACE, OUTAGE
from ..core.models.kriging.unlike import Unlike
from . import hidden, sections
from .page import Report
from .verdict import Verdict

# Targets beyond this many times the distance that could be tested are not vouched for.
UNTESTED = 1.5
NOTABLE_SHARE = 0.05
MOST = 0.5
MOST_UNLIKE = 2
MOST_CLASSES = 15


def verdicts(
    kriging: Kriging,
    new_places: NewPlaces,
    unlike: Sequence[Unlike],
    field: str,
    *,
    fills_gaps: bool = False,
) -> Iterator[Verdict]:
    """The error at new places, the test on hidden observations, and what that cannot vouch for."""
    assessment = kriging.assessment
    transform = assessment.model.transform
    reach = max(UNTESTED * float(new_places.gaps.max()), 1.0)
    untested = float(np.mean(new_places.target_gaps > reach))
    figures = {
        "gap": show_number(float(np.median(new_places.target_gaps)), 2),
        "new": show_number(new_places.validation.rmse),
        "rmse": show_number(assessment.validation.rmse),
        "scale": transform.scale_name(field),
    }
    if new_places.are_at_sites:
        detail = tr(
            "That holds at the observed sites, where the targets lie. The RMSE there is {new} in "
            "{scale}, against {rmse} when one observation at a time is left out.",
            **figures,
        )
        yield Verdict(sections.typical_error(new_places.validation, transform), detail)
    elif untested < MOST:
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
    has_intervals = not isinstance(transform, Indicator)
    kinds = _kinds(new_places, fills_gaps=fills_gaps)
    tested = list(hidden.verdicts(kriging.hold_out, kinds, has_intervals=has_intervals))
    if has_intervals and kriging.hold_out is not None and tested:
        tested[-1] = _in_every_part(tested[-1], assessment, new_places)
        if tested[-1].good and (untested >= NOTABLE_SHARE or _are_many(unlike)):
            headline = tr("The 95% intervals can be trusted at places like the observed ones.")
            tested[-1] = tested[-1]._replace(headline=headline)
    yield from tested
    yield from map(_unlike_verdict, unlike[:MOST_UNLIKE])
    if untested >= NOTABLE_SHARE:
        yield _reach_verdict(reach, untested)


def held_verdicts(targets: Targets) -> Iterator[Verdict]:
    """A map whose covariates nobody gave is not one of the real places."""
    covariates = targets.covariates
    held = covariates.held_in_words(but=covariates.supplied)
    if targets.raster is not None and held:
        detail = tr(
            "It shows what a place with {values} would have, and its errors are those of such a "
            "place. To map the real ones, give a raster of each covariate, or features to predict "
            "at.",
            values=held,
        )
        yield Verdict(tr("The map is that of a standard place."), detail)


def _kinds(new_places: NewPlaces, *, fills_gaps: bool) -> list[int]:
    """Those of the gaps, if they are filled, and of the places mapped."""
    new = float(np.mean(~coincide(new_places.target_gaps)))
    kinds = [NEW_PLACE] if new >= NOTABLE_SHARE else []
    if fills_gaps:
        return [OBSERVED_PLACE, OUTAGE, *kinds]
    return kinds + ([OBSERVED_PLACE, OUTAGE] if 1 - new >= NOTABLE_SHARE else [])


def _in_every_part(overall: Verdict, assessment: Assessment, new_places: NewPlaces) -> Verdict:
    """All left-out observations can show a part that fails, though not that the whole holds."""
    failed = failing(assessment.parts(new_places))
    if not failed:
        return overall
    listed = "; ".join(f"{part.title}: {part.coverage:.0%}" for part in failed)
    parts = tr("They held too few of the left-out observations here: {parts}.", parts=listed)
    headline = tr("Do not trust the 95% intervals everywhere.")
    return Verdict(headline, f"{overall.detail} {parts}", good=False)


def _are_many(unlike: Sequence[Unlike]) -> bool:
    return any(each.share >= NOTABLE_SHARE for each in unlike)


def _unlike_verdict(unlike: Unlike) -> Verdict:
    figures = {"name": unlike.name, "share": _percent(unlike.share)}
    if unlike.middle is not None:
        low, high = map(show_number, unlike.middle)
        headline = tr("The places mapped are unlike the observed ones in {name}.", name=unlike.name)
        detail = tr(
            "{share} of them lie outside {low} to {high}, where nine tenths of the observations "
            "do. Expect larger errors there, and observe some such places if you can.",
            share=figures["share"],
            low=low,
            high=high,
        )
        return Verdict(headline, detail, good=False)
    classes = [
        tr(
            "{label} ({count:,} observed, {share} of the map)",
            label=each.label,
            count=each.observations,
            share=_percent(each.share),
        )
        for each in unlike.classes[:MOST_CLASSES]
    ]
    headline = tr(
        "{share} of the map is in classes of {name} with few or no observations.", **figures
    )
    detail = tr(
        "They are: {classes}. Their predictions are the least sure, so observe there next.",
        classes="; ".join(classes) + ("; …" if len(unlike.classes) > MOST_CLASSES else ""),
    )
    return Verdict(headline, detail, good=False if unlike.share >= NOTABLE_SHARE else None)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "<1%"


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
