"""Handing what one frozen object has computed on to another, which would compute the same."""

from __future__ import annotations

from typing import Any


def cached(owner: object, name: str) -> Any:
    """The value of a ``cached_property`` if it has been computed, else ``None``."""
    return vars(owner).get(name)


def preset(owner: object, **values: Any) -> None:
    """Give cached properties their values. A frozen dataclass refuses a plain assignment."""
    vars(owner).update(values)
