"""The report that ranks models."""

from __future__ import annotations

from collections.abc import Iterator

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.methods.comparemodels import Compared
from ..core.methods.hold_out import OWN
from ..core.models.kriging.splits import NEW_PLACE
from . import hidden, sections
from .colours import BLUE, GREY
from .page import Report
from .plots import literal, new_figure
from .verdict import Verdict


def comparison_verdicts(result: Compared) -> Iterator[Verdict]:
    ranking = result.ranking
    best = ranking[0][0]
    rivals = [each.title for each, gap in ranking[1:] if not gap.is_clear]
    rmse = show_number(best.validation.rmse)
    if rivals:
        detail = tr(
            "Its RMSE is {rmse}, but its lead over these may be chance: {rivals}.",
            rmse=rmse,
            rivals=", ".join(rivals),
        )
    else:
        detail = tr("Its RMSE is {rmse}, and its lead is more than chance.", rmse=rmse)
    headline = tr("{model} predicts best.", model=best.title)
    good = None if rivals else True
    if result.hold_out is not None:
        models = result.hold_out.models
        retried = [each for each, _ in ranking if each.key in models]
        winner = max(retried, key=lambda each: models[OWN].rmse_above(models[each.key]).value)
        if winner is not best:
            good = None
            headline = tr("{model} leads, but not in every test.", model=best.title)
            detail += " " + tr(
                "With every model fitted anew, {model} predicted hidden observations better.",
                model=winner.title,
            )
    yield Verdict(headline, detail, good)
    yield from hidden.verdicts(result.hold_out, [NEW_PLACE])


def comparison_report(result: Compared, progress: Progress) -> Report:
    ranking = result.ranking
    scale = result.scale
    best = ranking[0][0]
    title = tr("Model comparison for {scale}", scale=scale)
    report = Report(title, comparison_verdicts(result), result.scheme)
    report.heading(tr("Scores"))
    report.paragraph(
        tr(
            "On {count:,} left-out observations, with covariance parameters and bandwidths held at "
            "their fit to all. Lower is better; CRPS also judges the intervals.",
            count=best.validation.count,
        )
    )
    sections.score_table(report, {each.title: each.validation for each, _ in ranking})
    figure, (axes,) = new_figure(height=0.9 + 0.45 * len(ranking))
    gaps = [gap for _, gap in ranking]
    rows = range(len(ranking))
    margins = [gap.margin for gap in gaps]
    axes.axvline(0, color=GREY, linewidth=1)
    axes.errorbar([gap.value for gap in gaps], rows, xerr=margins, fmt="o", color=BLUE, capsize=3)
    axes.set(yticks=rows, yticklabels=[each.title for each, _ in ranking])
    axes.set(ylim=(len(ranking) - 0.5, -0.5))
    axes.set_xlabel(literal(tr("RMSE above the best, in {scale}", scale=scale)))
    report.figure(figure, tr("With 95% intervals. One that reaches zero may be chance."))
    report.heading(best.title)
    sections.validation_figure(report, best.validation, scale)
    return report
