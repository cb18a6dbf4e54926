"""Text files in the encodings that users' editors and spreadsheets save."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..errors import NetKrigError
from ..language import tr
from ..progress import SILENT, Progress
from .encodings import Guess, guess_encoding

# UTF-32's mark begins as UTF-16's does, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
SAMPLE_BYTES = 10_000
CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
# What the error handler "surrogateescape" makes of a byte that is not UTF-8.
STRAY = re.compile("[\udc80-\udcff]")
UTF_8 = Guess("utf-8", "UTF-8", is_clear=True)


def read_text(path: Path, progress: Progress = SILENT) -> str:
    """The file's text. An encoding that had to be guessed is said."""
    data = path.read_bytes()
    encoding = encoding_of(data)
    text = decode(data, encoding.codec)
    say_encoding(path.name, encoding, progress)
    return text


def encoding_of(data: bytes) -> Guess:
    """What the bytes mark or plainly are, or else the likeliest code page."""
    for mark, name in MARKS.items():
        if data.startswith(mark) and name != "UTF-8":
            return Guess(name.lower(), name, is_clear=True)
    sample = data[:SAMPLE_BYTES]
    for name, start in (("UTF-16LE", 1), ("UTF-16BE", 0)):
        zeros = sample[start::2].count(0)
        if zeros > len(sample) / 8 and zeros > 4 * sample[1 - start :: 2].count(0):
            return Guess(name.lower(), name, is_clear=True)
    if data.isascii():
        return Guess("iso2022_jp", "ISO-2022-JP", is_clear=True) if b"\x1b$B" in data else UTF_8
    text = data.decode("utf-8", "surrogateescape")
    if not STRAY.search(text):
        return UTF_8
    strays = STRAY.subn("", text)[1]
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound >= 2 * strays or data.startswith(codecs.BOM_UTF8):
        return UTF_8._replace(is_clear=False)
    return guess_encoding(data)


def decode(data: bytes, codec: str) -> str:
    """Without marks and padding. Stray bytes among UTF-8 are taken as Western letters."""
    try:
        text = data.decode(codec, "surrogateescape" if codec == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        _refuse_binary(data[:SAMPLE_BYTES].decode(codec, "replace"))
        raise NetKrigError(
            tr(
                "The text seems to be in {encoding}, but line {line} is not. Save it as UTF-8.",
                encoding=codec,
                line=data.count(b"\n", 0, error.start) + 1,
            )
        ) from None
    _refuse_binary(text[:SAMPLE_BYTES])
    text = STRAY.sub(_as_western, text)
    # 1A is the end-of-file mark of DOS.
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def say_encoding(file_name: str, encoding: Guess, progress: Progress) -> None:
    """Nothing for plain UTF-8, a note for a clear case, and a warning for a doubtful one."""
    if encoding == UTF_8:
        return
    text = tr("File {name} was read as {encoding}.", name=file_name, encoding=encoding.name)
    if encoding.is_clear:
        progress.info(text)
    else:
        progress.warn(
            tr(
                "{text} That is a guess. If names look wrong, save the file as UTF-8, or set the "
                "layer's encoding under Layer Properties, Source.",
                text=text,
            )
        )


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _refuse_binary(sample: str) -> None:
    if len(CONTROL.findall(sample)) > len(sample) / 100:
        raise NetKrigError(tr("It is not a text file. Save it as CSV in UTF-8."))
