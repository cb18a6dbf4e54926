"""The option that says how times are written."""

from __future__ import annotations

from ...base.language import Phrase
from ...base.options import Choice
from ...base.parsing.time_forms import FORMS


def time_format(*needs: str) -> Choice:
    """It has an effect if one of the options named is set."""
    help_ = Phrase(
        "For times that could be read in several ways, such as 202401 or 01/02/2024. The log and "
        "the report say how they were read."
    )
    return Choice(Phrase("Time format"), help_, FORMS, advanced=True, needs=needs)
