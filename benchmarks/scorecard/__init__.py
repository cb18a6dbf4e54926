"""The scorecard: default settings on real data, judged on rows that no step saw.

The figures are also left in build/. Name such a file in NETKRIG_BEFORE to see each change from it.
With NETKRIG_RELEASE, the checkout at that path is scored instead of this one.
"""

import json
import multiprocessing
import os
from pathlib import Path

from ..harness import ROOT, of_release, qgis
from . import named_cases, package_cases
from .flows import score_leeds
from .scoring import score

CASES = {case.name: case for case in [*named_cases.CASES, *package_cases.CASES]}
FOR_TUNING = [name for name, case in CASES.items() if not case.is_reserved]
HEADINGS = (
    "Case | RMSE | ÷ simple | Best simple method | Coverage | Interval score | Stated ÷ true error"
    " | Brier (base rate's) | Chance less share | False verdicts"
)


def scored(name):
    """The rows of a case. One whose data are absent has none, and says so."""
    qgis()
    try:
        return score_leeds() if name == "Leeds" else score(CASES[name])
    except FileNotFoundError as error:
        print(f"  {name} was skipped for want of {error.filename or error}.", flush=True)
        return {}


def workers():
    """A process for each core, each with one thread."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return multiprocessing.get_context("spawn").Pool(len(os.sched_getaffinity(0)))


def _line(name, row, before):
    def show(key, form):
        if key not in row:
            return ""
        is_compared = key in ("error", "interval score") and key in before
        return format(row[key], form) + (
            f" ({row[key] / before[key] - 1:+.1%})" if is_compared else ""
        )

    is_reserved = getattr(CASES.get(name.partition(":")[0]), "is_reserved", False)
    verdicts = row.get("verdicts", {})
    false = [claim for claim, is_true in verdicts.items() if not is_true]
    cells = [
        name + " †" * is_reserved + (f" ({row['null']} NULL)" if row.get("null") else ""),
        show("error", ".4g"),
        show("of simple", ".2f"),
        row["simple method"],
        show("coverage", ".1%"),
        show("interval score", ".4g"),
        show("stated", ".2f"),
        ", ".join(f"{ours:.3f} ({base:.3f})" for ours, base in row.get("brier", ())),
        ", ".join(f"{bias:+.3f}" for bias in row.get("chance bias", ())),
        f"{', '.join(false) or 'none'} of {len(verdicts)}" if verdicts else "",
    ]
    return f"| {' | '.join(cells)} |"


def _print_table(names, file):
    earlier = os.environ.get("NETKRIG_BEFORE")
    before = json.loads(Path(earlier).read_text()) if earlier else {}
    every = {}
    print(f"| {HEADINGS} |\n{'|---' * (HEADINGS.count('|') + 1)}|")
    with of_release(os.environ.get("NETKRIG_RELEASE", ROOT)), workers() as pool:
        for rows in pool.imap(scored, names):
            every |= rows
            for name, row in rows.items():
                print(_line(name, row, before.get(name, {})), flush=True)
    (ROOT / "build").mkdir(exist_ok=True)
    (ROOT / "build" / file).write_text(json.dumps(every, indent=1))


def scorecard():
    """Every case. Those marked † are not for tuning: look at them only when the work ends."""
    _print_table([*CASES, "Leeds"], "scorecard.json")


def scorecard_tuning():
    """The other cases, to look at while you work."""
    _print_table([*FOR_TUNING, "Leeds"], "scorecard_tuning.json")


BENCHMARKS = [scorecard, scorecard_tuning]
