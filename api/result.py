"""What a tool's function returns."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from ..core.base.memory import explaining_memory
from ..core.methods.method import Method
from .fitted import FittedModel
from .running import call


class Result(SimpleNamespace):
    """Each figure and each output of a tool, as an attribute named as in the toolbox.

    The names are in lower case, as in ``result.rmse`` and ``result.output_targets``. A layer is a
    GeoDataFrame, a table a DataFrame, a map a ``Raster``, ``output_model`` a ``FittedModel`` and
    ``report`` the text of a page. An output that was not made is ``None``. ``warnings`` and
    ``notes`` hold what the toolbox would show in its log.

    >>> result = api.tools.stationcells(town["stations"])
    >>> len(result.output), result.report, result.warnings
    (46, None, [])
    """

    def __repr__(self) -> str:
        shown = (
            f"{name}={_brief(value)}" for name, value in vars(self).items() if value is not None
        )
        return f"Result({', '.join(shown)})"


@explaining_memory()
def run(method: Method[Any, Any], settings: dict[str, Any], **arguments: Any) -> Result:
    """The result of a method with these arguments and further settings."""
    outcome = call(method, {**arguments, **settings})
    result = Result(**outcome.values, warnings=outcome.warnings, notes=outcome.notes)
    if outcome.values.get("output_model") is not None:
        result.output_model = FittedModel(result.output_model, outcome.values.get("rmse"))
    return result


def _brief(value: Any) -> str:
    is_short = isinstance(value, (int, float)) or (isinstance(value, str) and len(value) < 40)
    return repr(value) if is_short else f"<{type(value).__name__}>"
