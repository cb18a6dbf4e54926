"""What each heuristic gains: the cases for tuning, with one at a time switched off.

A row gives the change in the geometric mean over the cases, and the case that suffers most.
"""

import itertools
import os
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from . import CASES, FOR_TUNING, scored, workers

CORE = "netkrig.core."
COMMON = "models.common."
TUNING = COMMON + "tuning."
PLANE = {"krige"}
ALL = {"krige", "networkkrige", "traveltime", "spacetimekrige"}
# For each: the tools that it acts in, and what switches it off.
OF_THE_CHOICE = {
    "averaging": (PLANE, {TUNING + "MOST_MEMBERS": 1}),
    "dropping implausible members": (PLANE, {TUNING + "PLAUSIBLE": np.inf}),
    "tempered weights": (PLANE, {TUNING + "TEMPERATURE": 1.0}),
    "anisotropy": (PLANE, {TUNING + "LEAST_FOR_ANISOTROPY": np.inf}),
    "cost of anisotropy": (PLANE, {TUNING + "ANISOTROPY_COST_OF_A_ROW": 0.0}),
    "dispersion": (PLANE, {TUNING + "USUAL_SCATTER": np.inf}),
    "prior on the nugget": (PLANE, {TUNING + "LOG_PRIORS": {"ratio": 2.0}}),
    "prior on the ratio": (PLANE, {TUNING + "LOG_PRIORS": {"nugget": 1.0}}),
    "the automatic log": (PLANE, {TUNING + "LOG_MARGIN": np.inf}),
    "its margin": (PLANE, {TUNING + "LOG_MARGIN": 0.0}),
    "zeros": (PLANE, {TUNING + "SHARE_OF_ZEROS": np.inf}),
    "pooling": (ALL, {COMMON + "training.pooling_prior": lambda *_: None}),
    "limits on wild covariates": (
        ALL,
        {COMMON + "covariate_effects._without_wild_values": lambda trend, *_: trend},
    ),
    "the road class": ({"networkkrige"}, {"methods.sample.is_useful": lambda *_: False}),
    "optional terms": (PLANE | {"traveltime"}, {TUNING + "TERM_MARGIN": np.inf}),
}
TINY = 1e-6
OF_THE_CALIBRATION = {
    "factor by level": {TUNING + "PRIOR_SPREADS": np.array([TINY, TINY, 0.3, 0.3])},
    "factor by remoteness": {TUNING + "PRIOR_SPREADS": np.array([0.4, 0.4, TINY, TINY])},
    "local factor": {TUNING + "PRIOR_COUNTS": (np.inf,)},
    "cap on a squared z-score": {TUNING + "LARGEST_SQUARE": np.inf},
    "tail factor": {TUNING + "TAIL_PRIOR_COUNT": np.inf},
    "Student's factor": {TUNING + "COVARIANCE_PARAMETERS": -(10**9)},
    "floor for the nugget": {COMMON + "calibration.nugget_doubt": lambda _: 0.0},
}


def _with(patches, name):
    with ExitStack() as stack:
        for target, value in patches.items():
            stack.enter_context(patch(CORE + target, value))
        return scored(name)


# The test on hidden observations changes no prediction.
@patch(CORE + "methods.hold_out.HoldOut.of", lambda *_: None)
def _ablated(name):
    """The rows of a case by mechanism, and under ``None`` with all of them."""
    from netkrig.core.methods import pipeline

    asked = os.environ.get("NETKRIG_MECHANISMS", "").split(";")
    fits = []
    fit_any = pipeline.fit_any

    def recording(*arguments):
        fits.append(fit_any(*arguments))
        return fits[-1]

    with patch.object(pipeline, "fit_any", recording):
        found = {None: scored(name)}
    # The calibration comes after the fits, so they need not be made again.
    for mechanism, patches in OF_THE_CALIBRATION.items():
        if asked == [""] or mechanism in asked:
            with patch.object(pipeline, "fit_any", side_effect=fits):
                found[mechanism] = _with(patches, name)
    for mechanism, (tools, patches) in OF_THE_CHOICE.items():
        if CASES[name].tool in tools and (asked == [""] or mechanism in asked):
            found[mechanism] = _with(patches, name)
    return found


def _changes(every, mechanism, score):
    ratios = {
        name: row[score] / found[None][name][score]
        for found in every
        for name, row in found.get(mechanism, {}).items()
    }
    worst = max(ratios, key=ratios.get)
    mean = np.exp(np.log(list(ratios.values())).mean())
    return f"{mean - 1:+.1%} | {ratios[worst] - 1:+.1%}, {worst}"


def ablation():
    """Each heuristic switched off in turn, or those that NETKRIG_MECHANISMS lists with ;"""
    with workers() as pool:
        every = pool.map(_ablated, [name for name in FOR_TUNING if CASES[name].tool in ALL], 1)
    print("| Without | RMSE | At worst | Interval score | At worst |\n|---|---|---|---|---|")
    for mechanism in itertools.chain(OF_THE_CHOICE, OF_THE_CALIBRATION):
        if any(found.get(mechanism) for found in every):
            changes = (_changes(every, mechanism, score) for score in ("error", "interval score"))
            print(f"| {mechanism} | {' | '.join(changes)} |")


BENCHMARKS = [ablation]
