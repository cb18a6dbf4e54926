"""Scans beside SaTScan and rflexscan.

Neither is in Debian or on PyPI. The variable SATSCAN may give the path of SaTScan's batch program,
and rflexscan is used if R has it. Otherwise their recorded times are used, and the output says so.
The variable NETKRIG_RELEASE gives the path of a checkout of an earlier release.
"""

import os
import subprocess
import time

import numpy as np

from support.layers import column, open_layer, table_layer
from support.r_peers import has_package, run_r
from support.running import TEMPORARY
from support.scan_peers import our_job, recorded, table

from .harness import data, has_release, ours, released

ROUNDS = 5
# SaTScan's recorded time on tokyo_change.
CHANGE_SECONDS = 26


def _top_llr(results):
    return column(results["OUTPUT"], "llr")[0]


def _peer_job(name):
    algorithm, parameters = our_job(*recorded(data, name))
    return algorithm, {**parameters, "THREADS": 1, "OUTPUT": TEMPORARY}, _top_llr


def _satscan_seconds(folder, run):
    settings = {**run["settings"], "ResultsFile": "bench.txt"}
    options = [part for name, value in settings.items() if value for part in (f"--{name}", value)]
    (folder / "bench.prm").write_text("[Input]\n[System]\nVersion=10.3.1\n")
    start = time.perf_counter()
    subprocess.run(
        [os.environ["SATSCAN"], "bench.prm", *options], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - start


def _rflexscan_seconds(folder):
    areas, pairs = table(folder / "tracts.csv"), table(folder / "adjacency.csv")
    script = """
        w <- matrix(0, nrow(d), nrow(d)); w[as.matrix(p)] <- 1; w <- w + t(w)
        ex <- d$population * sum(d$cases) / sum(d$population)
        give('seconds', system.time(rflexscan(x=d$x_km, y=d$y_km, name=d$id, observed=d$cases,
            expected=ex, nb=w, clustersize=15, simcount=999))[['elapsed']])"""
    columns = {name: areas[name] for name in ("id", "x_km", "y_km", "cases", "population")}
    return float(
        run_r("rflexscan", script, d=columns, p={"a": pairs["a"], "b": pairs["b"]})["seconds"]
    )


def scan_peers():
    """999 replicates on one thread."""
    for name in (
        "imd_poisson_monthly",
        "imd_permutation_points",
        "ny_rflexscan_k15",
        "ny_elliptic_10pct_lonlat_as_xy",
        "nm_spacetime",
    ):
        folder, run = recorded(data, name)
        seconds, origin = run.get("cpu_seconds", run["wall_seconds"]), "recorded, not from this run"
        if "settings" in run and "SATSCAN" in os.environ:
            seconds, origin = _satscan_seconds(folder, run), "measured now"
        elif "settings" not in run and has_package("rflexscan"):
            seconds, origin = _rflexscan_seconds(folder), "measured now"
        mine = ours(_peer_job, name)
        gap = abs(mine.answer - run["clusters"][0]["llr"])
        print(
            f"  {name}: peer {seconds:.1f} s ({origin}).  NetKrig: {mine}.  "
            f"{seconds / mine.seconds:.1f} times as fast. LLR differs by {gap:.0e}.",
            flush=True,
        )


def _change_job():
    folder = data("satscan_models")
    files = {
        "CASE_FILE": folder / "tokyo_change.cas",
        "COORDINATES_FILE": folder / "tokyo_change.geo",
    }
    return "scan", {**files, "MODEL": 4, "THREADS": 1, "OUTPUT": TEMPORARY}, _top_llr


def scan_values():
    """The normal model on the price changes of 1,635 sites, 999 replicates on one thread."""
    mine = ours(_change_job)
    print(
        f"  SaTScan {CHANGE_SECONDS} s (recorded, not from this run).  NetKrig: {mine}. "
        f"LLR {mine.answer:.6f}."
    )


def _with_processor_time(job, *arguments):
    """The job, whose answer is the processor's seconds and then the job's own."""
    algorithm, parameters, read_answer = job(*arguments)
    start = time.process_time()
    return algorithm, parameters, lambda out: (time.process_time() - start, read_answer(out))


def scan_release():
    """Beside NETKRIG_RELEASE in turns: median processor time of 999 replicates on one thread."""
    if not has_release():
        return
    for name in ("imd_poisson_monthly", "imd_permutation_points", "ny_elliptic_10pct_lonlat_as_xy"):
        earlier, present = [], []
        for _ in range(ROUNDS):
            earlier.append(released(_with_processor_time, _peer_job, name).answer)
            present.append(ours(_with_processor_time, _peer_job, name).answer)
        (before, old_llr), (now, llr) = np.median([earlier, present], axis=1)
        print(
            f"  {name}: release {before:.2f} s, now {now:.2f} s.  {before / now:.2f} times as "
            f"fast. LLR differs by {abs(llr - old_llr):.0e}.",
            flush=True,
        )
    now = np.median([ours(_with_processor_time, _change_job).answer[0] for _ in range(ROUNDS)])
    print(
        f"  tokyo_change: SaTScan {CHANGE_SECONDS} s (recorded, not from this run), now "
        f"{now:.2f} s.  {CHANGE_SECONDS / now:.2f} times as fast."
    )


def _tokyo_job():
    areas, rng = (
        open_layer(data("tokyo_areas") / "tokyo_areas.gpkg", "small_areas"),
        np.random.default_rng(0),
    )
    people = np.nan_to_num(column(areas, "population"))
    events = table_layer(
        area_code=rng.choice(column(areas, "area_code"), 10_000, p=people / people.sum()),
        t=rng.integers(20, size=10_000),
    )
    job = {
        "INPUT": events,
        "TIME_FIELD": "t",
        "AREAS": areas,
        "AREA_ID": "area_code",
        "AREA_POPULATION": "population",
    }
    return (
        "flexiblescan",
        {**job, "OUTPUT": TEMPORARY},
        lambda results: column(results["OUTPUT"], "p_value")[0],
    )


def scan_hierarchical():
    """Tokyo's 5,361 areas × 20 periods, 10,000 simulated events, 999 replicates, all cores."""
    found = ours(_tokyo_job)
    print(f"  {found}; p = {found.answer:.3f} with no cluster planted")


BENCHMARKS = [scan_peers, scan_values, scan_release, scan_hierarchical]
