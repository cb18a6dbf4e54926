"""Putting terms on a network together with those in the plane and in time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...base.language import Phrase, tr
from ...covariance.families import Matern
from ...covariance.kernel import Kernel, Product, Scaled
from ...covariance.on_edges import EdgeTerm, NearInPlane, held_pair
from ...covariance.parameters import Held, Parameter
from ...covariance.stationary import Stationary
from ...covariance.term import Field, Structure, Survey, Term
from ...covariance.terms.spatial_field import NUGGET
from ..spacetime.terms import CommonCourse, DistrictCourses, SiteLevels, Timing

_COURSES = Phrase("Courses along the network")
COURSE_SILL, COURSE_RANGE = held_pair("course", _COURSES)
COURSE_TIME_RANGE = Held(
    "course_time_range",
    Phrase("{term}: range in time", term=_COURSES),
    Phrase("In years if the times are years or months, else in days or your own numbers."),
)


@dataclass(frozen=True)
class NetworkCourses(Term):
    """How places that are near by the network move alike: a term times Matérn 3/2 in time."""

    term: EdgeTerm
    timing: Timing
    held = (COURSE_SILL, COURSE_RANGE, COURSE_TIME_RANGE)

    def kernel(self) -> Kernel:
        in_time = Stationary(Matern(), (("time", COURSE_TIME_RANGE.name),))
        along = self.term.correlation(COURSE_RANGE.name)
        return Scaled(COURSE_SILL.name, Product((along, in_time)))

    def parameters(self, survey: Survey) -> list[Parameter]:
        return [
            COURSE_SILL.as_variance(survey.variance, (0.05,)),
            self.term.range_parameter(COURSE_RANGE, survey),
            self.timing.course_range(COURSE_TIME_RANGE),
        ]


class LeadingTerm(Field):
    """Another term in the place of a field in the plane, of which only the nugget stays."""

    def __init__(self, term: Term, replaced: Field) -> None:
        super().__init__(replaced.family)
        self._term = term
        self._replaced = replaced

    def around(self, correlation: Kernel) -> Kernel:
        return self._term.kernel()

    def whole(self, signal: Kernel) -> Kernel:
        return self._replaced.whole(NearInPlane(signal))

    def parameters(self, survey: Survey) -> list[Parameter]:
        nugget = [each for each in self._replaced.parameters(survey) if each.name == NUGGET.name]
        return [*self._term.parameters(survey), *nugget]


def summed(plane: Field, terms: Sequence[Term]) -> Structure:
    """The sum of the terms and a nugget. ``plane`` gives the nugget, and may be the first term."""
    first, *others = terms
    return Structure(plane if first is plane else LeadingTerm(first, plane), tuple(others))


def term_title(term: Term) -> str:
    """Its name in a report."""
    in_time = {
        CommonCourse: tr("Common course"),
        DistrictCourses: tr("Local courses"),
        SiteLevels: tr("Levels of the sites"),
        NetworkCourses: str(_COURSES),
    }
    if isinstance(term, EdgeTerm):
        return str(term.label)
    return in_time.get(type(term), tr("Straight line"))
