"""Text files in the encodings that users' editors and spreadsheets save."""

from __future__ import annotations

import codecs
from contextlib import suppress
from pathlib import Path

from ..errors import NetKrigError
from ..language import tr


def read_text(path: Path) -> str:
    """UTF-16 with a byte-order mark, UTF-8, or else Shift_JIS."""
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if is_wide else ("utf-8-sig", "cp932"):
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := data.decode(encoding)):
                return text.rstrip("\x1a")
    raise NetKrigError(tr("The text is not in UTF-8, UTF-16 or Shift_JIS. Save it as UTF-8."))
