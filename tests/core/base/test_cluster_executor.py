"""Dask, on a cluster in this process that listens on the loopback address."""

import importlib
import operator
import threading
import time

import pytest

from netkrig.core.base import cluster_executor
from netkrig.core.base.cluster_executor import DaskCluster
from netkrig.core.base.errors import NetKrigError

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client():
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 2, "threads_per_worker": 1, "processes": False}
    with (
        distributed.LocalCluster(**local, **workers) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def lone_holder(client):
    """Pause until the memory manager has left one copy of the shared data, and give its worker."""
    for _ in range(500):
        client.amm.run_once()
        (holders,) = [each for key, each in client.who_has().items() if "Parcel" in key]
        if len(holders) == 1:
            return next(w for w in client.cluster.workers.values() if w.address == holders[0])
        time.sleep(0.02)
    raise AssertionError("the spare copy was not dropped")


def test_a_job_survives_the_loss_of_the_last_copy_of_its_data(client):
    executor = DaskCluster(client.scheduler.address)
    results = executor.map(operator.add, 100, range(20))
    found = [next(results) for _ in range(3)]
    client.sync(lone_holder(client).close)
    assert [*found, *results] == list(range(100, 120))
    executor.close()


def test_another_python_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster_executor, "PYTHON", "3.8")
    with pytest.raises(NetKrigError, match=r"runs on Python 3\.\d+, and NetKrig here on 3\.8"):
        DaskCluster(client.scheduler.address)


class Unimportable:
    """Arrives as a function of a module that the worker lacks."""

    def __reduce__(self):
        return importlib.import_module, ("netkrig.absent",)


def test_a_worker_without_our_modules_is_refused(client, monkeypatch):
    monkeypatch.setattr(cluster_executor, "source_mark", Unimportable())
    with pytest.raises(NetKrigError, match="lacks NetKrig"):
        DaskCluster(client.scheduler.address)


def mark_by_place():
    """Another mark on the workers than anywhere else."""
    return "Dask" in threading.current_thread().name


def test_other_code_is_refused_also_on_a_worker_that_joins_later(client, monkeypatch):
    executor = DaskCluster(client.scheduler.address)
    monkeypatch.setattr(cluster_executor, "source_mark", mark_by_place)
    with pytest.raises(NetKrigError, match="another version"):
        list(executor.map(operator.add, 100, range(3)))
    executor.close()
