"""The network's share λ in a hybrid covariance, and its three ranges."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.language import Phrase
from ..kernel import Kernel
from ..links import Links
from ..network import MAX_NODE_RATIO, NetworkKernel
from ..parameters import Fixable, Parameter, fixing
from ..term import Survey, Term

MAX_ARC_RATIO = 100.0
LEAST_SHARE = 1e-6

SHARE = Fixable(
    "network_share",
    Phrase("Network share λ"),
    Phrase("The share of the sill that spreads along the network, from 0 to 1."),
    symbol="λ",
    minimum=0,
    maximum=1,
)
R_LINK = Fixable(
    "r_link", Phrase("Range along links r_link"), Phrase("The range along the lines."), unit="m"
)
R_NODE1 = Fixable(
    "r_node1",
    Phrase("Range from the station r_node1"),
    Phrase("The range from a station outwards."),
    unit="m",
)
R_NODE2 = Fixable(
    "r_node2",
    Phrase("Range around the station r_node2"),
    Phrase("The range around a station; r_node1 may be at most π/2 times this."),
    unit="m",
)


@dataclass(frozen=True)
class AlongNetwork(Term):
    """Its kernel is a correlation, which a ``Structure`` mixes into its main field."""

    links: Links
    usual_share: float = 1.0
    """The largest λ worth starting from."""

    fixable = (SHARE, R_LINK, R_NODE1, R_NODE2)

    def kernel(self) -> Kernel:
        return NetworkKernel(self.links)

    def parameters(self, survey: Survey) -> list[Parameter]:
        scales = survey.scales
        cell_size = max(float(np.median(survey.sites["radius"])), scales.spacing)
        shares = [self.usual_share * start for start in (0.3, 0.15, 0.5)]
        share = SHARE.searched(shares, LEAST_SHARE, 1 - LEAST_SHARE, is_share=True)
        long_link = max(12 * cell_size, scales.extent / 4)
        link = R_LINK.as_range(scales, (4 * cell_size, 1.5 * cell_size, long_link))
        radial = R_NODE1.as_range(scales, (2 * cell_size, cell_size, 8 * cell_size))
        if "r_node2" in survey.fixed:
            upper = min(radial.upper, MAX_NODE_RATIO * survey.fixed["r_node2"])
            radial = replace(radial, lower=min(radial.lower, upper / 10), upper=upper)
        # r_node2 is searched as a multiple of r_node1, which keeps the fit within the π/2 rule.
        radial_starts = [survey.fixed["r_node1"]] if "r_node1" in survey.fixed else radial.starts
        around = R_NODE2.searched(
            [1.2 * start for start in radial_starts],
            1 / MAX_NODE_RATIO,
            MAX_ARC_RATIO,
            relative_to="r_node1",
        )
        return fixing([share, link, radial, around], survey.fixed)
