"""The options that describe a covariance, and the structures that they ask for."""

from __future__ import annotations

from collections.abc import Mapping

from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.options import Choice, Flag, Number, Option
from ...base.settings import Settings, Several
from ...covariance.families import AUTOMATIC, Family, family_labels, named_family
from ...covariance.links import RESISTANCE, SHORTEST_PATH
from ...covariance.parameters import Fixable
from ...covariance.term import OPTIONAL_TERMS, Field, Structure, Term
from ...covariance.terms.along_network import AlongNetwork
from ...covariance.terms.spatial_field import ANISOTROPY, SpatialField
from ...engine.estimation import MAX_EXACT


def family_choice(help_: Words) -> Choice:
    """The help says what automatic means for the method."""
    choices = {"automatic": Phrase("Automatic"), **family_labels()}
    return Choice(Phrase("Covariance family"), help_, choices, advanced=True)


def link_metric_choice(*, advanced: bool) -> Choice:
    return Choice(
        Phrase("Distance between stations"),
        Phrase(
            "On a network with loops the shortest path is valid only up to some r_link; resistance "
            "distance always is. Automatic takes the shortest path where it is certified."
        ),
        {
            "automatic": Phrase("Automatic"),
            SHORTEST_PATH: Phrase("Shortest path"),
            RESISTANCE: Phrase("Resistance"),
        },
        advanced=advanced,
        needs=["network"],
    )


class FixableSettings(Settings):
    """Settings among which are parameters of terms."""

    @classmethod
    def fixable_names(cls) -> list[str]:
        return [name for name, option in cls.options().items() if isinstance(option, Fixable)]

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that the user holds fixed."""
        values = {name: getattr(self, name) for name in self.fixable_names()}
        return {name: value for name, value in values.items() if value is not None}

    def fitted(self, values: Mapping[str, float]) -> dict[str, float | None]:
        """A figure for each parameter; ``None`` for those that the model lacks."""
        return {f"fitted_{name}": values.get(name) for name in self.fixable_names()}


class FieldSettings(FixableSettings):
    """The family, the nugget, the sill and the range."""

    family: str = family_choice(
        Phrase(
            "The shape of the Euclidean part. Automatic averages the plausible ones, and lets the "
            "intervals follow place and level. With a given parameter it takes the likeliest, and "
            "with a given range the exponential."
        )
    )
    smoothness: float = Number(
        Phrase("Matérn smoothness"),
        Phrase("0.5 is the exponential, and larger is smoother. 1.5 and 2.5 are the fastest."),
        1.5,
        minimum=0.1,
        maximum=10,
        advanced=True,
        needs=["family=matern", "family_2=matern"],
    )
    _field = Several(lambda: SpatialField.fixable)

    @property
    def is_automatic(self) -> bool:
        """Whether the user has left the whole model to us."""
        return self.family == "automatic" and not self.fixed

    def families(self) -> list[Family]:
        """The rivals. A range means something else in each, so a given one is the first's."""
        if self.family != "automatic":
            return [named_family(self.family, self.smoothness)]
        return list(AUTOMATIC[:1] if "range" in self.fixed else AUTOMATIC)

    @property
    def is_anisotropic(self) -> bool:
        return False

    def structure_around(self, main: Field, others: tuple[Term, ...] = ()) -> Structure:
        """These terms, and any optional ones that are asked for."""
        return Structure(main, others)

    def free_parameters(self) -> int:
        """How many a fit will estimate, beside those of a network."""
        structure = self.spatial_rivals()[0]
        names = [
            fixable.name for term in (structure.main, *structure.others) for fixable in term.fixable
        ]
        names += [fixable.name for fixable in ANISOTROPY if self.is_anisotropic]
        return sum(name not in self.fixed for name in names)

    def spatial_rivals(self) -> list[Structure]:
        """A structure in the plane for each family."""
        fields = (SpatialField(family, self.is_anisotropic) for family in self.families())
        return [self.structure_around(main) for main in fields]


def _optional_term_options() -> list[Option]:
    return [option for term in OPTIONAL_TERMS for option in (term.switch, *term.fixable)]


class ShapeSettings(FieldSettings):
    """With anisotropy, and every optional term."""

    anisotropy: bool = Flag(
        Phrase("Let the range depend on the direction"),
        Phrase("Geometric anisotropy. Giving its direction or its ratio also switches it on."),
        advanced=True,
    )
    _anisotropy = Several(lambda: ANISOTROPY)
    _optional_terms = Several(_optional_term_options)

    @property
    def is_anisotropic(self) -> bool:
        return self.anisotropy or any(fixable.name in self.fixed for fixable in ANISOTROPY)

    def structure_around(self, main: Field, others: tuple[Term, ...] = ()) -> Structure:
        structure = Structure(main, others)
        for term in OPTIONAL_TERMS:
            if self.is_set(term.switch.name):
                structure = structure.adding(term.asked(self, main))
            elif fixable := [each for each in term.fixable if each.name in self.fixed]:
                raise NetKrigError(
                    tr(
                        "{option} needs {switch}. Choose that too, or empty it.",
                        option=fixable[0].title,
                        switch=term.switch.title,
                    )
                )
        return structure


class HybridSettings(FixableSettings):
    """What a network adds to a kriging model."""

    station_trend: bool = Flag(
        Phrase("Put the distances to the station and the hub in the trend"),
        Phrase("Switch it off to let the network act through the covariance alone."),
        default=True,
        advanced=True,
        needs=["network"],
    )
    link_metric: str = link_metric_choice(advanced=True)
    _network = Several(lambda: AlongNetwork.fixable)
    every_cell: bool = Flag(
        Phrase("Keep the model valid in every station's cell"),
        Phrase(
            "For a model that will be applied to other places later. Off: it is certified in the "
            "cells of the observations and the targets."
        ),
        advanced=True,
    )


class NeighbourSettings(Settings):
    neighbours: int | None = Number(
        Phrase("Neighbours"),
        Phrase(
            "Predict from so many of the most correlated observations. Empty: exact kriging up to "
            "{limit:,} observations, and local neighbourhoods above that.",
            limit=MAX_EXACT,
        ),
        minimum=1,
        whole=True,
        advanced=True,
    )
