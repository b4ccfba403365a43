"""From a path, an open file or standard input to text, whatever encoding it was saved in."""

import codecs
import os
import re
import sys
import unicodedata
from pathlib import Path
from typing import Any

from bayescr.core.errors import InputError, printable, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
# Accented letters and quotation marks in UTF-8, which no Windows-1252 text has by chance.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x90-\xa6]")


def source_name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else printable(os.fsdecode(source))
    name = getattr(source, "name", None)
    return printable(name) if isinstance(name, str) else "the input"


def read_content(source: Any, limit: int) -> bytes | str:
    """At most ``limit`` bytes are read, so that an endless stream is refused too."""
    name = source_name(source)
    too_large = InputError(
        f"{name}: the file is above the limit of {limit / 1e6:g} MB. Remove what is not needed."
    )
    try:
        if isinstance(source, str) and source == "-":
            content = getattr(sys.stdin, "buffer", sys.stdin).read(limit + 1)
        elif isinstance(source, str | os.PathLike):
            if Path(source).stat().st_size > limit:
                raise too_large
            with Path(source).open("rb") as file:
                content = _read_in_pieces(file, limit)
        elif hasattr(source, "read"):
            content = source.read(limit + 1)
        else:
            raise InputError(
                f"Give a path, an open file or a DataFrame, not {type(source).__name__}."
            )
    except InputError:
        raise
    except (OSError, ValueError, AttributeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({reason}). Check the name.") from None
    if len(content) > limit:
        raise too_large
    return content


def decode(content: bytes | str, name: str, encoding: str | None = None) -> str:
    """The text, with every kind of line end made a line feed."""
    text = content if isinstance(content, str) else _decoded(content, name, encoding)
    if _BINARY.search(text):
        raise InputError(f"{name}: this is not a text file. Save it as CSV or as .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_in_pieces(file: Any, limit: int) -> bytes:
    """One read of ``limit`` bytes would reserve them all, however small the file."""
    content = bytearray()
    while len(content) <= limit and (piece := file.read(1 << 22)):
        content += piece
    return bytes(content)


def _decoded(raw: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:4000].count(0) > len(raw[:4000]) / 5:
        encoding = "utf-16-le" if raw[1:4000:2].count(0) > raw[:4000:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {quote(encoding)}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"{name}: the file is not valid {encoding}. It may be cut short; save it again "
                "as CSV UTF-8."
            ) from None
        fault = getattr(error, "start", 0)
    western = raw.decode("cp1252", errors="replace")
    if _BINARY.search(western):
        return western
    if _reads_as_western(western):
        if _UTF8_LETTER.search(raw):
            raise InputError(
                f"{name}, row {len(raw[: fault + 1].splitlines())}: the file is UTF-8 in part, but "
                "not here. Retype the accented letters of this row, and save it as CSV UTF-8."
            )
        return western
    from charset_normalizer import from_bytes

    guess = from_bytes(raw[:100_000]).best()
    raise InputError(
        f"{name}: the text is neither UTF-8, UTF-16 nor Windows-1252. Save it as CSV UTF-8, or "
        f"name its encoding with --encoding{f' (perhaps {guess.encoding})' if guess else ''}."
    )


def _reads_as_western(text: str) -> bool:
    """Western words have an accent here and there. Other scripts, misread, have nothing else."""
    runs = re.findall(r"[^\x00-\x7f\xa0]{4,}", text)
    wordlike = (any(unicodedata.category(c).startswith("L") for c in run) for run in runs)
    return "\ufffd" not in text and not any(wordlike)
