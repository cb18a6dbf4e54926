"""The report of reading official land prices."""

from __future__ import annotations

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.methods.landprices import LandPrices
from .page import Report

CREDIT = "「国土数値情報（地価公示データ）」（国土交通省）を加工して作成"


def land_price_report(result: LandPrices, progress: Progress) -> Report:
    report = Report(result.title, CREDIT)
    report.verdict(
        tr(
            "{sites:,} sites have {prices:,} yearly prices.",
            sites=result.sites,
            prices=result.prices,
        )
    )
    return report
