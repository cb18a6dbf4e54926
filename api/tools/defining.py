"""Making a tool's function from its method, with the method's options as its documentation."""

from __future__ import annotations

import functools
import inspect
import textwrap
from typing import Any, Callable, TypeVar, cast

from ...core.base.options import Choice, Choices, Option
from ...core.methods.method import Method
from ...core.tables.options import Output
from ..result import Result, run

Function = TypeVar("Function", bound=Callable[..., Result])


def tool(method: Method[Any, Any]) -> Callable[[Function], Function]:
    """The function gives the name, the leading arguments and the example; the method the rest."""

    def define(declared: Function) -> Function:
        signature = inspect.signature(declared)

        @functools.wraps(declared)
        def function(*arguments: Any, **keywords: Any) -> Result:
            named = dict(signature.bind(*arguments, **keywords).arguments)
            return run(method, named.pop("settings", {}), **named)

        function.__doc__ = f"{inspect.cleandoc(declared.__doc__ or '')}\n\n{_listing(method)}"
        return cast(Function, function)

    return define


def _listing(method: Method[Any, Any]) -> str:
    options = method.settings.options().values()
    sections = {
        "Args": [_entry(option) for option in options if not isinstance(option, Output)],
        "Outputs": [_entry(option) for option in options if isinstance(option, Output)],
        "Figures": [f"{name}: {figure.label}." for name, figure in method.figures().items()],
    }
    wrapper = textwrap.TextWrapper(96, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "\n\n".join(
        "\n".join([f"{title}:", *map(wrapper.fill, entries)])
        for title, entries in sections.items()
        if entries
    )


def _entry(option: Option) -> str:
    words = f"{option.name}: {option.label}. {option.help}"
    if isinstance(option, Choices):
        return f"{words} A list of any of: {', '.join(option.choices)}."
    if isinstance(option, Choice):
        return f"{words} One of: {', '.join(option.choices)}."
    if option.required and not isinstance(option, Output):
        return f"{words} Required."
    return f"{words} Default: {option.default}." if option.default else words
