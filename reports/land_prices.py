"""The report of reading official land prices."""

from __future__ import annotations

from collections.abc import Iterator

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.methods.landprices import LandPrices
from . import maps
from .page import Report
from .verdict import Verdict

CREDITS = {
    "L01": "「国土数値情報（地価公示データ）」（国土交通省）を加工して作成",
    "L02": "「国土数値情報（都道府県地価調査データ）」（国土交通省）を加工して作成",
}


def land_price_verdicts(result: LandPrices) -> Iterator[Verdict]:
    headline = tr(
        "{sites:,} sites have {prices:,} yearly prices.", sites=result.sites, prices=result.prices
    )
    yield Verdict(headline, " ".join(result.reading))


def land_price_report(result: LandPrices, progress: Progress) -> Report:
    report = Report(result.title, land_price_verdicts(result), CREDITS[result.survey])
    sites = result.outputs["output"]
    maps.dot_map(
        report, sites.shapes, sites.columns["price"], maps.Legend(tr("Price in yen per m²"))
    )
    report.heading(tr("Columns taken"))
    report.table(
        [tr("Field"), tr("Column of the file")],
        [(field, source or "–") for field, source in result.sources.items()],
    )
    return report
