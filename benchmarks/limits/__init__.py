"""The largest job that each limit admits, on simulated data, and the peak memory of its process.

A job is a function of its size in ``JOBS``. With NETKRIG_SHARES="0.05 0.1" it runs at those shares
of that size instead, and the peak is extrapolated along the line through the last two.
"""

import os

from osgeo import gdal

from ..harness import ours
from . import kriging, networks, scans

JOBS = {**kriging.JOBS, **networks.JOBS, **scans.JOBS}
# The usual shares of the jobs that would take hours.
SHARES = {kriging.neighbours: "0.02 0.04", kriging.pixel_times: "0.01 0.02"}


def _prepared(job, size):
    # GDAL lets the blocks of a map fill a twentieth of the computer's memory, here one of 4 GB.
    gdal.SetCacheMax(200_000_000)
    return *job(size), len


def _benchmark(job, largest):
    def measure():
        shares = os.environ.get("NETKRIG_SHARES", SHARES.get(job, "1")).split()
        sizes = [round(float(share) * largest) for share in shares]
        peaks = []
        for size in sizes:
            found = ours(_prepared, job, size)
            peaks.append(found.peak)
            print(f"  {size:,}: {found.seconds:.0f} s, peak {found.peak:,.0f} MB", flush=True)
        if len(sizes) > 1 and sizes[-1] < largest:
            slope = (peaks[-1] - peaks[-2]) / (sizes[-1] - sizes[-2])
            peak = peaks[-1] + slope * (largest - sizes[-1])
            print(f"  {largest:,}: {peak:,.0f} MB, extrapolated at {slope * 1000:,.3g} kB each")

    measure.__name__ = f"limit_{job.__name__}"
    measure.__doc__ = f"Peak memory for {largest:,} {job.__doc__}."
    return measure


BENCHMARKS = [_benchmark(job, largest) for job, largest in JOBS.items()]
