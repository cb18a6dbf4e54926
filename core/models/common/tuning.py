"""The constants that choose a model and calibrate its intervals."""

from __future__ import annotations

# A further term must raise the log likelihood by this.
TERM_MARGIN = 4.0
