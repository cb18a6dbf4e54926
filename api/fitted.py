"""A fitted model of any kind, which predicts and saves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.memory import explaining_memory
from ..core.base.staging import require_writable
from ..core.base.storage import SavedModel, load_model
from ..core.methods import predict
from ..core.methods.method import Method
from .running import call, write_files


@dataclass(frozen=True)
class FittedModel:
    """The same model that the Processing tools save and read.

    Any tool that takes a ``model`` takes this, such as ``tools.predict`` for a map,
    ``tools.simulate`` and ``tools.updatemodel``.
    """

    saved: SavedModel
    rmse: float | None = None
    """Of leave-one-out, on the scale of the transform. ``None`` for a loaded model."""
    result: Any = field(default=None, repr=False, compare=False)
    """After ``fit``: the tool's whole ``Result``, with its figures, layers and any report."""
    summary: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """Any ``estimate``, ``quantiles`` and ``thresholds`` of the fit, which ``predict`` keeps to."""

    def predict(self, targets: Any, time: str | None = None, **settings: Any) -> Any:
        """A copy of the targets with ``pred``, ``std_err``, and ``lower`` and ``upper`` for 95%.

        ``std_err`` is on the scale of the transform, and the others are in the value's units.

        Args:
            targets: a GeoDataFrame with the model's covariates. For kriging in space, a polygon
                gets the mean over its area. For travel times, lines from origin to destination.
            time: the column of times, which a model with times needs.
            settings: any further ones of ``tools.predict``, such as ``quantiles=[10, 90]``.

        >>> model = api.Kriging("log").fit(town["prices"].head(100), "price")
        >>> districts = model.predict(town["areas"].head(3), estimate="mean")
        >>> bool((districts["lower"] < districts["pred"]).all())
        True
        """
        if _is_empty(targets):
            return targets.assign(**dict.fromkeys(["pred", "std_err", "lower", "upper"], 0.0))
        return self._at(predict.METHOD, targets, time, {**self.summary, **settings})

    def coefficients(self, targets: Any, time: str | None = None, **settings: Any) -> Any:
        """For local models: a copy with each coefficient's ``b_``, ``se_`` and ``t_``.

        A coefficient is the change on the scale of the transform for one unit of its covariate.
        The arguments are those of ``predict``.

        >>> model = api.GWR("log", ["road_width"], bandwidth=4000).fit(town["prices"], "price")
        >>> "b_road_width" in model.coefficients(town["prices"].head())
        True
        """
        if _is_empty(targets):
            return targets.copy()
        return self._at(predict.COEFFICIENTS, targets, time, settings)

    @explaining_memory()
    def save(self, path: str | Path) -> None:
        """Write a ``.nkm`` file. It holds the observations, so share it as you would the data."""
        require_writable(Path(path), "path")
        write_files({Path(path): self.saved})

    @explaining_memory()
    def _at(
        self, method: Method[Any, Any], targets: Any, time: str | None, settings: dict[str, Any]
    ) -> Any:
        keywords = {"model": self.saved, "targets": targets, "target_time_field": time, **settings}
        has_times = any(
            keywords.get(name) for name in ("target_time_field", "target_times", "departure")
        )
        if self.saved.model.needs_times and not has_times:
            raise NetKrigError(tr("This model needs times. Name their column with time=."))
        return call(method, keywords).values["output_targets"]


def _is_empty(targets: Any) -> bool:
    return hasattr(targets, "assign") and not len(targets)


@explaining_memory()
def load(path: str | Path) -> FittedModel:
    """Open a model file of any kind, saved by a tool or by ``FittedModel.save``.

    >>> api.Kriging().fit(town["prices"].head(100), "price").save("prices.nkm")
    >>> api.load("prices.nkm").saved.field
    'price'
    """
    return FittedModel(load_model(Path(path)))
