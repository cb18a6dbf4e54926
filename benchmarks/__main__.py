"""``scripts/bench NAME...`` runs benchmarks; without a name it lists them."""

import importlib
import sys

from .harness import machine

NAMES = (
    "scorecard scorecard.ablation "
    "kriging_speed kriging_accuracy kriging_scale scan_speed "
    "scan_studies space_time sensors local_models trips on_network studio limits"
)
MODULES = [importlib.import_module(f"benchmarks.{name}") for name in NAMES.split()]
BENCHMARKS = {each.__name__: each for module in MODULES for each in module.BENCHMARKS}

if __name__ == "__main__":
    names = list(BENCHMARKS) if sys.argv[1:] == ["all"] else sys.argv[1:]
    if not names or not set(names) <= set(BENCHMARKS):
        listing = (f"  {name:24} {each.__doc__}" for name, each in BENCHMARKS.items())
        sys.exit("\n".join(["Give all, or some of:", *listing]))
    print(machine())
    for name in names:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        BENCHMARKS[name]()
