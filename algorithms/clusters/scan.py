"""Kulldorff's scan with circles, ellipses and cylinders."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import scan
from ...core.methods.outputs.clusters import Scanned
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = scan.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Finds where and when events concentrate, as SaTScan does. It tries circles of "
                "every size over every interval, and tests the best against the same search in "
                "data placed by chance."
            ),
            tr(
                "Dated events alone find outbreaks: places whose share of the events rose for a "
                "while. With a population, it finds high rates. With controls, it compares the two."
            ),
            tr("With a value field, it finds unusual values, categories or survival times."),
            tr(
                "A cluster with a p_value of 0.05 or less is unlikely to be chance; rel_risk is "
                "its rate over the rate outside. Its border is approximate. No significant cluster "
                "is a result too."
            ),
        ]

    def looks(self, result: Scanned) -> Looks:
        return looks.of_clusters(result)
