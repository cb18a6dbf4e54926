"""A conclusion in plain words, which opens a report and closes the log."""

from __future__ import annotations

from typing import NamedTuple


class Verdict(NamedTuple):
    headline: str
    detail: str = ""
    good: bool | None = None
    """Reassuring, a caution, or neither."""

    @property
    def text(self) -> str:
        return f"{self.headline} {self.detail}".strip()
