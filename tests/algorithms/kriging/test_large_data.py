"""The large-data path, threads and Dask."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from netkrig.core.base import blas
from netkrig.core.base.executor import Threads
from netkrig.core.covariance import link_rows, links
from netkrig.core.engine import estimation
from netkrig.core.models.kriging import hybrid
from netkrig.core.scan import window_search
from support.fields import HYBRID, exponential_field, hybrid_field, station_graph
from support.kriging import FIXED, krige_at, rail_layers, scattered
from support.layers import column, point_layer, read_raster
from support.running import TEMPORARY, Log, refusal

ROOT = Path(__file__).parents[3]
GIVEN = {name.upper(): value for name, value in HYBRID.items()}


@pytest.mark.parametrize("is_hybrid", [False, True])
def test_above_the_limit_the_approximate_path_runs_and_is_close(run, monkeypatch, is_hybrid):
    rng, (rail, stations, network) = np.random.default_rng(0), rail_layers(0, 50, 6)
    xy = rng.uniform(0, 10_000, (2200, 2))
    values = (
        hybrid_field(rng, xy, station_graph(stations, network))
        if is_hybrid
        else exponential_field(rng, xy)
    )
    layers, scores = (point_layer(xy[:1200], value=values[:1200]), point_layer(xy[1200:])), []
    for limit, said in [(1200, "Exact kriging"), (1199, "Approximate kriging")]:
        monkeypatch.setattr(estimation, "MAX_EXACT", limit)
        found = krige_at(*layers, FAMILY=1, **(rail if is_hybrid else {}))
        assert said in found.log.text
        squares = (found.pred - values[1200:]) ** 2
        scores.append(
            [squares.mean() ** 0.5, found["RMSE"], np.mean(squares < 3.8415 * found.variance)]
        )
    np.testing.assert_allclose(*scores, rtol=0.01)


def test_standard_errors_of_pixels_hold_four_digits(run):
    xy, values, _ = scattered(600)
    centres = [(x, y) for y in range(9900, 0, -200) for x in range(100, 10_000, 200)]
    for nugget in (0.1, 0.004, 0.0):
        job = {
            **FIXED,
            "NUGGET": nugget,
            "EXTENT": "0,10000,0,10000",
            "PIXEL_SIZE": 200,
            "OUTPUT": TEMPORARY,
        }
        found = krige_at(point_layer(xy, value=values), point_layer(centres), **job)
        np.testing.assert_allclose(
            read_raster(found["OUTPUT"])[0]["std_err"].ravel(), found.variance**0.5, rtol=1e-4
        )


@pytest.mark.parametrize("metric", [1, 2])
@pytest.mark.parametrize("neighbours", [None, 15])
def test_holding_few_station_distances_changes_nothing(run, monkeypatch, metric, neighbours):
    (xy, values, _), (rail, _, _) = scattered(200), rail_layers(0, 40, 3)
    job = {**rail, **GIVEN, "R_LINK": 1500, "LINK_METRIC": metric, "NEIGHBOURS": neighbours}
    layers = point_layer(xy, value=values), point_layer(xy + 77)
    whole = krige_at(*layers, **job)
    monkeypatch.setattr(links, "MAX_TABLE", 10)
    monkeypatch.setattr(link_rows, "HELD_DISTANCES", 7 * 40)
    monkeypatch.delattr(links.Links, "_table")
    np.testing.assert_allclose(krige_at(*layers, **job).pred, whole.pred, atol=1e-9)


def test_too_many_stations_to_certify_means_resistance(run, monkeypatch):
    (xy, values, _), (rail, _, _) = scattered(), rail_layers()
    for module in (links, hybrid):
        monkeypatch.setattr(module, "MAX_CERTIFIED", 5)
    job = {"INPUT": point_layer(xy, z=values), "FIELD": "z", **rail, **GIVEN}
    assert (
        "by resistance distance. The shortest path can be certified for 5"
        in run("krige", **job).log.text
    )
    assert "Use resistance distance" in refusal("krige", **job, LINK_METRIC=1)
    assert "the limit is 256" in refusal(
        "krige",
        INPUT=point_layer(*scattered(300)[:1], z=np.arange(300.0)),
        FIELD="z",
        NEIGHBOURS=290,
    )


def test_our_threads_keep_the_blas_to_one_and_give_it_back():
    get_threads, set_threads = blas._controls()
    before = get_threads()
    set_threads(2)
    try:
        assert list(Threads(2).map(lambda *_: get_threads(), None, range(3))) == [1, 1, 1]
        assert get_threads() == 2
    finally:
        set_threads(before)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler on loopback, and a way to start workers that have the pip-installed package."""
    folder = tmp_path_factory.mktemp("cluster")
    source = subprocess.run(
        [sys.executable, ROOT / "scripts" / "package", folder],
        capture_output=True,
        text=True,
        check=True,
    )
    with zipfile.ZipFile(source.stdout.strip()) as archive:
        archive.extractall(folder)
    shutil.copy(ROOT / "pyproject.toml", folder / "netkrig")
    install = [
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        folder / "site",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", *install, folder / "netkrig"], capture_output=True, check=True
    )
    shutil.rmtree(folder / "netkrig")
    (folder / "site" / "qgis.py").write_text("raise ImportError('a worker has no QGIS')")
    processes, environment = [], {**os.environ, "PYTHONPATH": str(folder / "site")}

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        more = ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        processes.append(
            subprocess.Popen(
                [*command, *more], cwd=folder, env=environment, stderr=subprocess.DEVNULL
            )
        )
        return processes[-1]

    start("scheduler", "--port", "0")
    try:
        with Client(
            scheduler_file=folder / "scheduler.json", set_as_default=False, timeout=60
        ) as client:

            def workers(count):
                while sum(each.poll() is None for each in processes[1:]) < count:
                    start("worker", "--nthreads", "1", "--no-nanny")
                client.wait_for_workers(count, timeout=60)
                return [each for each in processes[1:] if each.poll() is None]

            yield client, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


class Killing(Log):
    """Kills a process once the progress passes a percentage."""

    def __init__(self, process, percent):
        super().__init__()
        self.progressChanged.connect(
            lambda done: done > percent
            and process.poll() is None
            and (process.kill(), process.wait())
        )


def test_a_scheduler_without_workers_is_refused(run, town, cluster):
    job = {"INPUT": town("prices"), "FIELD": "price", "SCHEDULER": cluster[0].scheduler.address}
    assert "has no workers" in refusal("krige", **job)


@pytest.mark.parametrize("neighbours", [None, 20])
def test_dask_gives_the_same_raster_when_a_worker_dies(run, town, cluster, neighbours):
    client, workers = cluster
    rail = {"NETWORK": town("railways"), "STATIONS": town("stations"), **GIVEN, "LINK_METRIC": 2}
    job = {
        "INPUT": town("prices"),
        "FIELD": "price",
        "TRANSFORM": 1,
        **rail,
        "NEIGHBOURS": neighbours,
        "OUTPUT": TEMPORARY,
    }
    victim = workers(2)[0]
    assert all(
        "/site/netkrig/" in path
        for path in client.run(eval, "__import__('netkrig').__file__").values()
    )
    remote = run("krige", log=Killing(victim, 65), **job, SCHEDULER=client.scheduler.address)
    assert victim.returncode == -signal.SIGKILL
    for threads in (1, 3):
        local = run("krige", **job, THREADS=threads)
        assert local["RMSE"] == remote["RMSE"]
        np.testing.assert_array_equal(
            *(list(read_raster(each["OUTPUT"])[0].values()) for each in (local, remote))
        )


@pytest.mark.parametrize(("algorithm", "replicates"), [("scan", 999), ("flexiblescan", 49)])
def test_dask_gives_the_same_p_values_when_a_worker_dies(
    run, town, cluster, monkeypatch, algorithm, replicates
):
    monkeypatch.setattr(window_search, "TASK_WORK", 5e7)
    client, workers = cluster
    job = {
        "INPUT": town("events"),
        "TIME_FIELD": "date",
        "AREAS": town("areas"),
        "REPLICATES": replicates,
        "OUTPUT": TEMPORARY,
    }
    victim = workers(2)[0]
    remote = run(algorithm, log=Killing(victim, 40), **job, SCHEDULER=client.scheduler.address)
    assert victim.returncode == -signal.SIGKILL
    local = run(algorithm, **job)
    for field in ("p_value", "p_gumbel"):
        np.testing.assert_array_equal(
            column(local["OUTPUT"], field), column(remote["OUTPUT"], field)
        )


def test_an_unreachable_scheduler_is_a_clear_error(run, town):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"{address} does not answer" in refusal(
            "krige", INPUT=town("prices"), FIELD="price", SCHEDULER=address
        )
