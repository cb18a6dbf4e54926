"""What a method is, and the options that nearly all of them have."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Callable, Generic, NamedTuple, TypeVar

from ..base.blas import blas_threads
from ..base.cluster_executor import DaskCluster
from ..base.executor import Threads
from ..base.language import Phrase, Words, tr
from ..base.options import Number, Text
from ..base.progress import Progress
from ..base.settings import Settings
from ..covariance.parameters import Fixable
from ..tables.options import FileOutput
from ..tables.workspace import Workspace
from .inputs.coordinates import place_tables
from .inputs.sizes import claim_targets

# The share of the progress bar that is kept for the report.
REPORT_SHARE = 0.06


class Figure(NamedTuple):
    """A single number, boolean or text that a method gives."""

    label: Words
    kind: type = float


@dataclass(frozen=True)
class Result:
    """A subclass adds what the method's report and styles need."""

    figures: dict[str, Any]
    outputs: dict[str, Any]
    """By the names of their options: what ``tables.outputs`` has, or a ``SavedModel``."""


AnySettings = TypeVar("AnySettings", bound=Settings)
AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True)
class Method(Generic[AnySettings, AnyResult]):
    """Settings, the function that runs them, and the figures that it gives."""

    settings: type[AnySettings]
    run: Callable[[AnySettings, Workspace, Progress], AnyResult]
    own_figures: Mapping[str, Figure] = field(default_factory=dict)
    gives_fitted: bool = False
    """Whether each parameter that may be held comes back as a figure, ``fitted_`` and its name."""

    def figures(self) -> dict[str, Figure]:
        fitted = {
            f"fitted_{name}": Figure(option.label)
            for name, option in self.settings.options().items()
            if self.gives_fitted and isinstance(option, Fixable)
        }
        return {**self.own_figures, **fitted}

    @contextmanager
    def running(self, settings: AnySettings, workspace: Workspace) -> Iterator[AnyResult]:
        """Run it. Maps and the report are computed as they are taken, so take them inside."""
        for note in settings.idle_notes():
            workspace.warn(note)
        place_tables(settings, workspace)
        workspace.settings = settings
        claim_targets(settings)
        with ExitStack() as stack:
            if isinstance(settings, Computing):
                _start_executor(settings, workspace, stack)
            yield self.run(settings, workspace, workspace.progress.part(0, 1 - REPORT_SHARE))


class Reporting(Settings):
    report: bool = FileOutput(
        Phrase("Report"),
        Phrase("A page that opens in any browser, offline, with the conclusion first."),
        "HTML (*.html)",
    )


class Seeded(Settings):
    seed: int = Number(
        Phrase("Random seed"),
        Phrase("The same seed gives the same result."),
        1,
        minimum=0,
        whole=True,
        advanced=True,
    )


class Computing(Settings):
    """Where the heavy work runs."""

    threads: int | None = Number(
        Phrase("Threads"),
        Phrase("Empty: all cores. The result is the same for any number."),
        minimum=1,
        maximum=256,
        whole=True,
        advanced=True,
    )
    scheduler: str = Text(
        Phrase("Dask scheduler"),
        Phrase(
            "An address such as tcp://host:8786, to work on a cluster. Use only one that you "
            "trust: it gets your data, and can run code on this computer."
        ),
        advanced=True,
    )


def _start_executor(settings: Computing, workspace: Workspace, stack: ExitStack) -> None:
    if settings.threads:
        workspace.executor = Threads(settings.threads)
        workspace.progress = replace(workspace.progress, threads=settings.threads)
        stack.enter_context(blas_threads(settings.threads))
    if address := settings.scheduler:
        workspace.executor = stack.enter_context(closing(DaskCluster(address)))
        workspace.progress.info(tr("Working on the Dask cluster at {address}.", address=address))
