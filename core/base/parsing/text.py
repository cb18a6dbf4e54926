"""Text files in the encodings that users' editors and spreadsheets save."""

from __future__ import annotations

import codecs
from contextlib import suppress
from pathlib import Path

from ..errors import NetKrigError
from ..language import tr


def read_text(path: Path) -> str:
    """The file's text, read as UTF-16 with a byte-order mark, UTF-8, or else Shift_JIS."""
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encodings = ["utf-16"] if is_wide else ["utf-8-sig", "cp932"]
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            # Binary files, and UTF-16 without its mark, may decode but are full of zeros.
            if "\0" not in text:
                return text.rstrip("\x1a")  # The end-of-file mark of DOS.
    raise NetKrigError(tr("The text is not in UTF-8, UTF-16 or Shift_JIS. Save it as UTF-8."))
