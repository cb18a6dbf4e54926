"""The verdicts and the section of the test on hidden observations."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..core.base.arrays import Array
from ..core.base.language import Phrase, tr
from ..core.base.wording import show_number
from ..core.engine.validation import Z_95, Difference, Validation
from ..core.methods.hold_out import HoldOut
from ..core.methods.outputs.predictions import Predicting
from ..core.methods.pipeline import ALONE, EUCLIDEAN
from ..core.models.kriging.splits import NEW_PLACE, OBSERVED_PLACE, OUTAGE
from . import sections
from .chances import chance_figure
from .page import Report
from .verdict import Verdict

NOMINAL = 0.95
# Intervals that surely hold more than the first share, and not surely more than the second, serve.
SERVING = (0.9, 0.98)
# Coverage above this serves even where its gap to 95% is more than chance.
NEARLY_NOMINAL = 0.93
SURE = 0.9
# A method whose RMSE is lower by this share is named as the better one, even if by chance.
NOTABLE_LOSS = 0.03
# A change in the RMSE below this share is none.
NEGLIGIBLE = 1e-3
NOTABLE_BIAS = 0.1
WHERE = {
    NEW_PLACE: Phrase("At new places"),
    OBSERVED_PLACE: Phrase("At places that have other observations"),
    OUTAGE: Phrase("In a long outage at a site"),
}


def verdicts(
    hold_out: HoldOut | None, kinds: Collection[int] = WHERE, *, has_intervals: bool = True
) -> Iterator[Verdict]:
    """Against the simple methods in each of these kinds of place, and then on the intervals."""
    if hold_out is None:
        detail = tr(
            "The test was switched off, or the observations are too few to hide any. The errors "
            "may be larger than stated."
        )
        yield Verdict(tr("The model was not tested on hidden observations."), detail, good=False)
        return
    parts = by_kind(hold_out, kinds) or by_kind(hold_out, WHERE)
    yield from (_simple_verdict(part, where) for where, part in parts.items())
    if hold_out.totals is not None:
        yield _total_verdict(hold_out.totals)
    if has_intervals and parts:
        each = [
            coverage_verdict(part.validation, part.clusters, where) for where, part in parts.items()
        ]
        yield min(each, key=lambda verdict: [False, None, True].index(verdict.good))


def by_kind(hold_out: HoldOut, kinds: Collection[int]) -> dict[str, HoldOut]:
    """Those that were tested, by the words that open a sentence about each."""
    parts = {str(WHERE[kind]): hold_out.of_kinds([kind]) for kind in kinds}
    return {where: part for where, part in parts.items() if part.validation.count > 1}


def _simple_verdict(hold_out: HoldOut, where: str) -> Verdict:
    method, theirs = hold_out.best_simple()
    ours = hold_out.compared
    difference = ours.rmse_above(theirs, hold_out.clusters)
    detail = tr(
        "On {count:,} observations hidden from the whole fit, its RMSE in {scale} was {ours}, "
        "against {theirs} for {method}, the best of the simple methods.",
        count=ours.count,
        scale=hold_out.scale,
        ours=show_number(ours.rmse),
        theirs=show_number(theirs.rmse),
        method=method,
    )
    good = has_helped(difference, theirs.rmse)
    if good:
        headline = tr("{where}, the model beats the simple methods.", where=where)
    elif good is False:
        headline = tr("{where}, the model loses to {method}.", where=where, method=method)
    elif difference.value > NOTABLE_LOSS * theirs.rmse:
        good = False
        headline = tr(
            "{where}, the model lost to {method}, though perhaps by chance.",
            where=where,
            method=method,
        )
    else:
        headline = tr(
            "{where}, the test cannot tell whether the model beats the simple methods.", where=where
        )
    return Verdict(headline, detail, good)


def _total_verdict(totals: Array) -> Verdict:
    """Means are for adding up, and rest on the tail of the model more than medians do."""
    means, values = totals[np.isfinite(totals[:, 0])].T
    total = max(float(values.sum()), 1e-300)
    share = float(means.sum()) / total
    margin = Z_95 * float(np.linalg.norm(means - share * values)) / total
    detail = tr(
        "On the hidden observations they added up to {share:.0%} of the true total, give or take "
        "{margin:.0%}. The error in the first sentence is that of the median, which is nearer to "
        "most single values.",
        share=share,
        margin=margin,
    )
    if abs(share - 1) > max(margin, NOTABLE_BIAS):
        return Verdict(tr("The means do not add up to the right total."), detail, good=False)
    return Verdict(tr("The test shows no clear bias in the sum of the means."), detail)


def coverage_verdict(
    validation: Validation, clusters: Array | None, where: str, remedy: str = ""
) -> Verdict:
    """By Clopper and Pearson's bounds on the share of observations that the intervals hold."""
    coverage = validation.coverage
    count = validation.independent_count(clusters)
    inside = coverage * count
    outside = count - inside
    least, surely_above = special.betaincinv(max(inside, 1e-9), outside + 1, [0.025, 1 - SURE])
    most = special.betaincinv(inside + 1, max(outside, 1e-9), 0.975)
    detail = tr(
        "{where}, they held {coverage:.1%} of {count:,} observations that the fit had not seen.",
        where=where,
        coverage=coverage,
        count=validation.count,
    )
    remedy = remedy or tr("Try another transform, and look at the suspicious observations.")
    advice = f"{detail} {remedy}"
    if most < NOMINAL and coverage < NEARLY_NOMINAL:
        return Verdict(tr("The 95% intervals are too narrow."), advice, good=False)
    if least > NOMINAL and coverage > SERVING[1]:
        return Verdict(tr("The 95% intervals are too wide."), advice, good=False)
    if surely_above > SERVING[0]:
        return Verdict(tr("The 95% intervals can be trusted."), detail, good=True)
    doubt = tr("The true share may be as low as {share:.0%}.", share=least)
    return Verdict(tr("The test cannot tell whether the 95% intervals hold."), f"{detail} {doubt}")


def has_helped(difference: Difference, rmse: float) -> bool | None:
    """Whether a change to this RMSE lowered it. ``None`` if it is tiny or may be chance."""
    if not difference.is_clear or abs(difference.value) < NEGLIGIBLE * rmse:
        return None
    return bool(difference.value < 0)


def gain_verdict(
    hold_out: HoldOut, ours: Validation, theirs: Validation, rival: str, headlines: Sequence[str]
) -> Verdict:
    """The headlines are for a gain, for a change that may be chance, and for a loss."""
    difference = ours.rmse_above(theirs, hold_out.clusters)
    detail = tr(
        "On the hidden observations the RMSE was {ours}, against {theirs} {rival}: a change of "
        "{change:+.1%}, give or take {margin:.1%}.",
        ours=show_number(ours.rmse, 4),
        theirs=show_number(theirs.rmse, 4),
        rival=rival,
        change=difference.value / theirs.rmse,
        margin=difference.margin / theirs.rmse,
    )
    good = has_helped(difference, theirs.rmse)
    return Verdict(headlines[[True, None, False].index(good)], detail, good)


def network_verdict(hold_out: HoldOut, without: Validation | None = None) -> Verdict:
    """``without`` is of a model that lacks the network in its trend too."""
    headlines = (
        tr("The network helped."),
        tr("The network did not clearly help."),
        tr("The network made the predictions worse."),
    )
    ours = hold_out.models[ALONE]
    euclidean = hold_out.models[EUCLIDEAN]
    if without is None:
        return gain_verdict(hold_out, ours, euclidean, tr("with straight lines alone"), headlines)
    verdict = gain_verdict(hold_out, ours, without, tr("without the network"), headlines)
    between = tr(
        "With its distances in the trend alone it was {rmse}.", rmse=show_number(euclidean.rmse, 4)
    )
    return verdict._replace(detail=f"{verdict.detail} {between}")


def covariance_verdict(hold_out: HoldOut) -> Verdict:
    """Where both models have the network's distances in their trend, and no other was fitted."""
    headlines = (
        tr("The network's covariance helped."),
        tr("The network's covariance did not clearly help."),
        tr("The network's covariance made the predictions worse."),
    )
    rival = tr("with the network's distances in the trend alone")
    return gain_verdict(
        hold_out, hold_out.models[ALONE], hold_out.models[EUCLIDEAN], rival, headlines
    )


def error_verdicts(hold_out: HoldOut | None, predicting: Predicting) -> Iterator[Verdict]:
    """For tools without a model of the error at their targets: what it was in the test."""
    for where, part in by_kind(hold_out, WHERE).items() if hold_out else ():
        validation = part.validation
        # The gap to no error at all varies as the mean square, and so twice as much as its root.
        flawless = replace(validation, errors=0 * validation.errors)
        detail = tr(
            "{where}, the RMSE of hidden observations was {rmse} in {scale}, give or take "
            "{margin}.",
            margin=show_number(validation.rmse_above(flawless, part.clusters).margin / 2, 2),
            where=where,
            rmse=show_number(part.validation.rmse),
            scale=predicting.scale,
        )
        typical = sections.typical_error(part.validation, predicting.model.transform)
        yield Verdict(tr("{where}: {text}", where=where, text=typical), detail)


def section(report: Report, hold_out: HoldOut | None, predicting: Predicting) -> None:
    """The model beside every simple method, and its chances beside what happened."""
    if hold_out is None:
        return
    report.heading(tr("Test on hidden observations"))
    report.paragraph(
        tr(
            "A quarter of the places was hidden at a time. The model was chosen, fitted and "
            "calibrated anew without them, and then predicted them. The table gives the RMSE in "
            "{scale}; lower is better. It is a little higher than with all observations.",
            scale=hold_out.scale,
        )
    )
    parts = by_kind(hold_out, WHERE)
    rows = [(tr("This model"), *(part.compared.rmse for part in parts.values()))]
    for title, simple in hold_out.simple.items():
        scored = (simple.only(np.isfinite(part.compared.errors)) for part in parts.values())
        rows.append((title[0].upper() + title[1:], *(each.rmse for each in scored)))
    report.table([tr("Method"), *parts], rows)
    chance_figure(report, hold_out.validation, predicting)
