"""The parameters that say where the heavy work runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...core.base.blas import blas_threads
from ...core.base.cluster_executor import DaskCluster
from ...core.base.executor import Threads
from ...core.base.language import tr
from .form import Form
from .job import Job


def declare_computing(form: Form) -> None:
    help_ = tr("Empty: all cores. The result is the same for any number.")
    form.number("THREADS", tr("Threads"), help_, minimum=1, maximum=256, whole=True, advanced=True)
    form.text(
        "SCHEDULER",
        tr("Dask scheduler"),
        tr(
            "An address such as tcp://host:8786, to work on a cluster. Use only one that you "
            "trust: it gets your data, and can run code on this computer."
        ),
        advanced=True,
    )


@contextmanager
def computing(job: Job) -> Iterator[None]:
    """Give the job the executor that its parameters ask for."""
    if address := job.text("SCHEDULER").strip():
        with closing(DaskCluster(address)) as job.executor:
            job.progress.info(tr("Working on the Dask cluster at {address}.", address=address))
            yield
    elif count := job.optional_integer("THREADS"):
        job.executor = Threads(count)
        with blas_threads(count):
            yield
    else:
        yield
