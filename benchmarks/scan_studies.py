"""How often the scans raise a false alarm, and how well they find a planted cluster."""

import numpy as np
from scipy import stats

from support import planted
from support.scans import MARKS, SEARCHES, false_alarms, noisy_alarms

from .harness import data, qgis

TRIALS, PLANTINGS = 1000, 20


def scan_false_alarms():
    """Simulated studies of 80 events in 10 areas × 3 periods, without a cluster."""
    low, high = stats.binom.interval(0.95, TRIALS, 0.05)
    print(f"  Of {TRIALS} studies, {low:.0f} to {high:.0f} should reject at the 5% level.")
    kinds = [(name, "poisson") for name in SEARCHES] + [
        ("circles", "bernoulli"),
        ("circles", "permutation"),
        *(("circles", model) for model in MARKS),
    ]
    for name, model in kinds:
        print(f"  {name}, {model}: {false_alarms(name, model, TRIALS)}", flush=True)


def scan_power():
    """A simulated cluster along the Chuo line: power at 5%, and overlap with the truth."""
    run = qgis()
    chuo = planted.Chuo(data)
    for risk in (1.3, 2.5):
        for name in planted.SCANS:
            trials = [chuo.trial(run, name, seed, 19, risk) for seed in range(PLANTINGS)]
            p, overlap = np.array(trials).T
            print(
                f"  relative risk {risk}, {name}: power {np.mean(p <= 0.05):.0%}, "
                f"overlap {overlap.mean():.2f}",
                flush=True,
            )


def scan_overdispersion():
    """Simulated rates with 20% noise: no cluster, and a relative risk of 2 in a tenth."""
    for design in (
        {"areas": 100},
        {"areas": 100, "events": 600},
        {"areas": 30, "spread": 1.2},
        {"areas": 40, "periods": 4},
        {"areas": 40, "model": "bernoulli"},
        {"areas": 40, "periods": 4, "model": "permutation"},
    ):
        plain, adjusted, detected = noisy_alarms(300, noise=0.2, **design)
        power = noisy_alarms(300, noise=0.2, risk=2, **design)[1]
        print(
            f"  {design}: p_value rejects {plain:.0%} and p_adjusted {adjusted:.0%}, with a power "
            f"of {power:.0%}; overdispersion is found in {detected:.0%}",
            flush=True,
        )


BENCHMARKS = [scan_false_alarms, scan_overdispersion, scan_power]
