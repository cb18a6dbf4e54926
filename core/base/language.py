"""Translation of the text that users read, without Qt so that ``core`` can use it too."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Union

CATALOGUES = Path(__file__).parents[2] / "resources" / "i18n"

_catalogue: dict[str, str] = {}
_language = "en"


def set_language(locale: str) -> None:
    """Follow a locale such as ``ja_JP``. One without a catalogue gives English."""
    global _language
    code = locale[:2].lower()
    files = sorted((CATALOGUES / code).glob("*.json")) if code.isalpha() else []
    _catalogue.clear()
    for file in files:
        _catalogue.update(json.loads(file.read_text(encoding="utf-8")))
    _language = code if files else "en"


def language() -> str:
    """The two-letter code of the language in use."""
    return _language


def translate(text: str) -> str:
    """For a text from elsewhere that equals one of the sentences given to ``tr``."""
    return _catalogue.get(text, text)


def tr(text: str, /, **values: object) -> str:
    """Translate a literal English sentence, then fill its ``{named}`` places."""
    translated = translate(text)
    return translated.format(**values) if values else translated


class Phrase:
    """A literal sentence that is declared on import, and translated whenever it is shown."""

    def __init__(self, text: str, /, **values: object) -> None:
        self._text = text
        self._values = values

    def __str__(self) -> str:
        translated = translate(self._text)
        return translated.format(**self._values) if self._values else translated


Words = Union[str, Phrase]
"""Text to show with ``str``. A plain string is the same in every language."""
