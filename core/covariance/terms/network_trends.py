"""Temporal trends that places share as far as they are near along a network."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.language import Phrase
from ..families import Matern
from ..kernel import Kernel, Product, Scaled
from ..on_edges import EdgeTerm, sill_and_range
from ..parameters import Fixable, Parameter
from ..stationary import Stationary
from ..term import Survey, Term
from .space_time import Timing

_LABEL = Phrase("Courses along the network")
COURSE_SILL, COURSE_RANGE = sill_and_range("course", _LABEL)
COURSE_TIME_RANGE = Fixable(
    "course_time_range",
    Phrase("{term}: range in time", term=_LABEL),
    Phrase("In years if the times are years or months, else in days or your own numbers."),
)


@dataclass(frozen=True)
class NetworkTrends(Term):
    """How places that are near by the network move alike: a term times Matérn 3/2 in time."""

    term: EdgeTerm
    timing: Timing
    label = _LABEL
    fixable = (COURSE_SILL, COURSE_RANGE, COURSE_TIME_RANGE)

    def kernel(self) -> Kernel:
        in_time = Stationary(Matern(), (("time", COURSE_TIME_RANGE.name),))
        along = self.term.correlation(COURSE_RANGE.name)
        return Scaled(COURSE_SILL.name, Product((along, in_time)))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [
            COURSE_SILL.as_variance(survey.variance, (0.05,)),
            self.term.range_parameter(COURSE_RANGE, survey),
            self.timing.trend_range(COURSE_TIME_RANGE),
        ]
