"""Measuring a job in a process of its own, for NetKrig and for its peers."""

import atexit
import functools
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    answer: object
    peak: float = 0.0
    """Megabytes of our whole process, QGIS included."""

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def machine():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name = processor[1] if processor else "Unknown processor"
    return f"{name}, {len(os.sched_getaffinity(0))} cores"


@functools.cache
def scratch():
    folder = tempfile.mkdtemp(prefix="netkrig-bench-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def data(name):
    """A copy of a folder of real data, as QGIS changes what it opens."""
    if not (scratch() / name).exists():
        shutil.copytree(SHARED_DATA / name, scratch() / name, copy_function=shutil.copyfile)
        (scratch() / name).chmod(0o755)
    return scratch() / name


@functools.cache
def qgis():
    """Start QGIS in this process, and give the function that runs algorithms."""
    from support.qgis_app import start_qgis
    from support.running import run_algorithm

    start_qgis(scratch())
    return run_algorithm


def _memory(kind):
    return int(re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def _measure(job, arguments, sender):
    run = qgis()
    algorithm, parameters, read_answer = job(*arguments)
    Path("/proc/self/clear_refs").write_text("5")
    before, start = _memory("VmRSS"), time.perf_counter()
    results = run(algorithm, **parameters)
    seconds, peak = time.perf_counter() - start, _memory("VmHWM")
    sender.send(Measured(seconds, peak - before, read_answer(results), peak))
    shutil.rmtree(scratch(), ignore_errors=True)


def ours(job, *arguments):
    """Time one ``processing.run``, with reading and writing. Memory is the peak above QGIS's own.

    The job gives the algorithm, its parameters, and a function that reads the answer.
    """
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(False)
    process = context.Process(target=_measure, args=(job, arguments, sender))
    process.start()
    sender.close()
    measured = receiver.recv()
    process.join()
    return measured


def has_release():
    """Whether NETKRIG_RELEASE gives the path of an earlier release's checkout. Says so if not."""
    if "NETKRIG_RELEASE" not in os.environ:
        print("  To compare with a release, set NETKRIG_RELEASE to the path of its checkout.")
    return "NETKRIG_RELEASE" in os.environ


def checkout_of(commit):
    """The files of a commit of this repository."""
    folder = Path(tempfile.mkdtemp(dir=scratch()))
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


@contextmanager
def of_release(checkout):
    """Processes that start inside get the plugin of this checkout."""
    plugins = Path(tempfile.mkdtemp(dir=scratch()))
    (plugins / "netkrig").symlink_to(Path(checkout).resolve(strict=True))
    with _first_on_the_path(plugins):
        yield


@contextmanager
def _first_on_the_path(folder):
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def released(job, *arguments, checkout=None):
    """As ``ours``, with the plugin and the tests' support of that release, or of this checkout."""
    checkout = Path(checkout or os.environ["NETKRIG_RELEASE"]).resolve(strict=True)
    with of_release(checkout), _first_on_the_path(checkout / "tests"):
        return ours(job, *arguments)


def medians(*contestants):
    """Let each of these functions measure three times, in turns. Each one's middle run."""
    rounds = [[measure() for measure in contestants] for _ in range(3)]
    return [sorted(runs, key=lambda run: run.seconds)[1] for runs in zip(*rounds)]


def peer(script, job, **tables):
    """Time a peer's call alone, as its script does. Memory is the peak of its process."""
    folder = Path(tempfile.mkdtemp(dir=scratch()))
    for name, table in tables.items():
        np.savetxt(folder / f"{name}.txt", table)
    program = "Rscript" if script.endswith(".R") else ROOT / ".venv" / "peers" / "bin" / "python"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [program, Path(__file__).parent / "peers" / script, job]
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    seconds, kilobytes = np.loadtxt(folder / "cost.txt")
    return Measured(seconds, kilobytes / 1000, np.loadtxt(folder / "answer.txt"))


def compare(name, theirs, mine, note=""):
    print(
        f"  {name}: {theirs}.  NetKrig: {mine}.  "
        f"{theirs.seconds / mine.seconds:.2f} times as fast. {note}",
        flush=True,
    )
