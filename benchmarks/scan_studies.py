"""How often the scans raise a false alarm, and how well they find a planted cluster."""

import numpy as np
from qgis.core import QgsProcessingException
from scipy import stats

from support import planted
from support.scans import SEARCHES, false_alarms

from .harness import data, qgis

TRIALS, PLANTINGS = 1000, 20


def scan_false_alarms():
    """Simulated studies of 80 events in 10 areas × 3 periods, without a cluster."""
    low, high = stats.binom.interval(0.95, TRIALS, 0.05)
    print(f"  Of {TRIALS} studies, {low:.0f} to {high:.0f} should reject at the 5% level.")
    kinds = [(name, "poisson") for name in SEARCHES] + [
        ("circles", "bernoulli"),
        ("circles", "permutation"),
    ]
    for name, model in kinds:
        print(f"  {name}, {model}: {false_alarms(name, model, TRIALS)}", flush=True)


def scan_power():
    """A simulated cluster along the Chuo line: power at 5%, and overlap with the truth."""
    run = qgis()
    chuo = planted.Chuo(data)
    for risk in (1.3, 2.5):
        for name in planted.SCANS:
            try:
                trials = [chuo.trial(run, name, seed, 19, risk) for seed in range(PLANTINGS)]
            except QgsProcessingException as refusal:
                print(f"  relative risk {risk}, {name}: refused. {refusal}", flush=True)
                continue
            p, overlap = np.array(trials).T
            print(
                f"  relative risk {risk}, {name}: power {np.mean(p <= 0.05):.0%}, "
                f"overlap {overlap.mean():.2f}",
                flush=True,
            )


BENCHMARKS = [scan_false_alarms, scan_power]
