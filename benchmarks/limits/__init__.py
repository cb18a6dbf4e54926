"""The largest job that each limit admits, on simulated data, and the peak memory of its process.

A job is a function of its size in ``JOBS``. With NETKRIG_SHARE=0.1 it runs at a tenth of that size.
"""

import os

from osgeo import gdal

from ..harness import ours
from . import kriging, networks, scans

JOBS = {**kriging.JOBS, **networks.JOBS, **scans.JOBS}


def _prepared(job, size):
    # GDAL lets the blocks of a map fill a twentieth of the computer's memory, here one of 4 GB.
    gdal.SetCacheMax(200_000_000)
    return *job(size), len


def _benchmark(job, largest):
    def measure():
        size = round(float(os.environ.get("NETKRIG_SHARE", 1)) * largest)
        found = ours(_prepared, job, size)
        print(f"  {size:,}: {found.seconds:.0f} s, peak {found.peak:,.0f} MB", flush=True)

    measure.__name__ = f"limit_{job.__name__}"
    measure.__doc__ = f"Peak memory for {largest:,} {job.__doc__}."
    return measure


BENCHMARKS = [_benchmark(job, largest) for job, largest in JOBS.items()]
