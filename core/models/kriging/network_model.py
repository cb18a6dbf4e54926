"""A fitted model of values on a network, which knows how to put places on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...base.arrays import Array
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...network.edges import EdgeGraph
from ...network.snapping import Hints, Snapped, Snapper
from ..common.clock import Clock
from ..common.model import Model, Wrapper
from ..common.places import Places
from ..common.prediction import Prediction


@saved("placing")
@dataclass(frozen=True, eq=False)
class Placing:
    """A network, and how features find their place on it."""

    graph: EdgeGraph
    reach: float
    """In metres. A place farther from every line is off the network."""
    ids: Array
    """Of each edge's line: from its id field, or else its row number from 1."""
    names: Array
    """The number of each edge's id among the ``keys``."""
    keys: Array
    """The distinct ids in the form in which tables are matched; none without an id field."""
    covariates: dict[str, Array]
    """The lines' attributes, by edge."""
    edge_field: str = ""
    heading_field: str = ""
    """A layer that has these fields says by them which edge each feature is on."""
    judges_gaps: bool = False
    """Whether a feature is also off the network if its gap is far beyond its layer's usual one."""

    @cached_property
    def snapper(self) -> Snapper:
        return Snapper(self.graph, self.names)

    def snap(self, xy: Array, hints: Hints | None = None) -> Snapped:
        return self.snapper.snap(xy, hints or Hints.none(len(xy)), self.reach)

    def located(self, places: Places, edges: Array, along: Array) -> Places:
        """The places on these edges, with the lines' covariates wherever they lack their own."""
        of_lines = {name: column[edges] for name, column in self.covariates.items()}
        described = replace(places, covariates={**of_lines, **places.covariates})
        return described.adding(edge=edges, along=along)

    def on_network(self, places: Places) -> Places:
        """Places that have no edge yet get the nearest. One that is out of reach is incomplete."""
        if "edge" in places.extra:
            return places
        snapped = self.snap(places.xy)
        return self.located(places, snapped.edges, snapped.along)


@saved("network_model")
@dataclass(frozen=True)
class NetworkModel(Wrapper):
    """A kriging model whose sites lie on edges."""

    inner: Any
    placing: Placing
    clock: Clock | None = None
    changing: tuple[str, ...] = ()

    @property
    def wrapped(self) -> Model:
        return self.inner

    def predict(self, places: Places) -> Prediction:
        # A covariance along lines is not smooth across a map, so pixels get no short cuts.
        return self.inner.predict(replace(self.placing.on_network(places), pixel_size=None))

    def simulate(
        self, places: Places, count: int, seed: int, with_noise: bool, progress: Progress = SILENT
    ) -> Array:
        located = self.placing.on_network(places)
        return self.inner.simulate(located, count, seed, with_noise, progress)
