"""Okabe and Ito's colours, which people with any common colour blindness can tell apart."""

from __future__ import annotations

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#e69f00"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, YELLOW)
GREY = "#7a8594"
