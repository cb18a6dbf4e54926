"""What the tables and the steps of one run share."""

from __future__ import annotations

from dataclasses import replace

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import Executor, Threads, available_cores
from ..base.language import tr
from ..base.memory import Budget
from ..base.progress import Progress
from ..base.settings import Settings
from .frame import MAX_DISTORTION, NOTABLE_DISTORTION, Crs, Frame
from .inspection import without_strays


class Workspace:
    """The progress, the warnings so far, the executor and the frame of one run."""

    def __init__(self, progress: Progress, no_crs: Crs) -> None:
        """``no_crs`` is the unknown CRS of the caller's library, from which others are made."""
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.settings: Settings | None = None
        """Those of the method that is running, for its report."""
        self.progress = replace(progress, warn=self.warn, threads=available_cores())
        self.executor: Executor = Threads()
        self.memory = Budget()
        self.no_crs = no_crs
        self.needs_plane = True
        """A method that measures over the globe switches it off before it reads a geometry."""
        self._show_warning = progress.warn
        self._frame: Frame | None = None

    def warn(self, text: str) -> None:
        """Say it once, and keep it for the report."""
        if text not in self.warnings:
            self.warnings.append(text)
            self._show_warning(text)

    def note(self, text: str) -> None:
        """Say once how an input was read, and keep it for the report."""
        if text not in self.notes:
            self.notes.append(text)
            self.progress.info(text)

    @property
    def frame(self) -> Frame:
        """Decided by the first geometry that is read, so read the main input first."""
        if self._frame is None:
            raise RuntimeError("no geometry has been read yet")
        return self._frame

    def frame_for(self, xy: Array, crs: Crs) -> Frame:
        """The frame, which is laid around these coordinates if there is none yet."""
        if self._frame is None:
            self._frame = Frame.around(xy, crs)
            if self.needs_plane:
                self.require_plane(self._frame.project(xy, crs))
        return self._frame

    def require_plane(self, xy: Array) -> None:
        """Warn if the frame distorts distances among these (n, 2) places; refuse if badly."""
        distortion = self.frame.distortion(without_strays(xy))
        if distortion <= NOTABLE_DISTORTION:
            return
        text = tr(
            "The data cover so much of the globe that a flat map gets distances wrong by up to "
            "{share:.0%}. Run each region on its own.",
            share=distortion,
        )
        if distortion > MAX_DISTORTION:
            raise NetKrigError(text)
        self.warn(text)

    def work_in(self, text: str, input_text: str = "") -> None:
        """Take this metric CRS as the frame, as for a saved model, and any other as the input's."""
        crs = self.no_crs.named(text)
        self._frame = Frame(crs, crs.named(input_text) if input_text else crs)
