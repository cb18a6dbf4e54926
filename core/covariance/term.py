"""What a term is, and the structure that a covariance's terms make together.

A term owns its kernel and its parameters. The kernel in turn owns the site columns that it reads,
its way to find neighbours and its rule of validity. Forms, ``FITTED_*`` results, the studio's
boxes and model files all follow from that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from ..base.language import Phrase, Words
from ..base.options import Option
from ..network.strokes import Strokes
from .along_strokes import AlongStrokes
from .families import Family
from .kernel import Kernel, Mixture, Scaled, Sum, Values
from .parameters import Fixable, Parameter, Scales, fixing, starting_at, with_priors
from .sites import Sites
from .stationary import Anisotropic, Stationary


@dataclass(frozen=True)
class Survey:
    """What a term may know of the data when it chooses its starts and bounds."""

    sites: Sites
    variance: float
    """Of the residuals from least squares: the size to expect of a sill."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """The parameters that the user holds fixed. A term need not apply them itself."""
    log_priors: Mapping[str, float] = field(default_factory=dict)
    """Nor these priors, which are each parameter's ``prior_slope``."""

    @cached_property
    def scales(self) -> Scales:
        """In the plane, in metres."""
        return Scales.of(self.sites["xy"])


class Term:
    """One part of a sum of covariances."""

    fixable: ClassVar[tuple[Fixable, ...]] = ()
    """The parameters that forms offer."""
    label: ClassVar[Words] = Phrase("Straight line")
    """Its name in a report that lists the terms of a sum."""
    has_many_parameters: ClassVar[bool] = False
    """If so, their last digits are not worth the time."""

    def kernel(self) -> Kernel:
        raise NotImplementedError

    def parameters(self, survey: Survey) -> list[Parameter]:
        """All that the kernel reads, with starts and bounds that suit the data."""
        raise NotImplementedError


@dataclass(frozen=True)
class Field(Term):
    """The main term of a covariance: a sill times a correlation of some family, and the nugget."""

    family: Family
    is_anisotropic: bool = False

    def kernel(self) -> Kernel:
        return self.around(self.correlation())

    def correlation(self) -> Kernel:
        """The part that a network may share in."""
        return self.spatial(self.family, "range")

    def around(self, correlation: Kernel) -> Kernel:
        """The term's kernel, built on this correlation."""
        return Scaled("sill", correlation)

    def whole(self, signal: Kernel) -> Kernel:
        """The sum of all terms, to which a field may add its own way to find neighbours."""
        return signal

    def spatial(self, family: Family, range_name: str) -> Kernel:
        """A correlation in the plane, with this field's anisotropy."""
        if self.is_anisotropic:
            return Anisotropic(family, range_name)
        return Stationary(family, (("xy", range_name),))


class OptionalTerm(Term):
    """A term that users may add to the covariance of any tool that kriges in the plane."""

    switch: ClassVar[Option]
    """The flag or choice that asks for it. Its name is that of the option."""

    @classmethod
    def asked(cls, settings: Any, main: Field) -> OptionalTerm:
        """The term as the settings ask for it, beside this main field."""
        return cls()


OptionalClass = TypeVar("OptionalClass", bound=type[OptionalTerm])
OPTIONAL_TERMS: list[type[OptionalTerm]] = []


def optional(name: str, switch: Option) -> Any:
    """Offer a subclass of ``OptionalTerm`` to users, under an option of this name."""

    def register(term: OptionalClass) -> OptionalClass:
        switch.name = name
        term.switch = switch
        OPTIONAL_TERMS.append(term)
        return term

    return register


@dataclass(frozen=True)
class Structure:
    """The terms of one covariance."""

    main: Field
    others: tuple[Term, ...] = ()
    network: Kernel | None = None
    """A correlation that takes the share ``network_share`` of the main field's."""
    starts: Values = field(default_factory=dict)
    """Values to start a fit from, in place of the terms' own."""
    strokes: Strokes | None = None
    """For sites on lines, whose neighbours are also sought along them."""
    has_main: bool = True
    """If not, the main field gives only the nugget and its way to find neighbours."""

    @property
    def terms(self) -> list[Term]:
        return [self.main, *self.others] if self.has_main else list(self.others)

    def adding(self, term: Term) -> Structure:
        return replace(self, others=(*self.others, term))

    def signal(self) -> Kernel:
        parts = [term.kernel() for term in self.terms]
        if self.network is not None:
            mixed = Mixture((self.network, self.main.correlation()), "network_share")
            parts[0] = self.main.around(mixed)
        signal: Kernel = Sum(tuple(parts))
        if self.strokes is not None:
            signal = AlongStrokes(signal, self.strokes)
        return self.main.whole(signal)

    def parameters(self, survey: Survey) -> list[Parameter]:
        """Of all terms but the network, with any fixed values and priors."""
        every = [each for term in self.terms for each in term.parameters(survey)]
        if not self.has_main:
            every += [each for each in self.main.parameters(survey) if each.name == "nugget"]
        if self.starts:
            every = starting_at(every, {**{p.name: p.starts[0] for p in every}, **self.starts})
        return with_priors(fixing(every, survey.fixed), survey.log_priors)
