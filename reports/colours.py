"""Colours and ramps that people with any common colour blindness can tell apart."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# These six are Okabe and Ito's.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#e69f00"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, YELLOW)
GREY = "#7a8594"

SEQUENTIAL = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
UNCERTAINTY = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
FLOWS = ("#c6dbef", "#4292c6", "#08306b")
# It begins with a colour that a thin line can still show on white.
ON_LINES = ("#f0c419", "#5ec962", "#21918c", "#3b528b", "#440154")


def shades(ramp: Sequence[str], count: int) -> list[str]:
    """So many colours, evenly spread along the ramp; one alone is its middle."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    stops = np.linspace(0, 1, len(ramp))
    shares = np.linspace(0, 1, count) if count > 1 else [0.5]
    mixed = np.column_stack([np.interp(shares, stops, channel) for channel in channels])
    return ["#" + bytes(row).hex() for row in mixed.round().astype(int).tolist()]
