"""Options: what a user can set, each with its label, its help, its default and its check.

An option is declared once. The toolbox makes a parameter of it and the API a keyword, and both
hand the value to ``checked``.
"""

from __future__ import annotations

import copy
import difflib
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .errors import NetKrigError
from .language import Words, tr
from .parsing.numbers import parse_numbers, tidy
from .parsing.times import Times, parse_times

# To mypy an option passes for its value, so that a class may say ``share: float = Number(...)``.
if TYPE_CHECKING:
    _Declaration = Any
else:
    _Declaration = object


AnyOption = TypeVar("AnyOption", bound="Option")


class Option(_Declaration):
    """``needs`` lists other options, of which one must be set for this one to have an effect.

    An entry such as ``"shape=ellipses"`` asks for one choice.
    """

    name = ""
    default: Any = None

    def __init__(
        self,
        label: Words,
        help_: Words,
        *,
        required: bool = False,
        advanced: bool = False,
        needs: Sequence[str] = (),
    ) -> None:
        self.label = label
        self.help = help_
        self.required = required
        self.advanced = advanced
        self.needs = tuple(needs)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    @property
    def title(self) -> str:
        """What messages call it: the label for those who click, the name for those who type."""
        return f'"{self.label}" ({self.name.upper()})'

    def in_front(self) -> Option:
        """A copy that a form shows at once."""
        return self._copy(advanced=False)

    def put_back(self) -> Option:
        """A copy that a form keeps among the advanced options."""
        return self._copy(advanced=True)

    def _copy(self, *, advanced: bool) -> Option:
        twin = copy.copy(self)
        twin.advanced = advanced
        return twin

    def checked(self, value: Any) -> Any:
        """The value in the form that methods use. ``None`` and empty text mean the default."""
        if value is not None and not (isinstance(value, str) and not value.strip()):
            return self.convert(value)
        if self.required:
            raise NetKrigError(tr("{option} is required.", option=self.title))
        return self.default

    def convert(self, value: Any) -> Any:
        """The same for a value that is there. A bad one is refused."""
        return value

    def named(self: AnyOption, name: str) -> AnyOption:
        """Itself, for one that no attribute of a class gives its name."""
        self.name = name
        return self

    def is_default(self, value: Any) -> bool:
        return value is None if self.default is None else bool(value == self.default)

    def refusal(self, value: Any, rule: str) -> NetKrigError:
        shown = f"{value:g}" if isinstance(value, float) else repr(value)[:60]
        return NetKrigError(
            tr("{option} is {value}. {rule}", option=self.title, value=shown, rule=rule)
        )


class Number(Option):
    """A finite number within limits. With ``positive``, zero itself is not allowed."""

    def __init__(
        self,
        label: Words,
        help_: Words,
        default: float | None = None,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        positive: bool = False,
        whole: bool = False,
        **flags: Any,
    ) -> None:
        super().__init__(label, help_, **flags)
        self.default = default
        self.minimum = 0 if positive else minimum
        self.maximum = maximum
        self.positive = positive
        self.whole = whole

    def convert(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise self.refusal(value, tr("It must be a finite number."))
        number = float(value)
        if not math.isfinite(number):
            raise self.refusal(number, tr("It must be a finite number."))
        if self.whole and not number.is_integer():
            raise self.refusal(number, tr("It must be a whole number."))
        if self.positive and number <= 0:
            raise self.refusal(number, tr("It must be above zero."))
        if self.minimum is not None and number < self.minimum:
            raise self.refusal(number, tr("It must be at least {limit:,}.", limit=self.minimum))
        if self.maximum is not None and number > self.maximum:
            raise self.refusal(number, tr("It must be at most {limit:,}.", limit=self.maximum))
        return int(value) if self.whole else number  # type: ignore[call-overload]


class Flag(Option):
    """On or off."""

    def __init__(self, label: Words, help_: Words, default: bool = False, **flags: Any) -> None:
        super().__init__(label, help_, **flags)
        self.default = default

    def convert(self, value: Any) -> bool:
        if not isinstance(value, (numbers.Real, np.bool_)) or value not in (0, 1):
            raise self.refusal(value, choices_rule(["True", "False"]))
        return bool(value)


class Choice(Option):
    """One of some names, each with its label. The first is the default.

    The toolbox stores a choice by its position, so a new one goes at the end. A dialog opens on
    the ``suggested`` one, if there is any, while a script that says nothing gets the default.
    """

    def __init__(
        self,
        label: Words,
        help_: Words,
        choices: Mapping[str, Words],
        suggested: str = "",
        **flags: Any,
    ) -> None:
        super().__init__(label, help_, **flags)
        self.choices = dict(choices)
        self.suggested = suggested
        self.default = next(iter(choices))

    def convert(self, value: Any) -> str:
        names = list(self.choices)
        is_position = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if is_position and 0 <= value < len(names):
            return names[value]
        if isinstance(value, str) and value in names:
            return value
        raise self.refusal(value, choices_rule(f"{name} ({n})" for n, name in enumerate(names)))


class Choices(Choice):
    """Any number of the names, and at first none. One text may hold several between semicolons."""

    def __init__(
        self, label: Words, help_: Words, choices: Mapping[str, Words], **flags: Any
    ) -> None:
        super().__init__(label, help_, choices, **flags)
        self.default = ()

    def convert(self, value: Any) -> Any:
        entries = re.findall(r"[^;,\s]+", value) if isinstance(value, str) else _listed(value)
        return tuple(dict.fromkeys(Choice.convert(self, entry) for entry in entries))


class Text(Option):
    """Whatever is typed into a box."""

    default: Any = ""

    def convert(self, value: Any) -> Any:
        return str(value).strip()


class NameList(Text):
    """Names or ids: a list, or text with semicolons between them."""

    default = ()

    def convert(self, value: Any) -> tuple[str, ...]:
        words = value.split(";") if isinstance(value, str) else map(str, _listed(value))
        return tuple(word.strip() for word in words if word.strip())


class NumberList(Text):
    """Distinct numbers: a list, or text with semicolons, spaces or commas between them."""

    default = ()

    def convert(self, value: Any) -> tuple[float, ...]:
        try:
            found = parse_numbers(
                _number_words(value) if isinstance(value, str) else _listed(value)
            )
        except NetKrigError:
            found = np.array([np.nan])
        if np.isnan(found).any():
            raise self.refusal(value, tr("Write plain numbers with semicolons between them."))
        return tuple(dict.fromkeys(found.tolist()))


class TimeList(Text):
    """Dates, years or numbers: a list, or text with semicolons between them."""

    default = None

    def convert(self, value: Any) -> Times:
        words = re.split("[;；、,]", value) if isinstance(value, str) else _listed(value)
        try:
            times = parse_times([word for word in words if str(word).strip()])
        except NetKrigError as error:
            raise NetKrigError(f"{self.title}: {error}") from None
        if not len(times.values) or np.isnan(times.values).any():
            raise self.refusal(value, tr("It needs a date or a number."))
        return times


class Assignments(Text):
    """Values by name: a dictionary, or text such as ``area = 150; zoning = A``."""

    default = None

    def convert(self, value: Any) -> dict[str, Any]:
        if isinstance(value, Mapping):
            return dict(value)
        entries = filter(str.strip, re.split("[;；\n]", str(value).replace("＝", "=")))
        pairs = (entry.partition("=") for entry in entries)
        return {name.strip(): text.strip() for name, _, text in pairs}


def choices_rule(choices: Iterable[str]) -> str:
    return tr("Choose one of: {choices}.", choices=", ".join(choices))


def unknown_name(name: str, known: Sequence[str]) -> NetKrigError:
    """The refusal of a name that no option has. The likeliest ones come first."""
    close = difflib.get_close_matches(str(name).lower(), known)
    rule = choices_rule(dict.fromkeys([*close, *known]))
    return NetKrigError(tr('There is no setting "{name}" here. {rule}', name=name, rule=rule))


def _listed(value: Any) -> list[Any]:
    return np.atleast_1d(np.array(value, dtype=object)).tolist()


def _number_words(text: str) -> list[str]:
    text = tidy(text)
    # Commas separate the numbers unless they may be marking thousands.
    has_other_separators = re.search(r"[;、]|,[0-9]{3}(?![0-9])", text)
    words = re.split(r"[;、\s]+" if has_other_separators else r"[,\s]+", text)
    return [word.strip(",") for word in words if word.strip(",")]
