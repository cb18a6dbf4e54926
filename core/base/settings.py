"""Settings: a class whose attributes are options, and whose instances hold their checked values."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any, Callable

from .language import tr
from .options import Choice, Option, unknown_name


class Several:
    """Options that are declared elsewhere and have their names, such as a term's parameters."""

    def __init__(self, listing: Callable[[], Iterable[Option]]) -> None:
        self.listing = listing


class Settings:
    """Sets of options combine by inheritance, and a subclass may declare an option anew."""

    def __init__(self, **values: Any) -> None:
        options = self.options()
        for name in values.keys() - options.keys():
            raise unknown_name(name, list(options))
        for name, option in options.items():
            setattr(self, name, option.checked(values.get(name)))

    @classmethod
    def options(cls) -> dict[str, Option]:
        """By name: the required ones, then those of the bases from left to right, then its own."""
        found: dict[str, Option] = {}
        owner: type = cls
        for name in _attribute_names(owner):
            declared = getattr(cls, name)
            if isinstance(declared, Several):
                found.update({option.name: option for option in declared.listing()})
            elif isinstance(declared, Option):
                found[name] = declared
        return dict(sorted(found.items(), key=lambda item: not item[1].required))

    def is_set(self, name: str) -> bool:
        """Whether there is such an option, and its value is not the default."""
        option = self.options().get(name)
        return option is not None and not option.is_default(getattr(self, name))

    def idle_notes(self) -> list[str]:
        """A sentence for each option that is set, although nothing that it needs is."""
        options = self.options()
        notes = []
        for name, option in options.items():
            needs = [need for need in option.needs if need.partition("=")[0] in options]
            if needs and self.is_set(name) and not any(map(self._meets, needs)):
                wanted = " / ".join(_describe(need, options) for need in needs)
                notes.append(
                    tr(
                        "{option} had no effect. It needs {wanted}.",
                        option=option.title,
                        wanted=wanted,
                    )
                )
        return notes

    def warn_unused(self, names: Iterable[str], reason: str, warn: Callable[[str], None]) -> None:
        """Name those of the options that are set, where the data leave them no part."""
        for name in filter(self.is_set, names):
            title = self.options()[name].title
            warn(tr("{option} had no effect. {reason}", option=title, reason=reason))

    def _meets(self, need: str) -> bool:
        name, _, choice = need.partition("=")
        return getattr(self, name) == choice if choice else self.is_set(name)


@cache
def _attribute_names(cls: type) -> list[str]:
    inherited = [name for base in cls.__bases__ for name in _attribute_names(base)]
    own = [name for name in vars(cls) if not name.startswith("__")]
    return list(dict.fromkeys(inherited + own))


def _describe(need: str, options: dict[str, Option]) -> str:
    name, _, choice = need.partition("=")
    option = options[name]
    if isinstance(option, Choice) and choice:
        return f"{option.title} = {option.choices[choice]}"
    return option.title
