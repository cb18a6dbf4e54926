"""A run's progress in Processing's terms: the bar, the log, and the name of each stage."""

from __future__ import annotations

from typing import Any

from ...core.base.language import Phrase
from ...core.base.progress import Progress

_FITTING = Phrase("Fitting the model…")
_VALIDATING = Phrase("Validating…")
_PREDICTING = Phrase("Predicting…")
_MEASURING = Phrase("Measuring distances…")
_SEARCHING = Phrase("Searching for clusters…")
# By the names given to ``Progress.stages``. A stage without a title is part of the one around it.
TITLES = {
    "read": Phrase("Reading the input…"),
    "network": Phrase("Working on the network…"),
    "fit": _FITTING,
    "kriging": _FITTING,
    "anisotropy": Phrase("Trying ranges that depend on the direction…"),
    "members": Phrase("Refining the likeliest models…"),
    "hybrid": Phrase("Fitting the covariance along the network…"),
    "search": Phrase("Choosing the bandwidth…"),
    "validate": _VALIDATING,
    "assess": _VALIDATING,
    "backtest": Phrase("Testing forecasts on the past…"),
    "coefficients": Phrase("Estimating local coefficients…"),
    "features": _PREDICTING,
    "pieces": _PREDICTING,
    "predict": _PREDICTING,
    "map": Phrase("Drawing the map…"),
    "draw": Phrase("Simulating…"),
    "pairs": Phrase("Comparing pairs of observations…"),
    "certify": Phrase("Checking the covariance…"),
    "costs": _MEASURING,
    "measure": _MEASURING,
    "nearest": _MEASURING,
    "grow": _MEASURING,
    "flows": Phrase("Estimating flows…"),
    "windows": _SEARCHING,
    "clusters": _SEARCHING,
    "replicates": Phrase("Testing against chance…"),
    "report": Phrase("Writing the report…"),
}


def progress_of(feedback: Any) -> Progress:
    """Each stage is named once, as Processing logs every name."""
    named: set[Phrase] = set()

    def show(done: float) -> None:
        # Steps may overlap, and a bar that jumps back looks like a fault.
        if 100 * done > feedback.progress():
            feedback.setProgress(100 * done)

    def announce(path: tuple[str, ...]) -> None:
        title = next((TITLES[name] for name in reversed(path) if name in TITLES), None)
        if title is not None and title not in named:
            named.add(title)
            feedback.setProgressText(str(title))

    return Progress(
        show, feedback.isCanceled, feedback.pushInfo, feedback.pushWarning, announce=announce
    )
