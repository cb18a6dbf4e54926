"""A fault in describing or styling a result must not cost the user that result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..core.base.errors import Cancelled
from ..core.base.language import tr
from ..core.tables.workspace import Workspace


@contextmanager
def sparing_results(workspace: Workspace) -> Iterator[None]:
    """Turn any failure inside but a cancel into a warning."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        tell_failure(error, workspace)


def tell_failure(error: Exception, workspace: Workspace) -> None:
    workspace.warn(
        tr(
            "The results are complete, but a part of their report or styling could not be made "
            "and is left out. The cause: {cause}",
            cause=str(error) or type(error).__name__,
        )
    )
