"""Putting terms on a network together with those in the plane and in time."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.language import Phrase, tr
from ...covariance.families import Matern
from ...covariance.kernel import Kernel, Product, Scaled
from ...covariance.on_edges import EdgeTerm, sill_and_range
from ...covariance.parameters import Fixable, Parameter
from ...covariance.stationary import Stationary
from ...covariance.term import Field, Survey, Term
from ...covariance.terms.spatial_field import NUGGET
from ...network.strokes import Strokes
from ..along_strokes import AlongStrokes
from .site_levels import SiteLevels
from .space_time import CommonTrend, LocalTrends, Timing

_COURSES = Phrase("Courses along the network")
COURSE_SILL, COURSE_RANGE = sill_and_range("course", _COURSES)
COURSE_TIME_RANGE = Fixable(
    "course_time_range",
    Phrase("{term}: range in time", term=_COURSES),
    Phrase("In years if the times are years or months, else in days or your own numbers."),
)


@dataclass(frozen=True)
class NetworkTrends(Term):
    """How places that are near by the network move alike: a term times Matérn 3/2 in time."""

    term: EdgeTerm
    timing: Timing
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


class LeadingTerm(Field):
    """The first term of a sum on a network. The field in the plane gives at least the nugget."""

    def __init__(self, term: Term, plane: Field, strokes: Strokes) -> None:
        super().__init__(plane.family)
        self._term = term
        self._plane = plane
        self._strokes = strokes

    def around(self, correlation: Kernel) -> Kernel:
        return self._term.kernel()

    def whole(self, signal: Kernel) -> Kernel:
        return self._plane.whole(AlongStrokes(signal, self._strokes))

    def parameters(self, survey: Survey) -> list[Parameter]:
        own = [each for each in self._term.parameters(survey) if each.name != NUGGET.name]
        return own + [each for each in self._plane.parameters(survey) if each.name == NUGGET.name]


def term_title(term: Term) -> str:
    """Its name in a report."""
    in_time = {
        CommonTrend: tr("Common course"),
        LocalTrends: tr("Local courses"),
        SiteLevels: tr("Levels of the sites"),
        NetworkTrends: str(_COURSES),
    }
    if isinstance(term, EdgeTerm):
        return str(term.label)
    return in_time.get(type(term), tr("Straight line"))
