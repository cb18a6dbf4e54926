"""The terms on a network's edges by name, and which of them each kind of network gets."""

from __future__ import annotations

from .on_edges import EdgeTerm
from .terms.directed_flow import DirectedFlow
from .terms.resistance import Resistance
from .terms.same_road import SameRoad
from .terms.tail_down import SphericalTailDown, TailDown
from .terms.tail_up import TailUp
from .terms.whittle_matern import WhittleMatern1, WhittleMatern2

EUCLIDEAN = "euclidean"
# The toolbox stores a term by its position, so a new one goes at the end.
_IN_ORDER: tuple[type[EdgeTerm], ...] = (
    Resistance,
    WhittleMatern1,
    WhittleMatern2,
    SameRoad,
    TailUp,
    TailDown,
    SphericalTailDown,
    DirectedFlow,
)
EDGE_TERMS = {term.key: term for term in _IN_ORDER}
AUTOMATIC_TERMS = {
    "roads": (EUCLIDEAN, Resistance.key, SameRoad.key),
    "rivers": (EUCLIDEAN, Resistance.key, TailUp.key),
    "plain": (EUCLIDEAN, Resistance.key),
}
